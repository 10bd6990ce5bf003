"""EMD and MEMD on real EEG, beside modewise, PySDKit and the emd package."""

import timeit
from functools import partial

import modewise
import numpy as np
import pytest
import scipy.signal

import eegenergy as ee
from eegenergy.decomposition.sifting import RILLING
from eegenergy.io import open_recording


@pytest.fixture(scope="module")
def eeg(data):
    """64 channels of 60 s at 160 Hz, with the paper's six frontal ones first."""
    with open_recording(data / "adult/S003R01.edf") as recording:
        six = [
            recording.labels.index(n.ljust(4, ".")) for n in ("Fp1", "Fp2", "F3", "F4", "F7", "F8")
        ]
        return recording.read()[six + [k for k in range(64) if k not in six], :9600]


@pytest.fixture
def peer():
    return pytest.importorskip("pysdkit").MEMD()


@pytest.mark.parametrize("start", [0, 4000])
def test_same_imfs_as_pysdkit(report, eeg, peer, start):
    x = eeg[:6, start : start + 1000]
    ours = ee.memd(x, directions=peer.direction_vectors(6), stop="rilling").imfs[:3, :, 100:-100]
    theirs = peer(x).transpose(0, 2, 1)[:3, :, 100:-100]
    pairs = zip(ours.reshape(18, -1), theirs.reshape(18, -1), strict=True)
    least = min(np.corrcoef(a, b)[0, 1] for a, b in pairs)
    report(f"least correlation of the first three IMFs {least:.6f}")
    assert least >= 0.99


def test_memd_over_pysdkit_with_rillings_rule(compare, eeg, peer):
    x = eeg[:6, :1000]
    ours = partial(ee.memd, x, directions=peer.direction_vectors(6), stop="rilling", workers=1)
    compare(ours, partial(peer, x), peer_rounds=2)


@pytest.mark.filterwarnings("ignore")
def test_twenty_sifting_steps_over_the_emd_package(compare, eeg):
    sift = pytest.importorskip("emd").sift
    ours = partial(ee.emd, eeg[0], s_number=1000, max_iterations=20, max_imfs=1)
    theirs = partial(sift.get_next_imf, eeg[0][:, None], stop_method="fixed", max_iters=20)
    assert np.corrcoef(ours().imfs[0], theirs()[0][:, 0])[0, 1] > 0.95
    compare(ours, theirs)


def median_seconds(call):
    call()
    return np.median(timeit.repeat(call, number=1, repeat=5))


@pytest.mark.parametrize("workers", [2, 1])
@pytest.mark.parametrize("kind", ["resampled", "as stored"])
def test_ahead_of_real_time_at_1000_hz(report, eeg, kind, workers):
    # Resampling leaves nothing above 80 Hz, which is easy. The stored samples, taken as 1000 Hz,
    # fill the band, as a noisy amplifier would.
    x = (
        scipy.signal.resample_poly(eeg[:6], 25, 4, axis=1)
        if kind == "resampled"
        else eeg[:6, :8000]
    )
    taken = median_seconds(partial(ee.dynamic_memd_energy, x, 1000, keep_lowest=5, workers=workers))
    report(f"{x.shape[1] / 1000 / taken:.0f} times real time")


@pytest.mark.parametrize(
    "shape", [(16, 1000), (32, 1000), (64, 1000), (6, 3000), (6, 9600)], ids=str
)
def test_growth_beside_6_by_1000(compare, eeg, shape):
    larger = partial(ee.memd, eeg[: shape[0], : shape[1]], workers=1)
    compare(larger, partial(ee.memd, eeg[:6, :1000], workers=1))


THRESHOLDS = {"stop": "rilling", "thresholds": RILLING}


@pytest.mark.parametrize("cores", [1], indirect=True)
@pytest.mark.filterwarnings("ignore::eegenergy.ConvergenceWarning")
class TestOverModewise:
    def test_emd(self, compare, eeg, cores):
        ours = partial(ee.emd, eeg[0], stop="rilling")
        compare(ours, partial(modewise.emd, eeg[:1], 160.0, **THRESHOLDS), peer_rounds=5)

    def test_memd(self, compare, eeg, cores):
        x = eeg[:6, :1000].copy()
        ours = partial(ee.memd, x, stop="rilling", workers=1)
        compare(ours, partial(modewise.memd, x, 160.0, **THRESHOLDS), rounds=5, peer_rounds=3)

    def test_iceemdan(self, compare, eeg, cores):
        """Ten trials, since the time is in proportion to them."""
        ours = partial(ee.iceemdan, eeg[0], trials=10, seed=0, stop="rilling", workers=1)
        peer = partial(modewise.ceemdan, eeg[:1], 160.0, trials=10, **THRESHOLDS)
        compare(ours, peer, rounds=3, peer_rounds=1)


@pytest.mark.filterwarnings("ignore::eegenergy.ConvergenceWarning")
def test_iceemdan_on_two_threads_over_one(compare, eeg):
    two, one = (partial(ee.iceemdan, eeg[0], seed=0, workers=n) for n in (2, 1))
    compare(two, one, rounds=3)
