"""`patch`, and `eegenergy run` against `python` itself."""

import pickle
import subprocess
import sys
import textwrap
import types
from pathlib import Path

import pytest
import scipy.signal

import eegenergy as ee
from eegenergy.compat import _replacement, _scipy, signal
from support import run_python

X = [1.0, 0, -1, 0]


def module_with(monkeypatch, name, **names):
    module = types.ModuleType(name)
    vars(module).update(names)
    monkeypatch.setitem(sys.modules, name, module)
    return module


def test_nesting_and_undoing(monkeypatch):
    original, finders = scipy.signal.hilbert, sys.meta_path.copy()
    early = module_with(monkeypatch, "early", analytic=original, explicit=signal.hilbert)
    outer = ee.patch()
    late = module_with(monkeypatch, "late", hilbert=scipy.signal.hilbert)
    kept = early.analytic
    assert kept is late.hilbert is not original
    assert [pickle.loads(pickle.dumps(f)) for f in (kept, original)] == [kept, original]
    with ee.patch() as inner:
        kept(X)
    kept(X)
    outer.undo()
    outer.undo()
    kept(X)
    assert (inner.report()["hilbert"].taken, outer.report()["hilbert"].taken) == (1, 2)
    assert early.analytic is late.hilbert is scipy.signal.hilbert is original
    assert (early.explicit, sys.meta_path) == (signal.hilbert, finders)


def test_workers_reach_the_core(monkeypatch):
    asked = []
    monkeypatch.setattr(_scipy, "thread_count", lambda workers: asked.append(workers) or 1)
    with ee.patch(workers=5), ee.patch(workers=3):
        scipy.signal.hilbert(X * 9999)
    assert asked == [3]
    with pytest.raises(ValueError, match="workers"):
        ee.patch(workers=0)


def test_a_later_version_keeps_its_new_arguments_and_defaults():
    def with_an_argument(x, N=None, axis=-1, *, new=False):
        return "the original"

    def with_a_default(x, N=None, axis=0):
        return "the original"

    extended = _replacement.replacement(with_an_argument, _scipy.hilbert, __name__)
    assert (extended(X).shape, extended(X, new=True)) == ((4,), "the original")
    assert _replacement.replacement(with_a_default, _scipy.hilbert, __name__)(X) == "the original"


def test_libraries_that_are_imported_later():
    done = run_python("""
        import sys, numpy as np, eegenergy as ee
        with ee.patch() as patched:
            assert not {"mne", "scipy.signal"} & set(sys.modules)
            import mne
            from mne.time_frequency import tfr_array_morlet
            raw = mne.io.RawArray(np.ones((1, 999)), mne.create_info(1, 100, "eeg"))
            raw.filter(8, 13).apply_hilbert()
            tfr_array_morlet(np.ones((1, 1, 999)), 100, [10])
        print(patched.report())
        assert not hasattr(tfr_array_morlet, "unpatched")
        assert not hasattr(mne.filter.filter_data, "unpatched")
    """)
    assert done.returncode == 0, done.stderr
    rows = [line.split() for line in done.stdout.splitlines()[-5:]]
    assert [name for name, taken, _ in rows if taken == "1"] == [
        "hilbert",
        "filter_data",
        "tfr_array_morlet",
    ]


def run(folder, *words):
    done = subprocess.run([sys.executable, *words], cwd=folder, capture_output=True, text=True)
    return done.returncode, done.stdout, done.stderr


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


@pytest.mark.posix
def test_worker_processes_and_the_report(tmp_path):
    code = """
        import multiprocessing
        from scipy.signal import hilbert

        def is_patched(_):
            return hasattr(hilbert, "unpatched")

        if __name__ == "__main__":
            for method in ("fork", "spawn"):
                with multiprocessing.get_context(method).Pool(1) as pool:
                    print(pool.map(is_patched, [0]), pool.map(hilbert, [[2.0]])[0].real)
            hilbert([1.0])
    """
    (tmp_path / "job.py").write_text(textwrap.dedent(code))
    status, out, report = run(tmp_path, "-m", "eegenergy", "run", "--report", "job.py")
    assert (status, out) == (0, "[True] [2.]\n[False] [2.]\n")
    assert report.splitlines()[1].split() == ["hilbert", "1", "0"]


def test_no_program(tmp_path):
    for words in ([], ["absent.py"]):
        status, _, said = run(tmp_path, "-m", "eegenergy", "run", *words)
        assert (status, len(said.splitlines())) == (2, 1)


def test_scipys_own_tests(tmp_path):
    chosen = "(hilbert and not hilbert2) or filtfilt"
    tests = "--pyargs", "scipy.signal.tests.test_signaltools", "-q", "-k", chosen
    options = "-p", "no:cacheprovider", "--rootdir", str(Path(scipy.__file__).parent)
    command = "-m", "eegenergy", "run", "--report", "-m", "pytest"
    status, out, report = run(tmp_path, *command, *tests, *options)
    assert status == 0, out
    taken = {line.split()[0]: line.split()[1] for line in report.splitlines()[-5:]}
    assert min(int(taken[name]) for name in ("hilbert", "sosfiltfilt", "filtfilt")) > 5
