"""`patch`: whom it reaches, what it reports, and what it leaves alone."""

import inspect
import itertools
import pickle
import sys
from functools import partial
from unittest import mock

import numpy as np
import pytest
import scipy.signal

import eegenergy as ee
from eegenergy.compat import _mne, _replacement, _scipy, patching
from support import assert_close, assert_same, run_python

X = [1.0, 0, -1, 0]


def test_nesting_and_undoing():
    hilbert, finders = scipy.signal.hilbert, sys.meta_path.copy()
    before = hilbert.__code__, hilbert.__kwdefaults__, dict(vars(hilbert))
    signature, stored = inspect.signature(hilbert), partial(hilbert, axis=0)
    outer = ee.patch()
    assert inspect.signature(scipy.signal.hilbert) == signature
    assert pickle.loads(pickle.dumps(stored)).func is hilbert
    with ee.patch() as inner:
        stored(X)
    hilbert(X)
    outer.undo()
    outer.undo()
    hilbert(X)
    assert (inner.report()["hilbert"].taken, outer.report()["hilbert"].taken) == (1, 2)
    assert (hilbert.__code__, hilbert.__kwdefaults__, vars(hilbert)) == before
    assert sys.meta_path == finders


def test_scipys_own_calls_are_reached():
    x = np.sin(np.arange(500.0))
    with ee.patch() as patched:
        found = scipy.signal.decimate(x, 4)
    assert patched.report()["sosfiltfilt"].taken == 1
    assert_close(found, scipy.signal.decimate(x, 4))


@pytest.mark.parametrize("autospec", [None, True])
def test_a_mock_survives(autospec):
    with mock.patch("scipy.signal.hilbert", return_value=5, autospec=autospec), ee.patch():
        assert scipy.signal.hilbert(X) == 5


def test_warnings_name_the_users_line():
    import mne

    x = np.sin(np.arange(600.0))
    raw = mne.io.RawArray(x[None], mne.create_info(1, 250, "eeg"), verbose="error")
    calls = [
        lambda: mne.filter.filter_data(x, 250, 1, 30, verbose="warning"),
        lambda: mne.filter.filter_data(x, 250, 1, 30, pad="median", verbose="warning"),
        lambda: raw.filter(1, 30, verbose="warning"),
    ]
    with pytest.warns(UserWarning, match="nperseg") as told:
        scipy.signal.welch(x[:100])
    if told[0].filename == __file__:  # older versions of SciPy name a line of their own
        calls.append(lambda: scipy.signal.welch(x[:100]))
    for call in calls:
        with ee.patch(), pytest.warns((RuntimeWarning, UserWarning)) as told:
            call()
        assert (told[0].filename, told[0].lineno) == (__file__, call.__code__.co_firstlineno)


@pytest.mark.posix
def test_a_fork_during_a_patch_does_not_hang():
    done = run_python("""
        import os, signal, threading, scipy.signal, eegenergy as ee

        def toggle():
            while True:
                ee.patch().undo()

        ee.patch().undo()
        threading.Thread(target=toggle, daemon=True).start()
        for _ in range(20):
            if not (child := os.fork()):
                signal.alarm(20)
                os._exit(ee.patch().undo() or 0)
            assert os.waitpid(child, 0)[1] == 0
    """)
    assert done.returncode == 0, done.stderr


def test_verify_gives_the_originals_result_also_in_place(rng):
    import mne

    x = rng.standard_normal((2, 900))
    expected = mne.filter.filter_data(x, 100, 8, 13, verbose="error")
    with ee.patch(verify=True) as patched:
        mne.filter.filter_data(x, 100, 8, 13, copy=False, verbose="error")
        mne.time_frequency.tfr_array_morlet(x[None], 100, [10], output="phase")
    assert_same(x, expected)
    report = patched.report()
    assert 0 < report["filter_data"].difference < 1e-13
    assert 0 < report["tfr_array_morlet"].difference < 1e-9
    assert report["hilbert"].difference is None
    assert "difference" in str(report)


def test_verify_shows_a_fault(monkeypatch):
    fill = _scipy._fill_analytic
    with ee.patch(verify=True) as patched:
        scipy.signal.hilbert([X])
        monkeypatch.setattr(_scipy, "_fill_analytic", lambda x, out: fill(1.25 * x, out))
        assert_close(scipy.signal.hilbert([X]).real, [X])
    assert patched.report()["hilbert"].difference == pytest.approx(0.25)


def test_seconds_are_counted_once(monkeypatch):
    import mne

    ticks = itertools.count()
    monkeypatch.setattr(patching, "perf_counter", lambda: next(ticks))
    with ee.patch() as patched:  # MNE's IIR filter calls sosfiltfilt
        mne.filter.filter_data(np.ones((2, 900)), 100, 8, 13, method="iir", verbose="error")
    report = patched.report()
    calls = report["sosfiltfilt"].taken  # older versions of MNE make one for each channel
    assert (report["sosfiltfilt"].seconds, report["filter_data"].seconds) == (calls, calls + 1)
    assert report.seconds == 2 * calls + 3


def test_n_jobs(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    monkeypatch.setattr(_mne, "available_cores", lambda: (8, ""))
    assert [_mne.threads_for(n) for n in (None, -1, -2, 3)] == [1, 8, 7, 3]
    token = _replacement.workers.set(2)
    assert [_mne.threads_for(n) for n in (None, -1, 1, 3)] == [2, 2, 1, 2]
    _replacement.workers.reset(token)


def test_workers_reach_the_core(monkeypatch):
    asked = []
    monkeypatch.setattr(_scipy, "thread_count", lambda workers: asked.append(workers) or 1)
    with ee.patch(workers=5), ee.patch(workers=3):
        scipy.signal.hilbert(X * 9999)
    assert asked == [3]
    with pytest.raises(ValueError, match="workers"):
        ee.patch(workers=0)


def test_a_later_version_keeps_its_new_arguments_and_defaults():
    called, hilbert = [], scipy.signal.hilbert

    def with_an_argument(x, N=None, axis=-1, *, new=False):
        called.append(new)
        return hilbert(x, N, axis)

    def with_a_default(x, N=None, axis=0):
        return "the original"

    def with_another_result(x, N=None, axis=-1):
        return 1.001 * hilbert(x, N, axis)

    extended = _replacement.replacement(with_an_argument, _scipy.hilbert, __name__)
    extended(X), extended(X), extended(X, new=True)
    assert called == [False, True]  # once for the trial
    assert _replacement.replacement(with_a_default, _scipy.hilbert, __name__)(X) == "the original"
    assert_same(
        _replacement.replacement(with_another_result, _scipy.hilbert, __name__)(X),
        with_another_result(X),
    )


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
        print(*(name for name, calls in patched.report().items() if calls.taken == 1))
    """)
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines()[-1] == "hilbert filter_data tfr_array_morlet"
