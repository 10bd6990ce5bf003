"""The burst detector against a plain SciPy one, and its summaries."""

import copy
import pickle

import numpy as np
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st

import eegenergy as ee
from eegenergy import reference
from eegenergy.bursts import Intervals
from eegenergy.synthetic import burst_recording
from support import assert_close, assert_same

pytestmark = pytest.mark.kernels

MADE = burst_recording(200, n_channels=3)
NINE = [
    (19.5, 23.1), (62.2, 64.3), (80.3, 82.7), (90.8, 92.4), (104.5, 107.1), (124.0, 126.8),
    (140.6, 142.0), (143.2, 146.2), (196.9, 198.7),
]  # fmt: skip


def spans(bursts):
    return np.column_stack([bursts.onset, bursts.onset + bursts.duration])


@pytest.mark.parametrize("fs", [256, 32, 64, 100, 200, 250, 1000, 2048])
def test_nine_bursts_at_any_rate(newborn, fs):
    x = scipy.signal.resample_poly(newborn[3] - newborn[5], fs, 256, padtype="line")
    np.testing.assert_allclose(spans(ee.detect_bursts(x, fs)), NINE, atol=0.25, rtol=0)


@pytest.mark.parametrize(("trace", "expected"), [("preterm", (0.52, 0.97)), ("term", (0.63, 0.99))])
def test_sensitivity_and_specificity(marked, trace, expected):
    x, marks = marked[trace]
    mask = ee.detect_bursts(x, 256).mask()
    assert (mask[marks == 1].mean(), 1 - mask[marks == 0].mean()) == pytest.approx(
        expected, abs=0.03
    )


def test_energy_equals_the_plain_detector():
    low = scipy.signal.ellip(6, 1, 80, 10, fs=256, output="sos")
    high = scipy.signal.butter(1, 0.5, "highpass", fs=256, output="sos")
    filtered = reference.prefilter(MADE.x, np.vstack([low, high]), False)
    mean = reference.moving_average(abs(reference.agarwal_gotman(filtered)), 384)[:, ::16]
    expected = mean.copy()
    expected[:, 960:] -= np.lib.stride_tricks.sliding_window_view(mean, 961, 1).min(axis=2)
    detector = ee.BurstDetector(3, 256)
    assert_close(np.hstack([detector.process(MADE.x), detector.finish()[1]]), expected, 1e-10)

    runs = [
        np.flatnonzero(np.diff(row > 1.5, prepend=0, append=0)).reshape(-1, 2) for row in expected
    ]
    long = np.vstack(runs)[np.diff(np.vstack(runs))[:, 0] >= 16]
    assert_same(spans(ee.detect_bursts(MADE.x, 256)), long / 16)


@pytest.mark.parametrize("method", ["palmu", "edo"])
def test_synthetic_bursts_are_found(method):
    mask = ee.detect_bursts(MADE.x, 256, method=method).mask()
    assert mask[:, MADE.marks].mean() > 0.95
    assert mask[:, ~MADE.marks].mean() < 0.2


@given(st.lists(st.integers(0, 51_200), max_size=12), st.sampled_from([100, 250, 256]))
def test_chunking_changes_nothing(cuts, fs):
    detector = ee.BurstDetector(3, fs)
    for chunk in np.split(MADE.x, sorted(cuts), axis=1):
        detector.process(chunk)
    assert_same(spans(detector.finish()[0]), spans(ee.detect_bursts(MADE.x, fs)))


def test_missing_samples_are_no_burst_and_no_interval():
    x = MADE.x[0].copy()
    x[100 * 256 : 130 * 256] = np.nan
    bursts = ee.detect_bursts(x, 256)
    np.testing.assert_allclose(spans(bursts.missing), [[99.25, 130.75]], atol=0.15)
    assert not bursts.mask()[100 * 256 : 130 * 256].any()
    assert bursts.onset.max() > 180
    assert bursts.summary()["ibi_max"] < 15


def test_summary():
    bursts = ee.Bursts(
        onset=np.array([10.0, 20, 40, 100]),
        duration=np.array([2.0, 4, 3, 3]),
        channel=np.zeros(4, int),
        missing=Intervals(np.array([50.0]), np.array([30.0]), np.array([0])),
        shape=(2, 1500),
        fs=10.0,
    )
    expected = [[4, 0], [10, 0], [2, 0], [12, np.nan], [15.6, np.nan], [16, np.nan]]
    np.testing.assert_allclose(list(bursts.summary().values()), expected)
    assert bursts.mask().sum(axis=1).tolist() == [120, 0]


def test_volts_get_a_warning():
    with pytest.warns(UserWarning, match="look like volts"):
        assert len(ee.detect_bursts(MADE.x * 1e-6, 256)) == 0
    in_volts = ee.detect_bursts(MADE.x * 1e-6, 256, threshold=1.5e-12)
    assert_same(spans(in_volts), spans(ee.detect_bursts(MADE.x, 256)))


@pytest.mark.parametrize("n", [0, 1, 2, 3000])
@pytest.mark.filterwarnings("error")
def test_flat_and_short_signals(n):
    bursts = ee.detect_bursts(np.full(n, 7.0), 256)
    assert (len(bursts), bursts.mask().shape) == (0, (n,))
    assert bursts.summary()["n_bursts"] == [0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fs": 10}, "at least 32 Hz"),
        ({"method": "x"}, "method must be one of 'palmu', 'edo'"),
        ({"threshold": -1}, "threshold must be above 0"),
        ({"x": np.ones((2, 2, 9))}, "shape"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        ee.detect_bursts(**{"x": np.ones(9), "fs": 256} | options)


@pytest.mark.parametrize("method", ["palmu", "edo"])
@pytest.mark.parametrize("fs", [100, 256])
def test_life_cycle_of_a_stream(method, fs):
    x, detector = MADE.x[0], ee.BurstDetector(1, fs, method=method)
    expected = ee.detect_bursts(x, fs, method=method)
    detector.process(x[::-1])
    detector.reset()
    pieces = [detector.process(x[n : n + 1]) for n in range(3000)]
    held = np.arange(1, 3001) - np.cumsum([len(p) for p in pieces]) * fs / detector.rate
    assert detector.delay - 2 <= held.max() <= detector.delay
    pieces.append(detector.process(x[3000:30_000]))
    with pytest.raises(ValueError, match=r"shape \(1, samples\), got \(2, 5\)"):
        detector.process(np.ones((2, 5)))
    twins = [copy.copy(detector), pickle.loads(pickle.dumps(detector)), detector]
    scores = [np.concatenate([*pieces, twin.process(x[30_000:]), twin.flush()]) for twin in twins]
    for twin in twins:
        assert_same(spans(twin.bursts), spans(expected))
    again = np.concatenate([detector.process(x), detector.finish()[1]])
    assert_same(np.array(scores), np.array([again] * 3))
    with pytest.raises(ValueError, match="has finished"):
        detector.process(x)


def test_a_new_detector_has_no_stuck_values():
    assert ee.BurstDetector(2, 256).stuck.size == 0


def test_a_burst_of_just_the_least_duration_is_kept():
    x = MADE.x[0, : 60 * 256]
    durations = ee.detect_bursts(x, 256).duration
    shortest = durations.min()
    assert_same(ee.detect_bursts(x, 256, min_duration=shortest).duration, durations)
    longer = ee.detect_bursts(x, 256, min_duration=shortest + 1 / 32)
    assert_same(longer.duration, durations[durations > shortest])


def test_the_mask_has_a_bursts_first_sample_and_not_its_end():
    edges = np.array([[0.3, 0.75], [0.6, 0.95]])
    found = Intervals.between(*edges, np.zeros(2, int))
    bursts = ee.Bursts(found.onset, found.duration, found.channel, Intervals.none(), (12,), 10.0)
    assert np.flatnonzero(bursts.mask()).tolist() == [3, 4, 5, 8, 9]
    with pytest.raises(ValueError, match="epochs must be from 1 to 1048576"):
        bursts.summary(epoch=1e-6)


def test_volts_get_a_warning_despite_missing_samples():
    x = 1e-6 * MADE.x[0, : 60 * 256]
    x[5000] = np.nan
    with pytest.warns(UserWarning, match="look like volts"):
        ee.detect_bursts(x, 256)
