"""Hilbert filters: their design, and that the kernels apply exactly their taps."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eegenergy as ee
from eegenergy import reference
from support import assert_close, assert_same, tone

pytestmark = pytest.mark.kernels


def assert_is_convolution(fir, x, tolerance=1e-12):
    assert_close(ee.hilbert(x, fir=fir), reference.hilbert(x, fir), tolerance)
    assert_close(ee.edo(x, fir=fir), reference.edo(x, fir), tolerance)
    assert_close(ee.envelope(x, fir=fir), reference.envelope(x, fir), tolerance)


@pytest.mark.parametrize("fs", [50, 160, 256, 2048, 30_000])
@pytest.mark.parametrize("latency", [0.04, 0.5])
@pytest.mark.parametrize("method", ["eeg", "window", "remez"])
def test_designs_run_as_their_taps(rng, fs, latency, method):
    fir = ee.design_hilbert(fs, latency=latency, method=method)
    assert round(latency * fs) - 1 <= fir.delay + 1 <= round(latency * fs)
    assert abs(np.fft.rfft(fir.taps, 1 << 17)).max() < 2.5
    assert_is_convolution(fir, rng.standard_normal((1, 5001)))
    assert_is_convolution(fir, rng.standard_normal(7001).astype("f4"), 2e-5)


@given(st.integers(2, 300), st.integers(1, 600), st.integers(1, 900))
def test_any_ladder_runs_as_its_taps(latency, memory, n):
    fir = ee.design_hilbert(256, latency=latency / 256, memory=memory / 256)
    assert fir.taps.size - 1 - fir.delay <= memory
    assert_is_convolution(fir, np.random.default_rng(n).standard_normal(n), 1e-11)


@given(st.lists(st.sampled_from([0, 0, 1, -1, 0.3, -0.3]), min_size=1, max_size=40), st.data())
def test_any_taps(taps, draws):
    fir = ee.HilbertFilter.from_taps(taps, draws.draw(st.integers(0, len(taps) - 1)))
    assert fir.taps.tolist() == taps
    assert_is_convolution(fir, np.random.default_rng(0).standard_normal(77))


@pytest.mark.parametrize("taps", [[-1, 0, -2, 0, 0, 0, 2, 0, 1], [-1, 0, -2, 0, 2, 0, 1]])
def test_taps_spaced_like_a_rung(rng, taps):
    fir = ee.HilbertFilter.from_taps(taps, len(taps) // 2)
    assert_is_convolution(fir, rng.standard_normal((500, 8)).T)


@pytest.mark.parametrize(
    ("latency", "limit"), [(4, 20), (8, 8.5), (16, 3.5), (32, 2.1), (64, 1.0), (128, 0.7)]
)
def test_error_on_newborn_eeg(newborn, latency, limit):
    exact = reference.edo(newborn)[:, 512:-512]
    found = ee.edo(newborn, fir=ee.design_hilbert(256, latency=latency / 256))[:, 512:-512]
    error = np.linalg.norm(found - exact, axis=1) / np.linalg.norm(exact, axis=1)
    assert 100 * np.median(error) <= limit


def test_defaults():
    fir = ee.design_hilbert(256)
    assert (fir.taps.size, fir.delay, fir.multiplies) == (255, 127, 12)
    assert_close(fir.taps, -fir.taps[::-1])
    assert ee.design_hilbert(2048).multiplies == 18
    short = ee.design_hilbert(256, latency=16 / 256)
    assert (short.delay, short.taps.size - 1 - short.delay) == (15, 255)


@pytest.mark.parametrize("fs", [256, 2048, 30_000])
def test_remez_is_equiripple_at_any_length(fs):
    gain = abs(np.fft.rfft(ee.design_hilbert(fs, method="remez").taps, 16 * fs))
    assert abs(gain[32:-32] - 1).max() < 0.015


def test_response_is_the_transform_of_the_taps():
    fir = ee.design_hilbert(200, latency=0.1)
    hertz = np.array([[-7.0, 0.0], [3.3, 90.0]])
    lags = np.arange(fir.taps.size) - fir.delay
    expected = np.exp(-2j * np.pi * hertz[..., None] * lags / 200) @ fir.taps
    assert_close(fir.response(hertz), expected)
    assert_close(ee.HilbertFilter.from_taps(fir.taps, fir.delay).response(hertz / 200), expected)


@pytest.mark.parametrize(("fs", "band", "hertz"), [(256, "alpha", 9), (100, (30, 45), 44)])
def test_a_band_makes_a_short_filter_accurate_there(fs, band, hertz):
    def error(**options):
        fir = ee.design_hilbert(fs, latency=0.06, **options)
        return abs(ee.envelope(tone(hertz, fs, 6), fir=fir)[2 * fs : -fs] - 1).max()

    assert error(band=band) < 0.01 < error()


def test_an_offset_causes_no_transient():
    h = ee.hilbert(np.full(600, 5.0), fir=ee.design_hilbert(256, latency=0.05)).imag
    assert np.ptp(h) == 0


def test_filters_are_immutable_values(rng):
    taps = np.array([-0.5, 0, 0.5])
    fir = ee.HilbertFilter.from_taps(taps, 1)
    taps[0] = 9
    assert fir.taps[0] == -0.5
    with pytest.raises(ValueError, match="read-only"):
        fir.taps[0] = 9
    ladder = ee.design_hilbert(256)
    copy = pickle.loads(pickle.dumps(ladder))
    assert len({ladder, copy, fir}) == 2
    x = rng.standard_normal(500)
    assert_same(ee.edo(x, fir=copy), ee.edo(x, fir=ladder))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fs": 0}, "fs must be above 0"),
        ({"fs": np.nan}, "fs must be above 0"),
        ({"latency": 0.001}, "latency must be at least 2 samples"),
        ({"latency": 1e9}, "latency must be at most 524288 samples"),
        ({"memory": 1e9}, "memory must be at most"),
        ({"memory": 0}, "memory must be at least 1 sample"),
        ({"method": "fft"}, "method must be one of 'eeg', 'window', 'remez', got 'fft'"),
        ({"method": "window", "memory": 1}, "memory must be None"),
        ({"method": "window", "band": "alpha"}, "band must be None"),
        ({"band": (8, 200)}, "Nyquist frequency, 128 Hz"),
        ({"band": (13, 8)}, "low edge below its high edge"),
        ({"band": 10}, r"band must be \(low, high\)"),
    ],
)
def test_bad_designs(options, message):
    with pytest.raises(ValueError, match=message):
        ee.design_hilbert(**{"fs": 256} | options)


@pytest.mark.parametrize(
    ("taps", "delay", "message"),
    [
        ([], 0, "taps must be 1 to"),
        ([np.nan], 0, "finite"),
        ([1, 2], 2, "delay must be from 0 to 1"),
    ],
)
def test_bad_taps(taps, delay, message):
    with pytest.raises(ValueError, match=message):
        ee.HilbertFilter.from_taps(taps, delay)


def test_fir_must_be_a_filter_for_the_rate():
    with pytest.raises(TypeError, match="fir must be a HilbertFilter"):
        ee.edo([1.0], fir=[1.0])
    with pytest.raises(ValueError, match="fs = 500 Hz, got one for 256 Hz"):
        ee.energy([1.0], 500, fir=ee.design_hilbert(256))
