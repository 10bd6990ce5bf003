"""`eegenergy run` against `python` itself."""

import os
import py_compile
import subprocess
import sys
import textwrap
import venv
from pathlib import Path

import pytest
import scipy

RUN = "-m", "eegenergy", "run"


def run(folder, *words, **environment):
    options = {"cwd": folder, "input": "print(1)", "capture_output": True, "text": True}
    done = subprocess.run([sys.executable, *words], env=os.environ | environment, **options)
    return done.returncode, done.stdout, done.stderr


def taken(report):
    rows = (line.split() for line in report.splitlines())
    return {row[0]: int(row[1]) for row in rows if len(row) > 3 and row[1].isdigit()}


SHOW = """
import sys, warnings
print(sys.argv, sys.path, __name__, __file__, __package__, sorted(globals()))
print(sys.modules["__main__"].__dict__ is globals(), getattr(__spec__, "name", None))
warnings.warn("mine")
"""


@pytest.mark.parametrize(
    ("start", "ending"),
    [
        ("job/__main__.py", "sys.exit(7)"),
        ("./job/__main__.py", "def f(): raise ValueError('bad')\nf()"),
        ("job/__main__.py", "raise KeyboardInterrupt"),
        ("job/__main__.py", "def ("),
        ("job", "sys.exit('message')"),
        ("-m job", "1 / 0"),
    ],
)
def test_a_program_runs_as_under_python(tmp_path, start, ending):
    (tmp_path / "job").mkdir()
    (tmp_path / "job/__main__.py").write_text(SHOW + ending)
    words = *start.split(), "--report", "-m", "--", "--help", "a b"
    assert run(tmp_path, "-m", "eegenergy", "run", *words) == run(tmp_path, *words)


@pytest.mark.parametrize(
    "words",
    [
        ["-c", "print(1)"],
        ["-"],
        ["--", "s.py"],
        ["-ms"],
        ["c.pyc"],
        ["-u", "-W", "error", "s.py", "-I"],
    ],
)
def test_every_way_to_name_a_program(tmp_path, words):
    (tmp_path / "s.py").write_text("print(1)")
    py_compile.compile(tmp_path / "s.py", tmp_path / "c.pyc")
    assert run(tmp_path, *RUN, *words) == (0, "1\n", "")


def test_numpy_is_not_imported_and_another_sitecustomize_still_runs(tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/sitecustomize.py").write_text("MINE = 7")
    code = "import sys, sitecustomize; print(sitecustomize.MINE, 'numpy' in sys.modules, sys.path)"
    ours, plain = (run(tmp_path, *words, "-c", code, PYTHONPATH="mine") for words in (RUN, []))
    assert ours == plain
    assert ours[1].startswith("7 False")


def test_debug_before_the_command_leaves_the_programs_threads_alone(tmp_path):
    program = "-u", "-c", "import os; print(os.environ.get('BLIS_NUM_THREADS'))"
    ours = run(tmp_path, "-m", "eegenergy", "--debug", "run", *program)
    assert ours == run(tmp_path, *program)


def test_another_interpreter_is_unaffected(tmp_path):
    venv.create(tmp_path / "other")
    (other,) = tmp_path.glob("other/*/python.exe" if os.name == "nt" else "other/bin/python")
    inner = "import sys; print(sys.path, [name for name in sys.modules if 'eegenergy' in name])"
    code = f"import subprocess; subprocess.run([{str(other)!r}, '-c', {inner!r}])"
    assert run(tmp_path, *RUN, "-c", code) == run(tmp_path, "-c", code)


def test_workers_are_patched_and_counted(tmp_path):
    code = """
        import multiprocessing, joblib
        from scipy.signal import hilbert

        if __name__ == "__main__":
            hilbert([1.0])
            for method in multiprocessing.get_all_start_methods():
                with multiprocessing.get_context(method).Pool(1) as pool:
                    print(*pool.map(hilbert, [[2.0]] * 10)[0].real)
            joblib.Parallel(2)(joblib.delayed(hilbert)([1.0]) for _ in range(100))
    """
    (tmp_path / "job.py").write_text(textwrap.dedent(code))
    status, out, report = run(tmp_path, *RUN, "--verify", "job.py")
    assert (status, set(out.split())) == (0, {"2.0"})
    assert taken(report)["hilbert"] == 101 + 10 * len(out.split())
    assert "difference" in report
    assert "other processes" in report


def test_the_line_that_patches_joblibs_workers(tmp_path):
    code = """
        import joblib, eegenergy as ee, scipy.signal

        def is_patched():
            return "_eegenergy" in (scipy.signal.hilbert.__kwdefaults__ or ())

        with joblib.parallel_config("loky", initializer=ee.patch):
            print(is_patched(), *joblib.Parallel(2)([joblib.delayed(is_patched)()]))
    """
    if tuple(map(int, pytest.importorskip("joblib").__version__.split(".")[:2])) < (1, 5):
        pytest.skip("needs joblib 1.5")
    assert run(tmp_path, "-c", textwrap.dedent(code))[1] == "False True\n"


def test_no_program(tmp_path):
    for words in ([], ["absent.py"], ["-uI", "-c", "1"]):
        status, _, said = run(tmp_path, "-m", "eegenergy", "run", *words)
        assert (status, len(said.splitlines())) == (2, 1)


def test_scipys_own_tests(tmp_path):
    chosen = "(hilbert and not hilbert2) or filtfilt or TestWelch or TestSpectrogram"
    modules = (f"scipy.signal.tests.test_{name}" for name in ("signaltools", "spectral"))
    options = "-p", "no:cacheprovider", "--rootdir", str(Path(scipy.__file__).parent)
    tests = "--pyargs", *modules, "-q", "-k", chosen
    status, out, report = run(tmp_path, *RUN, "--report", "-m", "pytest", *tests, *options)
    assert status == 0, out
    names = "hilbert", "sosfiltfilt", "filtfilt", "welch", "spectrogram"
    assert min(taken(report)[name] for name in names) > 2
