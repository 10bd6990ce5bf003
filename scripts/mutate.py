"""Plant one small fault at a time, and count how many the tests of its subject catch. Linux.

python scripts/mutate.py [COUNT [NUMBER...]]

The sample is seeded. NUMBERs choose some of it, to try survivors again after adding tests. The
faults go into a copy of the installed package, so install the working tree first.
"""

import ast
import contextlib
import copy
import importlib
import importlib.util
import os
import random
import resource
import shutil
import signal
import sys
import tempfile
from pathlib import Path

import pytest
from hypothesis import Phase, settings

TESTS = Path(__file__).parents[1] / "tests"
# For each subject, patterns within the package and their own tests, with the quickest first.
SUBJECTS = {
    "array API": {
        "operators.py": "operators shortcuts arguments exact",
        "pipeline.py": "pipeline arguments dask",
        "prefilter.py": "prefilter pipeline arguments",
        "bank.py": "arguments bank",
        "stream.py": "stream",
    },
    "bursts": {
        "bursts/otoole*.py": "otoole",
        "bursts/screening.py": "cohort",
        "bursts/[!os]*.py": "artefacts bursts stored newborn_study missing_time cohort",
        "bursts/stretches.py": "artefacts bursts newborn_study cohort",
    },
    "io/time": {
        "io/base/time/runs.py": "runs missing_time structures",
        "io/base/time/[!r]*.py": "timebase devices clock tables",
    },
}
SWAPS = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Div,
    ast.Div: ast.Mult,
    ast.BitAnd: ast.BitOr,
    ast.And: ast.Or,
    ast.Or: ast.And,
    ast.Lt: ast.GtE,
    ast.LtE: ast.Gt,
    ast.Gt: ast.LtE,
    ast.GtE: ast.Lt,
    ast.Eq: ast.NotEq,
    ast.NotEq: ast.Eq,
    ast.Is: ast.IsNot,
    ast.IsNot: ast.Is,
}
SECONDS, BYTES = 300, 8 << 30  # a mutant that needs more has run away, and counts as caught


def mutated(node):
    """A copy of the node with a fault, or None."""
    if isinstance(node, ast.BinOp | ast.BoolOp) and type(node.op) in SWAPS:
        node = copy.copy(node)
        node.op = SWAPS[type(node.op)]()
        return node
    if isinstance(node, ast.Compare) and type(node.ops[0]) in SWAPS:
        return ast.Compare(node.left, [SWAPS[type(node.ops[0])](), *node.ops[1:]], node.comparators)
    if isinstance(node, ast.Constant) and isinstance(node.value, bool):
        return ast.Constant(not node.value)
    if isinstance(node, ast.Constant) and isinstance(node.value, int | float):
        return ast.Constant(2 * node.value or 1)
    if isinstance(node, ast.Call) and node.keywords:  # an argument that is not passed on
        return ast.Call(node.func, node.args, node.keywords[:-1])
    return None


def mutants(path):
    """Each fault's description, and the source with it."""
    lines = path.read_bytes().splitlines(keepends=True)
    for node in ast.walk(ast.parse(b"".join(lines))):
        if (new := mutated(node)) is None or ast.unparse(node).startswith(("zip(", "f'")):
            continue
        start = sum(map(len, lines[: node.lineno - 1])) + node.col_offset
        end = sum(map(len, lines[: node.end_lineno - 1])) + node.end_col_offset
        text = f"{path.name}:{node.lineno}: {ast.unparse(node)[:70]} -> {ast.unparse(new)[:70]}"
        source = b"".join(lines)
        yield text, source[:start] + f"({ast.unparse(new)})".encode() + source[end:]


class WithoutShrinking:
    """A pytest plugin. Any failing example will do, and finding the smallest takes minutes."""

    def pytest_sessionstart(self):
        settings.register_profile("quick", settings(), phases=[Phase.explicit, Phase.generate])
        settings.load_profile("quick")


def test_in_child(package, folder, relative, source, tests):
    shutil.copytree(package, folder / "eegenergy")
    (folder / "eegenergy" / relative).write_bytes(source)
    sys.path.insert(0, str(folder))
    # An editable install finds the package by a hook of its own, which would pass over the copy.
    sys.meta_path[:] = [hook for hook in sys.meta_path if "editable" not in type(hook).__module__]
    os.environ["PYTHONPATH"] = str(folder)
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    signal.alarm(SECONDS)
    resource.setrlimit(resource.RLIMIT_DATA, (BYTES, BYTES))
    paths = [str(next(TESTS.rglob(f"test_{name}.py"))) for name in tests.split()]
    options = ["-xq", "--tb=no", "--assert=plain", "-pno:cacheprovider", f"--basetemp={folder}/tmp"]
    return pytest.main([*options, *paths], plugins=[WithoutShrinking()])


def run_all(package, jobs):
    """A job is a file, its source and its tests. Yields each index, and whether they pass."""
    waiting, running = list(enumerate(jobs)), {}
    with tempfile.TemporaryDirectory() as scratch:
        while waiting or running:
            if waiting and len(running) < os.cpu_count():
                index, job = waiting.pop(0)
                if (child := os.fork()) == 0:
                    status = 1
                    with contextlib.suppress(BaseException):
                        status = test_in_child(package, Path(scratch, str(index)), *job)
                    os._exit(status)
                running[child] = index
                continue
            child, status = os.wait()
            yield running.pop(child), status == 0


def main(count=300, *numbers):
    package = Path(importlib.util.find_spec("eegenergy").origin).parent
    for heavy in ("scipy.signal", "mne.io", "dask.array", "matplotlib.figure"):
        importlib.import_module(heavy)  # once, for all the forks
    sample = []
    for subject, patterns in SUBJECTS.items():
        found = [
            (subject, text, (path.relative_to(package), source, tests))
            for pattern, tests in patterns.items()
            for path in sorted(package.glob(pattern))
            for text, source in mutants(path)
        ]
        sample += random.Random(0).sample(found, count // len(SUBJECTS))
    numbers = list(numbers or range(len(sample)))
    random.Random(0).shuffle(numbers)  # so that a run that is cut short has some of each subject
    jobs = [sample[number][2] for number in numbers]

    # Tests that fail without any fault would seem to catch them all.
    suites, unchanged = (
        sorted({tests for *_, tests in jobs}),
        (package / "__init__.py").read_bytes(),
    )
    for index, passed in run_all(package, [("__init__.py", unchanged, tests) for tests in suites]):
        if not passed:
            raise SystemExit(f"these tests fail without any fault: {suites[index]}")

    caught = {subject: [] for subject in SUBJECTS}
    for index, survived in run_all(package, jobs):
        subject, text, _ = sample[numbers[index]]
        caught[subject].append(not survived)
        print(numbers[index], "SURVIVED" if survived else "caught", text, flush=True)
    for subject, results in caught.items():
        print(f"{subject}: {results.count(True)} of {len(results)} caught")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
