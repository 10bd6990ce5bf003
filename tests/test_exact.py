"""The multipole transform against SciPy's FFT, at any length and in any pieces."""

import numpy as np
import pytest
import scipy.signal
from hypothesis import example, given
from hypothesis import strategies as st

import eegenergy as ee
from eegenergy import reference
from eegenergy._engine.exact import Transform
from support import assert_close, assert_same, tone

pytestmark = pytest.mark.kernels

LENGTHS = st.integers(1, 600) | st.integers(600, 5000) | st.integers(5000, 70_000)
LIMITS = {"f8": 1e-12, "f4": 3e-6}


def signals(n, offset=0.0, dtype="f8"):
    """Noise, a random walk, a quantised tone, a square wave, a ramp and a tone near Nyquist."""
    rng, t = np.random.default_rng(n), np.arange(n)
    noise = rng.standard_normal((2, n))
    rows = [noise[0], noise[1].cumsum(), (9 * np.cos(t / 5)).round(), np.sign(np.cos(t / 40))]
    return (np.array([*rows, 2 * t / n - 1, np.cos(3.1 * t)]) + offset).astype(dtype)


def assert_within(found, expected, x, limit):
    assert (abs(found - expected).max(axis=-1) <= limit * abs(x).max(axis=-1)).all()


@pytest.mark.parametrize("dtype", LIMITS)
@given(LENGTHS, st.sampled_from([0, 3, -1e4]))
@example(921_589, 0)
@example(257, 0)
@example(2048, 3)
@example(2049, 3)
@example(4096, 0)
def test_equals_scipy(dtype, n, offset):
    x = signals(n, offset, dtype)
    assert_within(ee.hilbert(x), scipy.signal.hilbert(x.astype(float)), x, LIMITS[dtype])
    assert_within(np.sqrt(ee.edo(x)), np.sqrt(reference.edo(x)), x, LIMITS[dtype])


@pytest.mark.parametrize("dtype", LIMITS)
@given(LENGTHS)
def test_without_wrap_equals_a_linear_convolution(dtype, n):
    x = signals(n, 1, dtype)
    z = x + 1j * reference.unwrapped_transform(x)
    assert_within(ee.hilbert(x, wrap=False), z, x, LIMITS[dtype])
    assert_within(ee.envelope(x, wrap=False), abs(z), x, LIMITS[dtype])
    held = np.pad(x.astype(float), [(0, 0), (1, 1)], "edge")
    d = (held[:, 2:] - held[:, :-2]) / 2
    root = np.hypot(d, reference.unwrapped_transform(d))
    root[:, [0, -1]] = 0
    assert_within(np.sqrt(ee.edo(x, wrap=False)), root, x, LIMITS[dtype])


def test_a_decaying_tone_ends_low_without_wrap():
    x = np.exp(-np.arange(1280) / 256) * tone(10, 256, 5)
    assert ee.envelope(x)[-1] > 0.5
    assert ee.envelope(x, wrap=False)[-1] < 0.015


@given(LENGTHS, st.booleans(), st.lists(st.integers(0, 70_000), max_size=30))
def test_two_passes_over_any_blocks_change_no_bit(n, wrap, cuts):
    x = signals(n)[:3]
    blocks = np.split(x, sorted(cut % n for cut in cuts), axis=1)
    found = Transform("edo", n, wrap).in_two_passes(iter(blocks), iter(blocks), 2)
    assert_same(np.hstack(list(found)), ee.edo(x, wrap=wrap))


@pytest.mark.parametrize(
    ("args", "options"),
    [((), {"N": 900}), ((7,), {}), ((None, 0), {}), ((np.int64(4), -3), {}), ((1,), {"axis": 1})],
)
def test_takes_the_calls_of_scipy(rng, args, options):
    x = rng.integers(-99, 99, (3, 5, 301))
    assert_close(ee.hilbert(x, *args, **options), scipy.signal.hilbert(x, *args, **options))
    with pytest.raises(ValueError, match="N must be from 1"):
        ee.hilbert(x, 0)


@pytest.mark.parametrize("n", [1, 100, 300, 1000, 70_001])
@pytest.mark.parametrize("options", [{}, {"wrap": False}, {"band": (1, 20)}, {"smooth": 1}])
def test_a_refused_call_changes_nothing(rng, n, options):
    for sample in {0, n // 2, n - 1}:
        x = rng.standard_normal((9, n))
        x[8, sample] = np.nan
        before = x.copy()
        for out in (None, x):
            with pytest.raises(ValueError, match=f"channel 8, sample {sample}"):
                ee.energy(x, 256, out=out, **options)
        assert_same(x, before)


def test_huge_values():
    x = np.full(9000, 3e38, np.float32)
    assert_close(ee.hilbert(x), x + 0j)
    with pytest.raises(ValueError, match="small enough to sum"):
        ee.hilbert(np.full(9000, 1e308))
