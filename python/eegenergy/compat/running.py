"""The patch of ``eegenergy run``, in the program and in each of its workers.

They are told of it through the environment. For a report, each worker keeps its counts in a file,
since workers are often killed and never reach their exit handlers.
"""

from __future__ import annotations

import atexit
import contextlib
import os
import sys

from .patching import Patch
from .report import Calls

_PYTHON, _OPTIONS, _FOLDER = (f"EEGENERGY_RUN_{name}" for name in ("PYTHON", "OPTIONS", "FOLDER"))


def environment(report: bool, verify: bool) -> dict[str, str]:
    """In which this interpreter starts with the patch."""
    hook = os.path.join(os.path.dirname(__file__), "startup")
    options = ["report"] if report else []
    return {name: value for name, value in os.environ.items() if name != _FOLDER} | {
        "PYTHONPATH": os.pathsep.join(filter(None, [hook, os.environ.get("PYTHONPATH")])),
        _PYTHON: repr((sys.prefix, sys.version)),
        _OPTIONS: "report verify" if verify else " ".join(options),
    }


def start() -> None:
    options = os.environ.get(_OPTIONS, "").split()
    if "report" not in options:
        Patch(None)._install()
        return
    patch = _Reporting("verify" in options)._install()
    if _FOLDER not in os.environ:  # so this is the program itself
        import tempfile

        os.environ[_FOLDER] = tempfile.mkdtemp(prefix="eegenergy-")
        patch.program = os.getpid()
        atexit.register(patch.print_report)
    patch.folder = os.environ[_FOLDER]


class _Reporting(Patch):
    folder = ""
    program = 0  # the process that prints the report

    def __init__(self, verify: bool) -> None:
        super().__init__(None, verify)
        self._process, self._file = 0, ""

    def _count(self, name: str, reason: str, seconds: float, checked: Calls | None) -> None:
        if (process := os.getpid()) == self.program:
            super()._count(name, reason, seconds, checked)
            return
        import json

        if process != self._process:  # a fork starts from zero
            self._calls = {each: Calls() for each in self._calls}
            self._process, self._file = process, os.path.join(self.folder, os.urandom(8).hex())
        super()._count(name, reason, seconds, checked)
        line = json.dumps(
            {each: vars(calls) for each, calls in self._calls.items() if calls.seconds}
        )
        # The first line is written over, which is far quicker than a new file.
        with contextlib.suppress(OSError):  # the program may have ended
            file = os.open(self._file, os.O_WRONLY | os.O_CREAT, 0o600)
            try:
                os.write(file, line.encode() + b"\n")
            finally:
                os.close(file)

    def print_report(self) -> None:
        if os.getpid() != self.program:  # a forked child may run the exit handlers too
            return
        import json
        import shutil
        from pathlib import Path

        report = self.report()
        for path in Path(self.folder).glob("*"):
            with contextlib.suppress(ValueError):  # its worker is only just writing it
                for name, counts in json.loads(path.read_bytes().partition(b"\n")[0]).items():
                    report[name] += Calls(**counts)
                report.workers += 1
        shutil.rmtree(self.folder, ignore_errors=True)
        print(report, file=sys.__stderr__)
