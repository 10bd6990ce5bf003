"""Prints the manual's page of commands, from their parsers.

python scripts/commands.py > docs/commands.md
"""

import argparse
from collections import defaultdict

from eegenergy import cli

INTRODUCTION = """\
# Commands

`eegenergy COMMAND --help` shows the same. [Files](files.md) explains the formats and the results.
`scripts/commands.py` writes this page."""
SHARED_BY = 5  # commands; the options of that many are listed once


def row(action):
    value = action.metavar or action.dest.upper()
    if action.choices and not action.metavar:
        value = f"{{{','.join(action.choices)}}}"
    value = " ".join(value) if isinstance(value, tuple) else value
    if action.nargs in ("+", "*", argparse.REMAINDER):
        value += " ..."
    words = ", ".join(action.option_strings)
    words = words if action.nargs == 0 else f"{words} {value}".strip()
    return f"| `{words}` | {action.help.replace('%%', '%')} |"


def table(rows):
    return "\n".join(["| Option | Meaning |", "|---|---|", *rows])


def page():
    parsers = cli._parser(cli._COMMANDS)._subparsers._group_actions[0].choices
    users = defaultdict(list)  # of each row
    for name, parser in parsers.items():
        for action in parser._actions:
            if action.dest != "help":
                users[row(action)].append(name)
    parts, shared = [INTRODUCTION], defaultdict(list)
    for text, names in users.items():
        if len(names) >= SHARED_BY:
            shared[", ".join(f"`{name}`" for name in names)].append(text)
    for name, parser in parsers.items():
        examples = "\n".join(line.strip() for line in parser.epilog.splitlines()[1:])
        own = [row(action) for action in parser._actions if action.dest != "help"]
        own = [text for text in own if len(users[text]) < SHARED_BY]
        parts += [f"## {name}", parser.description, f"```text\n{examples}\n```"]
        parts += [table(own)] if own else []
    parts.append("## Shared options")
    for names, rows in shared.items():
        parts += [f"For {names}:", table(rows)]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    print(page(), end="")
