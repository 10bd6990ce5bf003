"""The routes for short arrays and for single channels give the bits of the general one."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import eegenergy as ee
from support import assert_same

pytestmark = pytest.mark.kernels

FIR = ee.design_hilbert(256, latency=0.1)
X = np.random.default_rng(0).integers(-50, 50, 1_300_000).cumsum() / 4 + 1000


@pytest.mark.parametrize(
    "function",
    [ee.teager, ee.edo, ee.hilbert, partial(ee.envelope, wrap=False)]
    + [partial(f, fir=FIR) for f in (ee.edo, ee.hilbert)],
)
@settings(max_examples=20)
@given(st.integers(1, 5000), st.sampled_from(["f8", "f4"]), st.sampled_from([1, 2, -1]))
def test_short_arrays(function, length, dtype, step):
    x = X[: 3 * length].astype(dtype).reshape(3, length)[:, ::step]
    expected = function(x, axis=1)  # any axis but -1 goes the long way
    assert_same(function(x), expected)
    assert_same(function(x[1]), expected[1])


@pytest.mark.parametrize("options", [{"axis": -1.0}, {"workers": 0}, {"workers": True}, {"out": 1}])
def test_short_arrays_are_still_checked(options):
    with pytest.raises((TypeError, ValueError), match=next(iter(options))):
        ee.teager(X[:9], **options)


@pytest.mark.parametrize("zero_phase", [False, True])
@pytest.mark.parametrize("channels", [1, 3])
def test_few_channels(zero_phase, channels):
    x = X[: len(X) // channels * channels].reshape(channels, -1).copy()
    x[0, [65_500, 131_071, 200_000]] = np.nan
    x[0, 250_000:270_000] = 0
    energy = partial(ee.energy, fs=256, fir=FIR, band=(4, 20), smooth=1.5, zero_phase=zero_phase)
    among_many = energy(np.vstack([x, *[x[:1]] * 4]), workers=1)[:channels]
    for workers in (1, 2, 5):
        assert_same(energy(x, workers=workers), among_many)
