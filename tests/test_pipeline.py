"""Filtering, smoothing and the AUC, and the paper's detection results."""

import tracemalloc

import dask.array as da
import numpy as np
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st

import eegenergy as ee
from eegenergy import reference
from eegenergy.compat.edo import gen_edo
from support import assert_close, assert_same, tone

pytestmark = pytest.mark.kernels


@pytest.mark.parametrize("zero_phase", [False, True])
@pytest.mark.parametrize("n", [2, 300, 70_000])
@pytest.mark.parametrize(
    "sos",
    [
        scipy.signal.butter(4, (0.5, 20), "bandpass", fs=256, output="sos"),
        scipy.signal.ellip(6, 3, 50, 20, fs=256, output="sos"),
        scipy.signal.butter(13, 30, fs=256, output="sos"),
        scipy.signal.butter(1, 1, "highpass", fs=256, output="sos"),
        np.array([[0.25, 0.5, 0.25, 1, 0, 0]]),
    ],
)
def test_filters_equal_scipy(rng, sos, n, zero_phase):
    x = 3 + rng.standard_normal((5, n))
    found = ee.energy(x, 256, operator="power", sos=sos, zero_phase=zero_phase)
    expected = reference.prefilter(x, sos, zero_phase) ** 2
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("fir", [None, ee.design_hilbert(256, latency=0.1)])
def test_whole_pipeline(rng, fir):
    x = rng.standard_normal((3, 3000))
    filtered = reference.prefilter(x, scipy.signal.butter(4, 20, fs=256, output="sos"), True)
    assert_close(
        ee.energy(x, 256, fir=fir, band=(None, 20), smooth=1.5),
        reference.moving_average(reference.edo(filtered, fir), 384),
    )
    assert_close(
        ee.energy(x, 256, operator="agarwal_gotman", band=(0, 20), absolute=True),
        abs(reference.agarwal_gotman(filtered)),
    )


@given(st.integers(1, 900), st.integers(1, 1200))
def test_moving_average(window, n):
    x = np.random.default_rng(n).standard_normal(n)
    found = ee.energy(x, 1, operator="power", smooth=window)
    assert_close(found, reference.moving_average(x**2, window))


def test_moving_average_returns_to_exactly_zero(rng):
    x = np.concatenate([1e12 * rng.standard_normal(5000), np.zeros(2000)])
    found = ee.energy(x, 256, operator="power", smooth=1.5)
    assert found.min() == 0
    assert not found[5192:].any()


@pytest.mark.parametrize("zero_phase", [False, True])
@pytest.mark.parametrize("fault", [np.nan, np.inf])
def test_filters_restart_after_a_gap(rng, fault, zero_phase):
    x = 100 + rng.standard_normal((2, 2000))
    x[0, 900:903] = fault

    def f(signal):
        return ee.energy(signal, 256, operator="power", band=(1, 20), zero_phase=zero_phase)

    assert_same(f(x)[0], np.concatenate([f(x[0, :900]), [np.nan] * 3, f(x[0, 903:])]))
    assert_same(f(x)[1], f(x[1]))


def test_an_offset_causes_no_filter_transient():
    x = tone(10, 256, 5)
    options = {"operator": "power", "band": (0.5, 30)}
    assert_close(ee.energy(x + 6e4, 256, **options), ee.energy(x, 256, **options), 1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"operator": "hilbert"}, "operator must be one of"),
        ({"smooth": -1}, "smooth must be 0 or more"),
        ({"smooth": 1e12}, "smooth must be at most"),
        ({"band": (1, 2), "sos": [[1, 0, 0, 1, 0, 0]]}, "give one of them"),
        ({"band": (1e-9, 20)}, "band must be wider"),
        ({"band": (1e-4, 20)}, "must settle within"),
        ({"sos": [[1, 0, 0, 1, -2, 1.1]]}, "sos must be stable"),
        ({"sos": [[1, 0, 0, 1, 1.7, 0.6]]}, "a pole of radius 1.2"),
        ({"sos": [[1, 0, 0, 1, -1.7, 0.6]]}, "a pole of radius 1.2"),
        ({"scale_to": 1e8}, "scale_to must be above 0 and at most 1e"),
        ({"sos": [1, 0, 0]}, "sos must have shape"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        ee.energy(np.ones(9), 256, **options)


@given(st.lists(st.tuples(st.integers(0, 5), st.booleans()), max_size=40))
def test_auc_counts_pairs(points):
    score, labels = np.array([*points, (2, 0), (3, 1)]).T
    wins = np.sign(score[labels == 1][:, None] - score[labels == 0])
    assert ee.auc(score, labels) == pytest.approx((wins.mean() + 1) / 2)


@pytest.mark.parametrize(
    ("score", "labels", "message"),
    [
        ([1, 2], [1, 1], "both classes"),
        ([1, 2], [0, 2], "0 or 1"),
        ([1, np.nan], [0, 1], "no NaN"),
        ([1, 2], [0, 1, 1], "shape"),
    ],
)
def test_bad_auc(score, labels, message):
    with pytest.raises(ValueError, match=message):
        ee.auc(score, labels)


@pytest.mark.parametrize(
    ("trace", "smooth", "expected"),
    [
        ("preterm", None, [0.586, 0.585, 0.763, 0.761, 0.766, 0.699]),
        ("preterm", 1.5, [0.868, 0.870, 0.887, 0.887, 0.866, 0.822]),
        ("term", None, [0.638, 0.636, 0.725, 0.724, 0.725, 0.695]),
        ("term", 1.5, [0.905, 0.905, 0.920, 0.921, 0.904, 0.915]),
    ],
)
def test_auc_on_the_marked_traces(marked, trace, smooth, expected):
    x, marks = marked[trace]

    def score(operator, **options):
        return ee.auc(ee.energy(x, 256, operator=operator, smooth=smooth, **options), marks)

    found = [score(op, absolute=a) for a in (False, True) for op in ("teager", "agarwal_gotman")]
    # The reference figures have the authors' two zeros at each end of the EDO.
    authors = reference.moving_average(gen_edo(x), round(256 * (smooth or 1 / 256)))
    assert [*found, ee.auc(authors, marks), score("power")] == pytest.approx(expected, abs=0.0025)
    assert score("edo") == pytest.approx(expected[4], abs=0.007)
    assert score("edo", fir=ee.design_hilbert(256, latency=0.0625)) >= score("edo") - 0.015


@pytest.mark.parametrize("options", [{}, {"operator": "teager"}, {"smooth": 0.5}])
def test_scale_to_makes_rates_agree(options):
    for fs in (256, 512, 1024):
        x = 20 * np.cos(2 * np.pi * 10 * np.arange(4 * fs) / fs)
        assert ee.energy(x, fs, scale_to=256, **options)[2 * fs] == pytest.approx(23.6, rel=0.021)


@pytest.mark.parametrize(
    "f",
    [
        ee.teager,
        ee.edo,
        lambda x: ee.detect_bursts(x, 256),
        lambda x: ee.demodulate(x, 256),
        ee.memd,
    ],
)
def test_a_transposed_array_gets_a_warning(f, rng):
    with pytest.warns(UserWarning, match="300 channels of only 4 samples"):
        f(rng.normal(0, 200, (300, 4)))


@pytest.mark.parametrize("kind", ["bandpass", "high", "low"])
def test_butterworth_is_scipys(kind):
    for low, high in np.random.default_rng(0).uniform(0.05, 63, (50, 2)).cumsum(axis=1):
        band = {"bandpass": (low, high), "high": (low, None), "low": (None, low)}[kind]
        expected = scipy.signal.butter(4, band if all(band) else low, kind, fs=256, output="sos")
        np.testing.assert_allclose(ee.design_prefilter(256, band), expected, 1e-12, 1e-15)


@pytest.mark.parametrize("n", [1, 1000, 70_001])
@pytest.mark.parametrize("rate", [256, 128, 16, 0.7])
@pytest.mark.parametrize(
    "options", [{}, {"band": (1, 20), "smooth": 0.5, "wrap": False}, {"operator": "teager"}]
)
def test_rate_gives_the_mean_of_each_interval(rng, n, rate, options):
    x = rng.standard_normal((2, n, 33 if n == 1000 else 2))
    full = ee.energy(x, 256, axis=1, **options)
    _, starts, counts = np.unique(np.arange(n) * round(10 * rate) // 2560, True, return_counts=True)
    expected = np.add.reduceat(full, starts, axis=1) / counts[:, None]
    assert_close(ee.energy(x, 256, rate=rate, axis=1, **options), expected)
    lazy = ee.energy(da.from_array(x, chunks=(1, 9000, 20)), 256, rate=rate, axis=1, **options)
    assert lazy.shape == expected.shape
    assert_close(lazy.compute(scheduler="synchronous"), expected)


def test_rate_never_holds_the_full_result():
    x = np.zeros((4, 1 << 23), np.int8)
    tracemalloc.start()
    ee.energy(x, 256, rate=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * x.size / 3


def test_wrap_changes_the_ends(rng):
    x = rng.standard_normal(999).cumsum()
    assert_close(ee.energy(x, 256, wrap=False), ee.edo(x, wrap=False))
    assert ee.energy(x, 256)[1] != pytest.approx(ee.edo(x, wrap=False)[1], rel=0.01)


@pytest.mark.parametrize(
    "call",
    [
        lambda x, fir: ee.energy(x, 256, operator="teager", fir=fir),
        lambda x, fir: ee.energy(x, 256, operator="power", wrap=False),
        lambda x, fir: ee.energy(x, 256, fir=fir, wrap=False),
        lambda x, fir: ee.envelope(x, fir=fir, wrap=False),
        lambda x, fir: ee.Stream("teager", 1, fir=fir),
    ],
)
def test_an_option_that_does_not_apply(call):
    for _ in range(2):
        with pytest.warns(UserWarning, match="(fir|wrap=False) has no effect"):
            call(np.ones(9), ee.design_hilbert(256))


def test_the_flat_filter_is_flat_to_its_stated_ripple():
    sos = ee.design_prefilter(256, (8, 13), kind="flat")
    gain = abs(scipy.signal.sosfreqz(sos, np.linspace(8, 13, 200), fs=256)[1])
    assert np.ptp(20 * np.log10(gain)) == pytest.approx(0.02, rel=0.05)


@pytest.mark.parametrize("options", [{}, {"scale_to": 512}, {"smooth": 0.1}, {"band": (1, 20)}])
@pytest.mark.parametrize("n", [1000, 70_001])
def test_an_output_that_is_given(rng, options, n):
    """It may be the input, and it stays as it was if the input is refused."""
    x = rng.standard_normal((20, n))
    expected = ee.energy(x, 256, **options)
    out, spoiled = np.ones(x.shape), x.copy()
    spoiled[-1, 5] = np.nan
    with pytest.raises(ValueError, match="channel 19, sample 5"):
        ee.energy(spoiled, 256, out=out, **options)
    assert (out == 1).all()
    assert_close(ee.energy(x, 256, out=x, **options), expected)


@pytest.mark.parametrize(("samples", "channels"), [(70_001, 37), (9000, 130), (40_000, 9)])
@pytest.mark.parametrize("dtype", [np.int16, np.float32, np.float64])
def test_time_first_equals_time_last_with_long_filters(rng, samples, channels, dtype):
    x = (100 * rng.standard_normal((samples, channels))).astype(dtype)
    rows, fir = np.ascontiguousarray(x.T), ee.design_hilbert(2500)
    for call in (ee.edo, ee.hilbert):
        expected = call(rows, fir=fir).T
        for workers in (1, 3):
            assert_same(call(x, fir=fir, axis=0, workers=workers), expected)
