"""The operators against closed forms and plain definitions."""

import numpy as np
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st

import eegenergy as ee
from eegenergy import reference
from support import assert_close, assert_same

pytestmark = pytest.mark.kernels

N = np.arange(2048)


@pytest.mark.parametrize("cycles", [3, 100, 511, 900])
def test_tone(cycles):
    w = 2 * np.pi * cycles / N.size
    x = 1.3 * np.cos(w * N + 0.4)
    level = 1.69 * np.sin(w) ** 2
    np.testing.assert_allclose(ee.teager(x)[1:-1], level, rtol=1e-8)
    np.testing.assert_allclose(ee.edo(x)[1:-1], level, rtol=1e-8)
    np.testing.assert_allclose(ee.agarwal_gotman(x)[3:], 2 * level * np.cos(w), rtol=1e-8)
    np.testing.assert_allclose(ee.envelope(x), 1.3, rtol=1e-10)
    np.testing.assert_allclose(ee.envelope(x, squared=True), 1.69, rtol=1e-10)


def test_amplitude_modulation():
    w, r = 0.7, -0.002
    assert_close(
        ee.teager(np.exp(r * N) * np.cos(w * N))[1:-1], (np.exp(2 * r * N) * np.sin(w) ** 2)[1:-1]
    )
    w, slow = 2 * np.pi * 200 / N.size, 2 * np.pi * 5 / N.size
    a = 1 + 0.5 * np.cos(slow * N)
    expected = (a[2:] ** 2 + a[:-2] ** 2 - 2 * a[2:] * a[:-2] * np.cos(2 * w)) / 4
    assert_close(ee.edo(a * np.cos(w * N))[1:-1], expected, 1e-11)


def test_frequency_modulation():
    phase = 2 * np.pi * 200 * N / N.size + 10 * np.sin(2 * np.pi * 2 * N / N.size)
    expected = 4 * np.sin((phase[2:] - phase[:-2]) / 2) ** 2
    assert_close(ee.edo(2 * np.cos(phase))[1:-1], expected, 1e-11)
    assert_close(ee.teager(2 * np.cos(phase))[1:-1], expected, 2e-3)


def test_two_tones_send_teager_negative_but_not_the_edo():
    w1, w2, a1, a2 = np.pi / 8, np.pi / 32, 1.3, 3.1
    x = a1 * np.cos(w1 * N) + a2 * np.cos(w2 * N)
    e1, e2 = a1 * np.sin(w1), a2 * np.sin(w2)
    slow, fast = np.cos((w1 - w2) * N), np.cos((w1 + w2) * N)
    assert_close(ee.edo(x)[1:-1], (e1**2 + e2**2 + 2 * e1 * e2 * slow)[1:-1], 1e-11)
    cross = a1 * a2 * ((1 - np.cos(w1 + w2)) * slow + (1 - np.cos(w1 - w2)) * fast)
    assert_close(ee.teager(x)[1:-1], (e1**2 + e2**2 + cross)[1:-1], 1e-11)
    assert ee.teager(x).min() < 0 <= ee.edo(x).min()


# Short, prime, twice a prime, and long enough to be folded into even and odd matrices.
@pytest.mark.parametrize("n", [1, 2, 3, 4, 67, 134, 1009, 65536, 100_000, 3**11, 99991, 2 * 49999])
@pytest.mark.parametrize(("dtype", "tolerance"), [("f8", 1e-12), ("f4", 1e-5)])
def test_exact_path_is_the_dft(rng, n, dtype, tolerance):
    x = (rng.standard_normal((3, n)) + 1 + (-1) ** np.arange(n)).astype(dtype)
    assert_close(ee.hilbert(x), scipy.signal.hilbert(x.astype(float)), tolerance)
    assert_close(ee.edo(x), reference.edo(x), tolerance)


@given(st.integers(-9, 9), st.integers(-9, 9), st.integers(-9, 9), st.integers(0, 70))
def test_any_lags_equal_the_definition_to_the_bit(l, p, q, n):
    x = np.random.default_rng(n).standard_normal((2, n))
    assert_same(ee.nleo(x, l, p, q, l + p - q), reference.nleo(x, l, p, q, l + p - q))


def test_lags_longer_than_a_block(rng):
    x = rng.standard_normal((2, 20_000))
    assert_same(ee.nleo(x, 0, 0, 5000, -5000), reference.nleo(x, 0, 0, 5000, -5000))


@pytest.mark.parametrize("latency", [None, 0.5, 0.03])
def test_edo_ignores_a_large_offset(rng, latency):
    fir = latency and ee.design_hilbert(256, latency=latency)
    x = 20e-6 * rng.standard_normal(5000)
    shifted = ee.edo(x + 50e-3, fir=fir)
    assert_close(shifted, ee.edo(x, fir=fir), 1e-9)
    assert shifted.min() >= 0


@pytest.mark.parametrize("dtype", ["f8", "f4"])
def test_outputs_larger_than_the_cache(rng, dtype):
    x = rng.random(17_000_003, dtype=dtype)
    found = ee.teager(x, out=np.empty(x.size + 1, dtype)[1:])
    assert np.array_equal(found[1:-1], x[1:-1] * x[1:-1] - x[:-2] * x[2:])


def test_a_flat_signal_has_no_energy():
    x = np.full(500, 0.1)
    for result in (ee.teager(x), ee.agarwal_gotman(x), ee.edo(x, fir=ee.design_hilbert(256))):
        assert not result.any()


def test_means_on_white_noise(rng):
    x = 2 * rng.standard_normal(400_000)
    assert ee.teager(x).mean() == pytest.approx(4, abs=0.05)
    assert ee.edo(x).mean() == pytest.approx(4, abs=0.05)
    assert ee.agarwal_gotman(x).mean() == pytest.approx(0, abs=0.05)


def test_bad_lags():
    with pytest.raises(ValueError, match=r"l \+ p = q \+ s, got l=1"):
        ee.nleo([1.0], 1, 1, 0, 3)
    with pytest.raises(ValueError, match="lag q must be from -65536 to 65536"):
        ee.nleo([1.0], 0, 0, 10**12, -(10**12))
    with pytest.raises(TypeError, match="lag l must be an integer"):
        ee.nleo([1.0], 0.5, 0, 0, 0)
