"""Run a Python program with faster filters and Hilbert transforms in SciPy and MNE."""

import argparse
import atexit
import builtins
import os
import pkgutil
import runpy
import sys
from importlib.machinery import SourceFileLoader
from types import ModuleType

from ..compat.patching import patch
from .arguments import Parser

EXAMPLES = (
    "run analysis.py",
    "run --report -m my_package.analysis",
)


def add_arguments(parser: Parser) -> None:
    parser.usage = "%(prog)s [--report] (SCRIPT | -m MODULE) [ARGS]"
    parser.output.add_argument(
        "--report", action="store_true", help="at the end, list which calls were sped up"
    )
    parser.input.add_argument(
        "-m", dest="is_module", action="store_true", help="run a module, as python -m does"
    )
    parser.input.add_argument(
        "program", nargs=argparse.REMAINDER, metavar="SCRIPT", help="the program, and its arguments"
    )


def run(args: argparse.Namespace) -> int:
    """Run the program as `python` would. It takes over this process's ``__main__`` for good."""
    if not args.program:
        print("eegenergy run: error: give a SCRIPT, or -m MODULE", file=sys.stderr)
        return 2
    target = args.program[0]
    if not args.is_module and not os.path.exists(target):
        print(f"eegenergy run: error: there is no file {target!r}", file=sys.stderr)
        return 2
    patched = patch()
    if args.report:
        process = os.getpid()  # a forked child may run the exit handlers too
        atexit.register(
            lambda: os.getpid() == process and print(patched.report(), file=sys.__stderr__)
        )
    try:
        _run_as_main(target, args.program[1:], args.is_module)
    except SystemExit:
        raise
    except BaseException as error:
        _show_without_our_frames(error)
        raise  # so that Python sets the exit status, or ends by the signal after Ctrl-C
    return 0


def _run_as_main(target: str, arguments: list[str], is_module: bool) -> None:
    main = sys.modules["__main__"] = ModuleType("__main__")
    vars(main).update(__builtins__=builtins, __annotations__={})
    sys.argv[:] = ["-m" if is_module else target, *arguments]
    path = os.path.join(os.getcwd(), target)
    is_archive = not is_module and pkgutil.get_importer(path) is not None  # or a folder
    if not sys.flags.safe_path:
        folder = os.getcwd() if is_module else os.path.dirname(os.path.realpath(target))
        sys.path[:1] = [] if is_archive else [folder]
    if is_archive:
        sys.path.insert(0, path)
    if is_module or is_archive:
        # The interpreter itself calls this. runpy's public functions use a temporary module.
        runpy._run_module_as_main(target if is_module else "__main__", is_module)  # type: ignore[attr-defined]
        return
    loader = SourceFileLoader("__main__", path)
    vars(main).update(__file__=path, __cached__=None, __loader__=loader)
    exec(compile(loader.get_data(path), path, "exec", dont_inherit=True), vars(main))


def _show_without_our_frames(error: BaseException) -> None:
    frames = error.__traceback__
    while frames is not None and frames.tb_frame.f_globals is globals():
        frames = frames.tb_next
    sys.excepthook(type(error), error.with_traceback(frames), frames)
    sys.excepthook = lambda *shown: None
