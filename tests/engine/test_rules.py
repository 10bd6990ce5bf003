"""Rules of shape, type, units, missing samples and errors that every array function keeps."""

import inspect
from functools import partial

import numpy as np
import pytest

import eegenergy as ee
from support import assert_close, assert_same

pytestmark = pytest.mark.kernels

FIR = ee.design_hilbert(256)
LOCAL = {
    "teager": ee.teager,
    "agarwal_gotman": ee.agarwal_gotman,
    "nleo": partial(ee.nleo, l=2, p=2, q=0, s=4),
    "power": partial(ee.energy, fs=256, operator="power"),
    "fir edo": partial(ee.edo, fir=FIR),
    "fir hilbert": partial(ee.hilbert, fir=FIR),
    "fir envelope": partial(ee.envelope, fir=ee.design_hilbert(256, latency=0.05, memory=0.4)),
    "smoothed": partial(ee.energy, fs=256, operator="teager", smooth=0.5),
}
EXACT = {"edo": ee.edo, "hilbert": ee.hilbert, "envelope": ee.envelope}
FILTERED = {
    "pipeline": partial(ee.energy, fs=256, fir=FIR, band=(1, 20), smooth=0.2),
    "exact pipeline": partial(ee.energy, fs=256, band=(1, 20), smooth=0.2),
}


def over(functions):
    return pytest.mark.parametrize("f", functions.values(), ids=functions)


every = over(LOCAL | EXACT | FILTERED)


@every
@pytest.mark.parametrize("dtype", ["f8", "f4"])
def test_any_layout_gives_the_same_bits(f, dtype, rng, tmp_path):
    x = rng.standard_normal((3, 7, 1900)).astype(dtype)
    expected = f(x)
    assert expected.shape == x.shape
    assert_same(f(x[1, 2]), expected[1, 2])
    assert_same(f(np.asfortranarray(x)), expected)
    assert_same(f(x.astype(x.dtype.newbyteorder())), expected)
    assert_same(f(x[::-1, :, ::-1].copy()[::-1, :, ::-1]), expected)
    assert_same(f(np.repeat(x, 2, -1)[..., ::2]), expected)
    assert_same(f(np.broadcast_to(x[0, 0], (5, 1900)))[4], expected[0, 0])
    for axis in (0, 1):
        moved = np.moveaxis(x, -1, axis).copy()
        assert_same(np.moveaxis(f(moved, axis=axis), axis, -1), expected)
    assert_same(f(x[0].T.copy()[:, 1:6], axis=0).T, expected[0, 1:6])

    unaligned = np.frombuffer(b"." + x.tobytes(), dtype, offset=1).reshape(x.shape)
    assert not unaligned.flags.aligned
    assert_same(f(unaligned), expected)
    np.save(tmp_path / "x.npy", x)
    assert_same(f(np.load(tmp_path / "x.npy", mmap_mode="r")), expected)


@every
def test_many_interleaved_channels(f, rng):
    x = rng.standard_normal((400, 131))
    assert_same(f(x, axis=0), f(x.T.copy()).T)


@every
@pytest.mark.parametrize("shape", [(0,), (1,), (2,), (3, 0), (0, 5), (3, 1), (3, 2)])
def test_tiny_inputs(f, shape):
    result = f(np.ones(shape))
    assert result.shape == shape
    assert np.isfinite(result).all()


@every
@pytest.mark.parametrize(
    "dtype", ["i1", "u1", "i2", ">i2", "u2", "i4", "u4", "i8", "u8", "f2", "?"]
)
def test_other_types_are_converted_first(f, dtype, rng):
    x = rng.integers(-30000, 30000, (2, 300)).astype(dtype)
    assert_same(f(x), f(x.astype(float)))
    assert_same(f(x.tolist()), f(x.astype(float)))


@every
def test_float32_stays_float32(f, rng):
    x = rng.standard_normal(3000).astype(np.float32)
    assert f(x).real.dtype == np.float32
    assert_close(f(x), f(x.astype(float)), 2e-6)


@over({"smoothed": LOCAL["smoothed"], "exact": partial(ee.energy, fs=256, smooth=0.1)} | FILTERED)
def test_with_a_filter_or_smoothing_float32_is_rounded_only_at_the_end(f, rng):
    x = (3e4 + rng.standard_normal(3000).cumsum()).astype(np.float32)
    assert_same(f(x), f(x.astype(float)).astype(np.float32))


@every
def test_the_unit_only_scales_the_result(f, rng):
    x = rng.standard_normal(1000)
    ratio = np.abs(f(2 * x)).max() / np.abs(f(x)).max()
    assert ratio in (2, 4)
    assert_same(f(x * 2.0**-40) * ratio**40, f(x))


@every
def test_out(f, rng):
    x = rng.standard_normal((3, 4000))
    original, expected = x.copy(), f(x)
    out = np.zeros((4000, 6), expected.dtype).T[::2]
    assert f(x, out=out) is out
    assert_same(out, expected)
    assert_same(x, original)

    shared = np.zeros((3, 4001), expected.dtype)
    for target in (shared[:, :-1], shared[:, 1:]):
        shared[:, :-1] = x
        assert_same(f(shared[:, :-1].real, out=target), expected)


@every
@pytest.mark.parametrize("shape", [(1, 700_001), (5, 150_003)])
def test_threads_change_no_bit(f, shape, rng):
    x = rng.standard_normal(shape)
    expected = f(x, workers=1)
    assert_same(f(x, workers=3), expected)
    assert_same(f(x.T.copy(), axis=0, workers=4).T, expected)


@over(LOCAL)
@pytest.mark.parametrize("fault", [np.nan, np.inf, 1e12])
def test_a_fault_stays_within_the_span(f, fault, rng):
    x = rng.standard_normal((2, 3000))
    expected = f(x)
    x[0, 1500] = fault
    channels, samples = np.nonzero(f(x) != expected)
    assert set(channels) == {0}
    assert abs(samples - 1500).max() <= 128


@over(EXACT | {"exact pipeline": FILTERED["exact pipeline"]})
@pytest.mark.parametrize("fault", [np.nan, -np.inf])
def test_the_exact_path_names_a_fault_and_the_advice(f, fault):
    x = np.zeros((3, 70_001))
    x[2, 70_000] = fault
    with pytest.raises(ValueError, match=r"channel 2, sample 70000.*fir=design_hilbert"):
        f(x)


MASKED = np.ma.masked_equal([1.0, 2.0, 3.0], 2.0)


@every
@pytest.mark.parametrize(
    ("x", "options", "error", "message"),
    [
        ([1j, 2], {}, TypeError, "x must hold real numbers, got dtype complex128"),
        (["1", "2"], {}, TypeError, "x must hold real"),
        ([1, None], {}, TypeError, "x must hold real"),
        ([[1, 2], [3]], {}, ValueError, "rectangular"),
        (3.0, {}, ValueError, "at least one dimension"),
        (MASKED, {}, ValueError, "masked"),
        ([MASKED, MASKED], {}, ValueError, "masked"),
        ([1.0], {"axis": 1}, ValueError, "axis must be from -1 to 0, got 1"),
        ([1.0], {"workers": 0}, ValueError, "workers must be from 1"),
        ([1.0], {"workers": 1.5}, TypeError, "workers must be an integer"),
        ([1.0], {"out": [0.0]}, TypeError, "out must be a plain NumPy array"),
        ([1.0], {"out": np.zeros(1, int)}, TypeError, "out must have dtype"),
    ],
)
def test_errors_name_the_cause(f, x, options, error, message):
    with pytest.raises(error, match=message):
        f(x, **options)


def test_unusable_out():
    x = np.ones(4)
    with pytest.raises(ValueError, match=r"shape \(4,\), got \(5,\)"):
        ee.teager(x, out=np.ones(5))
    with pytest.raises(ValueError, match="writeable"):
        ee.teager(x, out=np.broadcast_to(1.0, 4))
    with pytest.raises(ValueError, match="overlap itself"):
        ee.teager(x, out=np.lib.stride_tricks.as_strided(np.ones(4), strides=(0,)))


def test_public_functions_have_signatures():
    for f in (ee.edo, ee.hilbert, ee.envelope, ee.teager, ee.agarwal_gotman, ee.nleo, ee.energy):
        assert {"x", "axis", "out", "workers"} <= set(inspect.signature(f).parameters)
