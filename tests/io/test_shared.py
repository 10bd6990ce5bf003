"""Threads and forked processes that read one open recording."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor

import mne
import numpy as np
import pytest

from edf_files import edf_bytes
from eegenergy.io import open_recording
from support import assert_close

pytestmark = pytest.mark.filterwarnings("ignore::eegenergy.io.RecordingWarning")

X = np.random.default_rng(0).integers(-9000, 9000, (3, 20_000)) / 2
LABELS = ["F3", "F4", "Cz"]


@pytest.fixture(params=["edf", "bdf", "npy", "csv", "txt", "fif"])
def recording(request, tmp_path):
    path = tmp_path / f"a_raw.{request.param}"
    if request.param in ("edf", "bdf"):
        path.write_bytes(edf_bytes(2 * X, LABELS, bdf=request.param == "bdf"))
    elif request.param == "npy":
        np.save(path, X)
    elif request.param == "fif":
        mne.io.RawArray(1e-6 * X, mne.create_info(LABELS, 100, "eeg")).save(path, fmt="double")
    else:
        np.savetxt(path, X.T if request.param == "csv" else X, "%.1f", ",")
    with open_recording(path, fs=100) as opened:
        yield opened


def in_blocks(recording, size):
    return np.hstack(list(recording.blocks(size=size)))


@pytest.mark.parametrize("has_pread", [True, False])
def test_threads(recording, has_pread, monkeypatch):
    if not has_pread:
        monkeypatch.delattr(os, "preadv", raising=False)
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(4) as pool:
            found = list(pool.map(lambda size: in_blocks(recording, size), [170, 190, 230, 310]))
    finally:
        sys.setswitchinterval(interval)
    assert_close(found, [X] * 4)


def test_a_read_between_blocks(recording):
    blocks = recording.blocks(size=5000)
    first = next(blocks)
    assert_close(recording.read(), X)
    assert_close(np.hstack([first, *blocks]), X)


@pytest.mark.posix
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_forks(recording):
    children = []
    for size in (70, 110, 130):
        if (child := os.fork()) == 0:
            try:
                os._exit(0 if np.allclose(in_blocks(recording, size), X) else 1)
            finally:
                os._exit(2)
        children.append(child)
    assert [os.waitpid(child, 0)[1] for child in children] == [0, 0, 0]
