"""The exact transform against SciPy's FFT, at any length and in any pieces."""

import subprocess
import sys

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

LENGTHS = st.integers(1, 600) | st.integers(600, 5000) | st.integers(5000, 90_000)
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
@example(15_489, -1e4)
@example(16_384, 3)
@example(16_385, 3)
@example(65_536, 0)
@example(65_538, 0)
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


@given(
    LENGTHS | st.integers(65_537, 99_000),
    st.booleans(),
    st.lists(st.integers(0, 99_000), max_size=30),
)
def test_two_passes_over_any_blocks_change_no_bit(n, wrap, cuts):
    x = signals(n)[:3]
    blocks = np.split(x, sorted(cut % n for cut in cuts), axis=1)
    found = Transform("edo", n, wrap).in_two_passes(lambda: blocks, 2)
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


@pytest.mark.parametrize("dtype", LIMITS)
def test_every_radix_and_short_length(dtype):
    for n in [*range(1, 135), 2 * 17 * 64, 2 * 31 * 64, 1001, 1125, 2 * 11 * 13 * 7]:
        x = signals(n, 3, dtype)
        assert_within(ee.hilbert(x), scipy.signal.hilbert(x.astype(float)), x, LIMITS[dtype])


@pytest.mark.parametrize("dtype", LIMITS)
@pytest.mark.parametrize("n", [7, 66, 256, 701, 1000, 1001, 7680, 70_001])
@pytest.mark.parametrize("f", [ee.edo, ee.hilbert, ee.envelope])
def test_neighbours_threads_and_layout_change_no_bit(rng, f, n, dtype):
    x = (rng.standard_normal((37, n)) * 10.0 ** rng.integers(-6, 6, (37, 1))).astype(dtype)
    together = f(x, workers=3)
    for rows in (np.s_[0], np.s_[36], np.s_[5:8], np.s_[3:20]):
        assert_same(f(x[rows], workers=1), together[rows])
    assert_same(f(x.T.copy(), axis=0).T, together)
    assert_same(f(x, out=np.empty_like(together, order="F")), together)


@pytest.mark.parametrize("n", [300, 70_001])
@pytest.mark.parametrize("dtype", ["i2", ">i2", "u1", ">f8"])
def test_other_types_stored_time_first(rng, n, dtype):
    x = rng.integers(0, 200, (n, 21)).astype(dtype)
    assert_same(ee.edo(x, axis=0).T, ee.edo(x.T.astype(float, order="C")))
    assert_same(ee.edo(x[:, ::2], axis=0), ee.edo(x, axis=0)[:, ::2])


@pytest.mark.parametrize("n", [100, 257, 9000, 70_001])
def test_huge_values(n):
    x = np.full(n, 3e38, np.float32)
    assert_close(ee.hilbert(x), x + 0j, 1e-6)
    x = np.full((3, n), 1e308)
    x[0] = 1
    before = x.copy()
    for out in (None, x):
        with pytest.raises(ValueError, match="small enough to sum"):
            ee.envelope(x, out=out)
    assert_same(x, before)


@pytest.mark.parametrize(
    ("dtype", "size"), [("f4", 2e19), ("f4", 1e-23), ("f4", 1e33), ("f8", 1e200), ("f8", 1e-200)]
)
@pytest.mark.parametrize(("n", "fir"), [(3, None), (1000, None), (70_001, None), (999, 256)])
def test_an_envelope_whose_square_is_out_of_range(rng, dtype, size, n, fir):
    x, fir = rng.standard_normal((5, n)), fir and ee.design_hilbert(fir)
    scaled = (size * x).astype(dtype)
    found = ee.envelope(scaled, fir=fir, out=scaled)
    assert_close(found.astype(float) / size, reference.envelope(x, fir), LIMITS[dtype])


@pytest.mark.parametrize("error", [TypeError, ValueError])
def test_complex_input(error):
    with pytest.raises(error, match="real numbers"):
        ee.hilbert([1j, 2])


def test_passes_scipys_own_tests(tmp_path):
    (tmp_path / "swap.py").write_text(
        "import eegenergy\n"
        "def pytest_runtest_call(item):\n"
        "    item.module.hilbert = eegenergy.hilbert\n"
    )
    words = ["-p", "swap", "--pyargs", "scipy.signal.tests.test_signaltools::TestHilbert"]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", *words],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-3000:]
    assert " passed" in done.stdout
