"""The multi-feature detector against its authors' outputs, and against the plain definition."""

import pickle

import numpy as np
import pytest
import scipy.signal

import eegenergy as ee
from eegenergy import reference
from support import assert_same, in_chunks

pytestmark = pytest.mark.kernels

X = ee.synthetic.burst_recording(150, n_channels=3).x
INNER = np.s_[..., 640:-640]
MONTAGE = [(3, 5), (2, 4), (5, 13), (4, 12), (5, 17), (17, 4), (5, 9), (4, 8)]


def score(x, fs=256, **options):
    return ee.burst_score(x, fs, method="otoole", **options)


def assert_agrees(x, fs, expected):
    assert np.mean(abs(score(x, fs) - expected)[INNER] < 0.05) > 0.99
    found = ee.detect_bursts(x, fs, method="otoole")
    mask = found.mask()[..., np.ceil(np.arange(expected.shape[-1]) * fs / 64).astype(int)]
    truth = np.apply_along_axis(reference.otoole_mask, -1, expected) == 1
    assert np.mean((mask == truth)[INNER]) > 0.995
    return found


@pytest.mark.parametrize("name", ["preterm", "term", "F4_C4"])
def test_the_authors_outputs(data, name):
    stored = np.load(data / "author/burst_detector_outputs.npz")
    x, decision = stored[f"{name}_x"], stored[f"{name}_decision"]
    np.testing.assert_allclose(
        reference.otoole_features(x), stored[f"{name}_features"], atol=1e-6, rtol=0
    )
    np.testing.assert_allclose(reference.otoole_score(x), decision, atol=1e-6, rtol=0)
    assert (reference.otoole_mask(decision) == stored[f"{name}_mask"]).all()
    assert_same(np.isnan(score(x, 64)), np.isnan(decision))
    assert_agrees(x, 64, decision)


def test_the_montage_of_the_newborn_recording(newborn):
    x = np.array([newborn[a] - newborn[b] for a, b in MONTAGE])
    found = assert_agrees(
        x, 256, np.array([reference.otoole_score(reference.down_by_four(r)) for r in x])
    )
    for count, share, longest in [(1, 49.8, 16), (2, 39.9, 34.8), (4, 25.4, 35.3), (8, 13, 50.8)]:
        summary = found.combine(count).summary()
        assert summary["burst_percentage"] == pytest.approx([share], abs=0.8)
        assert summary["ibi_max"] == pytest.approx([longest], abs=0.2)
    assert not len(ee.find_artefacts(x, 256))


@pytest.mark.parametrize("fs", [100, 128, 250, 256, 499.7, 1000])
def test_any_rate(fs):
    t = np.arange(round(60 * fs)) / fs
    hertz, rng = np.arange(1, 280) / 10, np.random.default_rng(0)
    sizes, phases = 3 / (1 + hertz), rng.uniform(0, 7, hertz.size)

    def signal(times):
        return np.cos(2 * np.pi * times[:, None] * hertz + phases) @ sizes * (1.2 + np.sin(times))

    expected = reference.otoole_score(reference.down_by_four(signal(np.arange(60 * 256) / 256)))
    assert_agrees(signal(t), fs, expected)


def test_missing_samples_become_zeros_and_stay_missing():
    x = scipy.signal.decimate(X[0], 4)
    x[3000:3100] = x[5000] = np.nan
    before, expected = x.copy(), reference.otoole_score(x)
    assert_same(np.isnan(score(x, 64)), np.isnan(expected))
    assert np.nanpercentile(abs(score(x, 64) - expected)[INNER], 99) < 0.05
    assert_same(x, before)


@pytest.mark.parametrize("fs", [64, 250])
def test_chunks_threads_and_pickles_change_no_bit(rng, fs):
    x = np.tile(X[:, :20_000], (3, 1))
    expected, detector = score(x, fs, workers=1), ee.BurstDetector(9, fs, method="otoole")
    pieces, seen = [], 0
    for k, chunk in enumerate(np.split(x, np.sort([1, 2, *rng.integers(0, 20_000, 30)]), axis=1)):
        pieces.append(detector.process(chunk))
        seen += chunk.shape[1]
        assert seen - np.hstack(pieces).shape[1] * fs / 64 <= detector.delay
        detector = pickle.loads(pickle.dumps(detector)) if k % 10 == 0 else detector
    assert_same(np.hstack([*pieces, detector.flush()]), expected)
    assert_same(np.hstack([detector.process(x), detector.flush()]), expected)
    assert_same(score(x[4], fs), expected[1])


@pytest.mark.parametrize("n", [0, 1, 100, 700, 3000])
@pytest.mark.parametrize("value", [0.0, 7.0, np.nan])
def test_flat_and_short_input(n, value):
    bursts = ee.detect_bursts(np.full(n, value), 256, method="otoole")
    assert (len(bursts), score(np.full(n, value)).shape) == (0, (-(-n // 4),))


@pytest.mark.parametrize("n", [170, 200, 230])
def test_a_recording_leaves_nothing_for_the_next(rng, n):
    detector, x = ee.BurstDetector(1, 64, method="otoole"), 20 * rng.standard_normal(1000)
    in_chunks(detector, x[-n:], [])
    assert_same(np.hstack(in_chunks(detector, x, [])), ee.burst_score(x, 64, method="otoole"))


def test_offsets_and_volts_get_a_warning():
    with pytest.warns(UserWarning, match="channel 2 has an offset of 50. µV"):
        score(X + np.array([[0], [0], [500]]))
    for unit in (1e-3, 1e-6):
        with pytest.warns(UserWarning, match="look like volts"):
            score(X * unit)
    with pytest.raises(ValueError, match="fs must be from 64"):
        score(X, 50)


def test_a_frequency_above_its_band_is_clipped():
    x = reference.down_by_four(X[0]) / 10 + 300 * np.sin(2 * np.pi * 30.7 * np.arange(9600) / 64)
    assert np.median(abs(score(x, 64) - reference.otoole_score(x))[INNER]) < 0.05
