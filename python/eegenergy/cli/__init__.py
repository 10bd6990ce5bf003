"""The ``eegenergy`` command."""

import argparse
import io
import os
import sys
import traceback
from collections.abc import Sequence

from .. import __version__
from . import amfm, bands, bursts, demo, dmemd, energy, info, live, tradeoff
from .arguments import Parser
from .messages import USER_ERRORS, describe, say, warnings_to

_COMMANDS = (demo, info, energy, bands, bursts, amfm, dmemd, tradeoff, live)
_DEBUG = "show the traceback behind an error"


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0, or 1 after an error, 2 for bad usage and 130 after Ctrl-C."""
    parser = Parser(
        prog="eegenergy",
        description="Instantaneous energy in EEG. A research tool, not a medical device.",
    )
    parser.add_argument("--version", action="version", version=f"eegenergy {__version__}")
    parser.add_argument("--debug", action="store_true", help=_DEBUG)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in _COMMANDS:
        name = module.__name__.rpartition(".")[2]
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        command.add_argument("--debug", action="store_true", default=argparse.SUPPRESS, help=_DEBUG)
        command.set_defaults(run=module.run, command=name, given=frozenset())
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
        if args.debug:
            traceback.print_exc()
        say(f"error: {describe(error)}")
        return 1
    return status
