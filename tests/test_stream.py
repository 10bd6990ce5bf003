"""Streams equal the one-shot call, whatever happens to them on the way."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eegenergy as ee
from support import assert_same, in_chunks

pytestmark = pytest.mark.kernels

LONG = ee.design_hilbert(256)
FILTERS = [
    LONG,
    ee.design_hilbert(256, latency=0.03),
    ee.design_hilbert(256, latency=4),
    ee.design_hilbert(256, latency=0.1, method="window"),
    ee.HilbertFilter.from_taps([0.5], 0),
]
SIZES = st.lists(st.sampled_from([0, 1, 1, 2, 3, 8, 31, 127, 400, 1700]), max_size=25)


@pytest.mark.parametrize("operator", ["edo", "teager", "agarwal_gotman", "envelope", "power"])
@given(
    fir=st.sampled_from(FILTERS),
    band=st.sampled_from([None, None, (0.5, 20)]),
    smooth=st.sampled_from([None, None, 0.02, 1.5]),
    absolute=st.booleans(),
    dtype=st.sampled_from(["float64", "float32"]),
    channels=st.sampled_from([1, 2, 5, 19]),
    n=st.sampled_from([0, 1, 2, 100, 129, 4000]),
    sizes=SIZES,
    gap=st.booleans(),
)
def test_any_chunking(operator, fir, band, smooth, absolute, dtype, channels, n, sizes, gap):
    x = np.random.default_rng(n).standard_normal((channels, n)).astype(dtype)
    if gap:
        x[0, n // 3 : n // 3 + 2] = np.nan
    options = {"band": band, "smooth": smooth, "absolute": absolute}
    if operator in ("edo", "envelope"):
        options["fir"] = fir
    expected = ee.energy(x, 256, operator=operator, zero_phase=False, **options)
    stream = ee.Stream(operator, channels, fs=256, dtype=dtype, **options)
    assert_same(np.hstack(in_chunks(stream, x, sizes)), expected)
    assert_same(np.hstack(in_chunks(stream, x, sizes[::-1])), expected)  # flush has reset it


@given(st.sampled_from(FILTERS), st.sampled_from(["f4", "f8"]), st.sampled_from([1, 6]), SIZES)
def test_analytic_signal(fir, dtype, channels, sizes):
    x = np.random.default_rng(1).standard_normal((channels, 2500)).astype(dtype)
    stream = ee.Stream("hilbert", channels, fir=fir, dtype=dtype)
    assert_same(np.hstack(in_chunks(stream, x, sizes)), ee.hilbert(x, fir=fir))


@pytest.mark.parametrize(
    ("operator", "options", "delay"),
    [
        ("edo", {}, 128),
        ("envelope", {}, 127),
        ("teager", {}, 1),
        ("agarwal_gotman", {}, 0),
        ("power", {"smooth": 1.5, "band": (1, 20)}, 191),
    ],
)
def test_exactly_delay_samples_are_held_back(operator, options, delay):
    stream = ee.Stream(operator, 1, fs=256, **options)
    assert stream.delay == delay
    assert [stream.process([1.0]).size for _ in range(delay + 3)] == [0] * delay + [1] * 3
    assert stream.flush().shape == (delay,)


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda s: pickle.loads(pickle.dumps(s))]
)
@pytest.mark.parametrize("cut", [0, 1, 100, 777])
@pytest.mark.parametrize("options", [{"dtype": "f4"}, {"band": (1, 20), "smooth": 0.3}])
def test_copies_go_on_independently(rng, duplicate, cut, options):
    x = rng.standard_normal((5, 1500))
    stream = ee.Stream("edo", 5, fs=256, **options)
    stream.process(x[:, :cut])
    twin = duplicate(stream)
    expected = np.hstack(in_chunks(stream, x[:, cut:], []))
    assert_same(np.hstack(in_chunks(twin, x[:, cut:], [3, 40])), expected)


def test_rejected_chunks_and_reset_leave_no_trace(rng):
    x = rng.standard_normal((2, 600))
    stream = ee.Stream("edo", 2, fir=LONG)
    stream.process(np.full((2, 300), np.nan))
    stream.reset()
    first = stream.process(x[:, :300])
    for bad in (x.T, x[0], x * 1j, np.ma.masked_less(x, 0)):
        with pytest.raises((ValueError, TypeError), match="chunk"):
            stream.process(bad)
    assert_same(np.hstack([first, *in_chunks(stream, x[:, 300:], [])]), ee.edo(x, fir=LONG))


def test_long_chunks_on_several_threads(rng):
    x = rng.standard_normal((19, 250_000))
    stream = ee.Stream("edo", 19, fir=LONG, workers=3)
    assert_same(np.hstack(in_chunks(stream, x, [7])), ee.edo(x, fir=LONG))


def test_threads_cannot_corrupt_one_stream(rng):
    chunk = rng.standard_normal((4, 5000))
    stream = ee.Stream("edo", 4, fir=LONG)
    expected = [stream.process(chunk).tobytes() for _ in range(200)]
    stream.reset()
    with ThreadPoolExecutor(4) as pool:
        found = [out.tobytes() for out in pool.map(stream.process, [chunk] * 200)]
    assert sorted(found) == sorted(expected)


def test_threads_with_a_stream_each(rng):
    signals = rng.standard_normal((4, 3, 100_000))

    def work(x):
        return np.hstack(in_chunks(ee.Stream("edo", 3, fir=LONG), x, [5000] * 19))

    with ThreadPoolExecutor(4) as pool:
        assert_same(np.array(list(pool.map(work, signals))), ee.edo(signals, fir=LONG))


@pytest.mark.parametrize(
    ("args", "options", "message"),
    [
        (("edo", 1), {}, "needs a FIR filter"),
        (("tkeo", 1), {}, "operator must be one of"),
        (("teager", 0), {}, "n_channels must be from 1 to 65536"),
        (("teager", 10**9), {}, "n_channels must be from 1 to 65536"),
        (("teager", 1), {"smooth": 1}, "fs must be given with smooth"),
        (("teager", 1), {"band": (1, 2)}, "fs must be given with band"),
        (("teager", 1), {"dtype": int}, "dtype must be float32 or float64"),
        (("teager", 60_000), {"fs": 256, "smooth": 3600}, "GiB of state"),
        (("hilbert", 1), {"fs": 256, "absolute": True}, "use the operator 'envelope'"),
    ],
)
def test_bad_settings(args, options, message):
    with pytest.raises(ValueError, match=message):
        ee.Stream(*args, **options)


@pytest.mark.kernels
@pytest.mark.parametrize("channels", [3, 19, 37])
@pytest.mark.parametrize(
    ("operator", "dtype"), [("edo", "f8"), ("hilbert", "f4"), ("teager", "f8")]
)
def test_live_chunks_and_long_ones_in_turn(channels, operator, dtype):
    x = np.random.default_rng(channels).integers(-99, 99, (channels, 3000)).astype(dtype)
    stream = ee.Stream(operator, channels, fs=256, dtype=dtype)
    whole = np.hstack([stream.process(x), stream.flush()])
    assert_same(np.hstack(in_chunks(stream, x, [9] * 30 + [300, 1100] + [1, 16] * 20)), whole)


def test_only_a_band_filter_has_a_group_delay():
    assert ee.Stream("teager", 1).group_delay == 0
    assert "group delay 52" in repr(ee.Stream("teager", 1, fs=256, band=(8, 12)))
