"""The operators, the pipeline and live streams."""

from functools import partial

import numpy as np
import pytest
import scipy.ndimage
import scipy.signal

import eegenergy as ee
import peak_memory
from eegenergy.latency.fft_rivals import oaconvolve_edo
from eegenergy.reference import fft_recipe, prefilter

FIR = ee.design_hilbert(256)


def fir_edo(x, fir=FIR, workers=2, **options):
    return partial(ee.edo, x, fir=fir, workers=workers, **options)


@pytest.mark.parametrize("workers", [2, 1])
def test_fir_over_scipy(compare, x, workers):
    compare(fir_edo(x, workers=workers), partial(fft_recipe, x), rounds=7, samples=x.size)


@pytest.mark.parametrize("workers", [2, 1])
def test_exact_over_scipy(compare, x, workers):
    compare(fir_edo(x, None, workers), partial(fft_recipe, x), rounds=5, samples=x.size)


def test_fir_beside_a_copy(compare, x):
    compare(fir_edo(x), x.copy, rounds=41, samples=x.size)


def test_2047_taps_beside_255(compare, x):
    compare(fir_edo(x, ee.design_hilbert(2048)), fir_edo(x), rounds=41, samples=x.size)


def test_float32_over_float64(compare, x):
    compare(fir_edo(x.astype(np.float32)), fir_edo(x), rounds=41, samples=x.size)


@pytest.mark.parametrize("channels", [32, 1])
def test_two_threads_over_one(compare, x, channels):
    x = x.reshape(channels, -1)
    compare(fir_edo(x), fir_edo(x, workers=1), rounds=41, samples=x.size)


def test_time_first_beside_time_last(compare, x):
    compare(fir_edo(x.T.copy(), axis=0), fir_edo(x), rounds=41, samples=x.size)


def test_ten_times_the_length_beside_ten_calls(compare, x):
    long = np.tile(x, 10)
    compare(fir_edo(long), lambda: [fir_edo(x)().size for _ in range(10)], samples=long.size)


def test_teager_over_numba(compare, x):
    numba = pytest.importorskip("numba")

    @numba.njit(parallel=True)
    def loop(x, out):
        for c in numba.prange(x.shape[0]):
            out[c, 0] = out[c, -1] = 0
            for n in range(1, x.shape[1] - 1):
                out[c, n] = x[c, n] * x[c, n] - x[c, n - 1] * x[c, n + 1]

    numba.set_num_threads(min(2, numba.get_num_threads()))
    out = np.empty_like(x)
    loop(x, out)
    np.testing.assert_array_equal(out, ee.teager(x))
    ours = partial(ee.teager, x, out=out, workers=2)
    compare(ours, partial(loop, x, out), rounds=41, samples=x.size)


def test_pipeline_over_scipy(compare, x):
    def peer():
        filtered = prefilter(x, ee.design_prefilter(256, (0.5, 20)), zero_phase=False)
        return scipy.ndimage.uniform_filter1d(oaconvolve_edo(filtered, FIR), 384)

    ours = partial(
        ee.energy, x, 256, fir=FIR, band=(0.5, 20), zero_phase=False, smooth=1.5, workers=1
    )
    np.testing.assert_allclose(ours()[:, 200:-200], peer()[:, 200:-200], rtol=1e-8)
    compare(ours, peer, rounds=7, samples=x.size)


def test_a_second_thread_for_one_filtered_channel(compare, x):
    """The filter cannot be cut in time, so the threads take turns at it."""
    options = {"fir": FIR, "band": (0.5, 20), "zero_phase": False, "smooth": 1.5}
    call = partial(ee.energy, x.ravel(), 256, **options)
    compare(partial(call, workers=2), partial(call, workers=1), rounds=7, samples=x.size)


@pytest.mark.parametrize(
    ("call", "length"),
    [
        ("ee.edo(x, fir=fir, workers=2)", 921_600),
        ("ee.edo(x, fir=fir, workers=2)", 9_216_000),
        ("ee.edo(x, workers=2)", 921_600),
        ("ee.reference.fft_recipe(x)", 921_600),
    ],
)
def test_memory_beyond_input_and_output(report, call, length):
    _, extra = peak_memory.run(
        "import numpy as np, scipy.signal, eegenergy as ee\n"
        f"fir, x = ee.design_hilbert(256), np.ones((32, {length}))\n"
        f"before = peak()\n{call}\nprint(peak() - before - x.nbytes)"
    )
    report(f"{int(extra) / 1e6:.1f} MB, {int(extra) / (8 * length):.1f} channels' worth")
