"""The EDO beside the fastest FFT library. Both sides have two threads, and are given `out`."""

from functools import partial

import numpy as np
import pytest
from distributed import Client, LocalCluster

import eegenergy as ee
import fft_peers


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
        (4096, 4096, "f8"),
        (16_384, 1000, "f8"),
        (16_384, 1000, "f4"),
        (65_536, 256, "f8"),
    ],
)
def test_over_the_fastest_fft(compare, report, x, channels, length, dtype):
    x = shaped(x, channels, length, dtype)
    theirs = np.empty_like(x)
    name, peer = fft_peers.fastest(x, theirs)
    np.testing.assert_allclose(exact(x)(), theirs, atol=1e-10 if dtype == "f8" else 1e-4)
    report(name)
    compare(exact(x), peer, samples=x.size)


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
