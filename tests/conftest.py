import os
import signal
import sys
from pathlib import Path

import edfio
import numpy as np
import pytest
from hypothesis import settings

os.environ.setdefault("MPLBACKEND", "Agg")
# For the processes that tests run in: each would keep a spinning BLAS thread on every core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A shell starts background jobs with Ctrl-C ignored, and the processes of tests would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
EXAMPLES = 20 if os.environ.get("EEGENERGY_SIMD") else 60  # fewer on the other instruction sets
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=EXAMPLES
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    for item in items:
        if sys.platform != "linux" and item.get_closest_marker("posix"):
            item.add_marker(pytest.mark.skip(reason="needs Linux"))


@pytest.fixture
def rng():
    return np.random.default_rng(2014)


class _Data:
    """The folder of recordings. Not all of them are published, so any may be absent."""

    def __init__(self, folder):
        self._folder = folder

    def __truediv__(self, name):
        if not (path := self._folder / name).exists():
            pytest.skip(f"needs {name} in the folder that EEGENERGY_DATA names")
        return path


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("EEGENERGY_DATA"):
        pytest.skip("needs the public recordings: set EEGENERGY_DATA to their folder")
    return _Data(Path(os.environ["EEGENERGY_DATA"]).resolve())


@pytest.fixture(scope="session")
def newborn(data):
    """The 19 scalp channels in µV at 256 Hz, read by edfio. F4 is row 3 and C4 row 5."""
    signals = edfio.read_edf(data / "newborn/eeg_burst_eg.edf").signals
    return np.array([signal.data for signal in signals[:19]])


@pytest.fixture(scope="session")
def adult(data):
    """Eyes open and eyes closed: label to samples, in µV at 160 Hz, without the closing zeros."""
    return [
        {s.label.strip("."): s.data[:9600] for s in edfio.read_edf(data / "adult" / name).signals}
        for name in ("S003R01.edf", "S003R02.edf")
    ]


@pytest.fixture(scope="session")
def marked(data):
    """The two traces that the paper's experts marked: name to (samples, marks)."""
    return {
        name: np.loadtxt(data / f"newborn/fig3_{name}.csv", delimiter=",", skiprows=1).T[1:]
        for name in ("preterm", "term")
    }
