"""Run a Python program with faster filters, transforms and spectra in SciPy and MNE."""

import argparse
import os
import re
import signal
import subprocess
import sys

from ..compat.running import environment
from .parser import Parser

EXAMPLES = (
    "run analysis.py",
    "run --report -m my_package.analysis",
)


def add_arguments(parser: Parser) -> None:
    parser.usage = (
        "%(prog)s [--report] [--verify] [PYTHON OPTIONS] (SCRIPT | -m MODULE | -c CODE | -) [ARGS]"
    )
    parser.output.add_argument(
        "--report", action="store_true", help="at the end, list each function's calls and seconds"
    )
    parser.output.add_argument(
        "--verify",
        action="store_true",
        help="also run the originals, use their results, and report the differences and the speed",
    )
    parser.input.add_argument(
        "-m", dest="is_module", action="store_true", help="run a module, as python -m does"
    )
    parser.input.add_argument(
        "program", nargs=argparse.REMAINDER, metavar="SCRIPT", help="whatever would follow python"
    )


def split(words: list[str]) -> tuple[list[str], list[str]]:
    """Our own options, which come first, and the words for Python."""
    count = 0
    while count < len(words) and re.fullmatch(r"-[hm]|--(?!check-hash)\w.*", words[count]):
        count += 1
    return words[:count], words[count:]


def start(args: argparse.Namespace, program: list[str]) -> int:
    """Start the real interpreter with our start-up hook. Where it can, it replaces this process."""
    if not program:
        print("eegenergy run: error: give a SCRIPT, -m MODULE or -c CODE", file=sys.stderr)
        return 2
    launcher = sys.orig_argv[: len(sys.orig_argv) - len(sys.argv) + 1]
    inherited = launcher[1:-2] if launcher[-2:] == ["-m", "eegenergy"] else []
    words = [*inherited, *(["-m"] if args.is_module else []), *program]
    if flag := _without_hooks(words):
        print(
            f"eegenergy run: error: under {flag}, call eegenergy.patch() yourself", file=sys.stderr
        )
        return 2
    command, variables = [sys.executable, *words], environment(args.report, args.verify)
    sys.stdout.flush()
    sys.stderr.flush()
    if sys.platform != "win32":
        os.execve(sys.executable, command, variables)
    signal.signal(signal.SIGINT, lambda *_: None)  # the program gets Ctrl-C too, and decides
    return subprocess.call(command, env=variables)


def _without_hooks(words: list[str]) -> str | None:
    """The option, if there is one, under which Python would not run the hook."""
    rest = iter(words)
    for word in rest:
        if not (found := re.fullmatch(r"-([^cmWX-]*)(([cmWX])(.*))?", word)) or word == "-":
            return None
        if flag := re.search("[EIS]", found[1]):
            return f"-{flag[0]}"
        if found[3] in ("c", "m"):
            return None
        if found[3] and not found[4]:
            next(rest, None)  # the value of -W or -X
    return None
