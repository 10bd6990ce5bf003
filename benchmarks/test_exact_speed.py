"""The EDO beside the fastest FFT library. Both sides have two threads, and are given `out`."""

from functools import partial

import numpy as np
import pytest
import scipy.signal
from distributed import Client, LocalCluster

import bank_peers
import eegenergy as ee
import fft_peers
import numba_peers


def shaped(x, channels, length, dtype="f8"):
    return np.resize(x, (channels, length)).astype(dtype)


def exact(x):
    return partial(ee.edo, x, out=np.empty_like(x), workers=2)


@pytest.mark.parametrize(
    ("channels", "length", "dtype"),
    [
        (32, 921_600, "f8"),
        (32, 921_600, "f4"),
        (32, 54_016, "f8"),
        (65_536, 256, "f8"),
        (16_384, 1000, "f8"),
        (16_384, 1000, "f4"),
        (4096, 4096, "f8"),
        (2048, 7680, "f8"),
    ],
)
def test_over_the_fastest_fft(compare, report, x, channels, length, dtype):
    x = shaped(x, channels, length, dtype)
    theirs = np.empty_like(x)
    name, peer = fft_peers.fastest(x, theirs)
    np.testing.assert_allclose(exact(x)(), theirs, atol=1e-10 if dtype == "f8" else 1e-4)
    report(name)
    compare(exact(x), peer, samples=x.size)


# Smooth, odd, with large factors and prime; around each change of method; and a seeded sample.
LENGTHS = [64, 65, 78, 81, 125, 286, 625, 701, 1001, 1537, 2560, 16_001, 19_683, 20_001, 65_536]
LENGTHS += (2 ** np.random.default_rng(0).uniform(6, 16, 12)).astype(int).tolist()


@pytest.mark.filterwarnings("ignore:x has")
@pytest.mark.parametrize("length", sorted(LENGTHS))
def test_any_length(compare, report, x, length):
    channels = 1 << ((1 << 23) // length).bit_length() - 1
    test_over_the_fastest_fft(compare, report, x, channels, length, "f8")


@pytest.mark.parametrize("length", [1000, 7680])
def test_one_epoch_over_the_fastest_fft(compare, x, length):
    """One thread, and the peer's plan is made beforehand."""
    d = shaped(x, 1, length)
    transform = fft_peers.with_fftw(d.copy(), 1)
    ours = partial(ee.hilbert, d[0])
    compare(
        lambda: [ours().size for _ in range(200)], lambda: [transform().size for _ in range(200)]
    )


def test_500_lengths_once_each_over_scipy(compare, x):
    """Both sides keep fewer plans than that, so every call makes its own."""
    lengths = np.random.default_rng(0).permutation(np.arange(257, 2049))[:500]
    signals = [x[0, :n] for n in lengths]
    ours, theirs = (partial(map, f, signals) for f in (ee.hilbert, scipy.signal.hilbert))
    compare(lambda: list(ours()), lambda: list(theirs()), samples=lengths.sum())


@pytest.mark.parametrize(("dtype", "axis"), [("f8", 0), ("i2", 0), ("i2", -1)])
def test_as_stored_beside_float64_with_time_last(compare, x, dtype, axis):
    stored = np.moveaxis(99 * x, -1, axis).astype(dtype, order="C")
    edo = partial(ee.edo, workers=2)
    compare(partial(edo, stored, axis=axis), partial(edo, x), rounds=11, samples=x.size)


def test_float32_error_in_a_week(report):
    """Beside float64, on an offset, a square wave and a random walk, at 256 Hz."""
    n = 7 * 86_400 * 256
    noise = np.random.default_rng(0).standard_normal(n, np.float32)
    square = np.where(np.arange(n, dtype=np.int32) // 1_234_567 % 2, 1, -1)
    errors = []
    for signal in (noise - 1e4, square, noise.cumsum(dtype=float)):
        x = signal.astype(np.float32)
        error = ee.hilbert(x.astype(float)).imag - ee.hilbert(x).imag
        errors.append(f"{abs(error).max() / abs(x).max():.1e}")
    report(", ".join(errors))


def test_fir_over_the_same_taps(compare, report, x):
    out, fir = np.empty_like(x), ee.design_hilbert(256)
    analytic = 1j * fir.taps
    analytic[fir.taps.size // 2] += 1
    theirs = np.empty((len(x), 1, x.shape[1]))
    taps = np.convolve(analytic, [0.5, 0, -0.5])
    peers = {
        "overlap-save": bank_peers.overlap_save(x, [taps], out=theirs, squared=True, exact=True),
        "Numba": partial(numba_peers.fir_edo, x, fir.taps, theirs[:, 0]),
    }
    ours = partial(ee.edo, x, fir=fir, out=out, workers=2)
    for peer in peers.values():
        peer()
        np.testing.assert_allclose(ours()[:, 300:-300], theirs[:, 0, 300:-300], atol=1e-10)
    name = fft_peers.quickest(peers)
    report(name)
    compare(ours, peers[name], samples=x.size)


def test_fir_over_the_fastest_fft(compare, x):
    out = np.empty_like(x)
    ours = partial(ee.edo, x, fir=ee.design_hilbert(256), out=out, workers=2)
    compare(ours, fft_peers.fastest(x, out)[1], samples=x.size)


@pytest.mark.parametrize(("channels", "length"), [(546, 54_016), (32, 921_589), (1, 14_408_422)])
def test_awkward_length_beside_921600(compare, report, x, channels, length):
    other = shaped(x, channels, length)
    ours, usual = compare(exact(other), exact(x), rounds=21)
    report(f"{ours / other.size / (usual / x.size):.2f} times the time a sample")


def test_an_array_larger_than_the_cluster(report):
    """8 channels of three days, 4.2 GB, on two workers that may use 600 MB each."""
    import dask.array as da

    n, cycles = 66_355_200, 2_592_000  # a 10 Hz tone at 256 Hz
    tone = da.cos(2 * np.pi / n * (da.arange(n, chunks=250_000) * cycles % n))
    x = da.arange(1, 9, chunks=8)[:, None] * tone
    expected = (np.arange(1, 9)[:, None] * np.sin(2 * np.pi * cycles / n)) ** 2
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            memory_limit="600MB",
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster) as client,
    ):
        workers = set(client.scheduler_info()["workers"])
        error = abs(ee.edo(x)[:, 1:-1] - expected).max().compute() / expected.max()
        smooth = ee.energy(x, 256, band=(0.5, 40), smooth=1.5)[:, 9000:-9000]
        filtered = abs(smooth / expected - 1).max().compute()
        assert set(client.scheduler_info()["workers"]) == workers  # none was restarted
        spilled = client.run(
            lambda dask_worker: dask_worker.data.cumulative_metrics["disk-write", "bytes"]
        )
    assert error < 1e-12
    assert filtered < 1e-4
    report(
        f"{x.nbytes / 1e9:.1f} GB, error {error:.1e}, {sum(spilled.values()) / 1e6:.0f} MB spilled"
    )
