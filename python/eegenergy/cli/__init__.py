"""The ``eegenergy`` command."""

import argparse
import contextlib
import gc
import importlib
import io
import itertools
import os
import sys
import traceback
from collections.abc import Iterator, Sequence

from .. import __version__

_COMMANDS = "demo run info energy bands power bursts amfm dmemd tradeoff live".split()
_DEBUG = "show the traceback behind an error"


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0, or 1 after an error, 2 for bad usage and 130 after Ctrl-C."""
    words = list(sys.argv[1:] if argv is None else argv)
    command = list(itertools.dropwhile(_may_precede_a_command, words))
    if command[:1] == ["run"]:  # its words, warnings, errors and output are the program's own
        from . import run

        own, program = run.split(command[1:])
        return run.start(_parser(["run"]).parse_args(["run", *own]), program)
    # One command should not wait for the imports of the others.
    names = [word for word in command[:1] if word in _COMMANDS] or _COMMANDS
    with contextlib.nullcontext() if "numpy" in sys.modules else _starting():
        args = _parser(names).parse_args(words)
    return _with_messages(args)


def _may_precede_a_command(word: str) -> bool:
    """argparse also takes an abbreviation of --debug, and a bare ``--``."""
    return word.startswith("--") and "--debug".startswith(word)


@contextlib.contextmanager
def _starting() -> Iterator[None]:
    """For the imports of a process that is ours alone."""
    # Our matrices are small, and idle BLAS threads would spin on the cores that we need.
    for library in ("OPENBLAS", "MKL", "BLIS"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    gc.disable()  # modules hold no garbage, and searching them takes a tenth of a short command
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _parser(names: Sequence[str]) -> argparse.ArgumentParser:
    from .parser import Parser

    parser = Parser(
        prog="eegenergy",
        description="Instantaneous energy in EEG. A research tool, not a medical device.",
    )
    parser.add_argument("--version", action="version", version=f"eegenergy {__version__}")
    parser.add_argument("--debug", action="store_true", help=_DEBUG)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name in names:
        module = importlib.import_module(f"{__name__}.{name}")
        command = commands.add_parser(
            name,
            help=module.__doc__,
            description=module.__doc__,
            epilog="\n  eegenergy ".join(["examples:", *module.EXAMPLES]),
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        module.add_arguments(command)
        if name != "run":
            command.add_argument(
                "--debug", action="store_true", default=argparse.SUPPRESS, help=_DEBUG
            )
        command.set_defaults(module=module.__name__, command=name, given=frozenset())
    return parser


def _with_messages(args: argparse.Namespace) -> int:
    from .messages import USER_ERRORS, describe, say, warnings_to

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # µ and labels, on a terminal that lacks them
    try:
        with warnings_to(say):
            status: int = sys.modules[args.module].run(args)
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
