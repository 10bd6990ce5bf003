"""The ``eegenergy`` command."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from .. import __version__
from . import amfm, bursts, demo, dmemd, energy, info, tradeoff
from .messages import USER_ERRORS, describe, say, warnings_to

_COMMANDS = (demo, info, energy, bursts, amfm, dmemd, tradeoff)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0, or 1 after an error, 2 for bad usage and 130 after Ctrl-C."""
    parser = _Parser(
        prog="eegenergy",
        description="Instantaneous energy in EEG. A research tool, not a medical device.",
    )
    parser.add_argument("--version", action="version", version=f"eegenergy {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in _COMMANDS:
        name = module.__name__.rpartition(".")[2]
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # µ and labels, on a terminal that lacks them
    args = parser.parse_args(argv)
    try:
        with warnings_to(say):
            status: int = args.run(args)
        sys.stdout.flush()
    except KeyboardInterrupt:
        say("interrupted")
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except USER_ERRORS as error:
        say(f"error: {describe(error, getattr(args, 'file', None))}")
        return 1
    return status
