"""Lazy arrays, and many files on a cluster of two worker processes on this machine."""

import os
import signal
import subprocess
import sys
import time
from functools import partial

import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster
from hypothesis import given, settings
from hypothesis import strategies as st

import eegenergy as ee
from edf_files import edf_bytes
from eegenergy._engine.operator_table import OPERATORS, TABLE
from eegenergy._engine.threads import thread_count
from eegenergy.cli import main
from eegenergy.synthetic import burst_recording
from support import assert_close, assert_same, run_python

X = np.random.default_rng(0).standard_normal((3, 1500))
LOCAL = [
    ee.teager,
    ee.agarwal_gotman,
    partial(ee.nleo, l=0, p=0, q=9, s=-9),
    partial(ee.energy, fs=256, operator="power"),
    partial(ee.edo, fir=ee.design_hilbert(256)),
    partial(ee.edo, fir=ee.design_hilbert(256, latency=0.03)),
    partial(ee.hilbert, fir=ee.design_hilbert(256, latency=0.1)),
    partial(ee.envelope, fir=ee.design_hilbert(256, latency=4)),
    partial(ee.hilbert, fir=ee.design_rhythm(64, "alpha", delay=-0.05)),
]


@pytest.mark.parametrize("f", LOCAL)
@given(
    st.sets(st.integers(1, 1499), max_size=8), st.sampled_from(["f8", "f4", "i2"]), st.booleans()
)
def test_any_chunks_give_the_same_bits(f, cuts, dtype, transposed):
    x = (100 * X).astype(dtype)
    lazy = da.from_array(x, chunks=((1, 2), tuple(np.diff([0, *sorted(cuts), 1500]).tolist())))
    result = f(lazy.T, axis=0).T if transposed else f(lazy)
    assert isinstance(result, da.Array)
    assert result.dtype == f(x).dtype
    assert_same(result.compute(scheduler="synchronous"), f(x))


@pytest.mark.parametrize("window", [2, 7, 8])
@pytest.mark.parametrize("operator", OPERATORS)
def test_each_operator_and_its_smoothing_reach_across_chunks(operator, window):
    fir = ee.design_hilbert(64, latency=0.1) if TABLE[operator].has_hilbert else None
    f = partial(ee.energy, fs=64, operator=operator, fir=fir, smooth=window / 64)
    assert_close(f(da.from_array(X, chunks=(3, 400))).compute(scheduler="synchronous"), f(X))


LONG = 6e4 + np.random.default_rng(1).standard_normal((3, 80_001)).cumsum(axis=1)
ENERGY = partial(ee.energy, fs=256)


@pytest.mark.parametrize(
    "f",
    [
        ee.edo,
        ee.hilbert,
        partial(ee.envelope, wrap=False),
        partial(ENERGY, band=(0.5, 20), smooth=1.5),
        partial(ENERGY, operator="teager", band="alpha", zero_phase=False),
        partial(ENERGY, fir=ee.design_hilbert(256), band=(2, 20), smooth=1),
    ],
)
@settings(max_examples=8)
@given(st.sets(st.integers(1, 80_000), max_size=8), st.sampled_from(["f8", "f4"]))
def test_the_exact_path_band_and_smooth_in_chunks_of_time(f, cuts, dtype):
    x = LONG.astype(dtype)
    lazy = da.from_array(x.T, chunks=(tuple(np.diff([0, *sorted(cuts), 80_001]).tolist()), 2))
    result = f(lazy, axis=0)
    found = result.compute(scheduler="synchronous").T
    assert result.dtype == found.dtype == f(x).dtype
    assert_close(found, f(x), 1e-14 if dtype == "f8" else 1e-7)


@pytest.mark.parametrize("options", [{"scale_to": 512}, {"smooth": 2 / 256}])
@pytest.mark.parametrize("n", [1500, 80_001])
def test_what_follows_the_exact_transform_in_chunks(options, n):
    lazy = ENERGY(da.from_array(LONG[:, :n], chunks=(3, n // 2 + 1)), **options)
    assert_close(lazy.compute(scheduler="synchronous"), ENERGY(LONG[:, :n], **options))
    assert lazy.numblocks[-1] == (1 if n == 1500 else 2)  # only a short signal is held whole


def test_errors_name_the_cause():
    x = LONG.copy()
    x[2, 30_000] = np.nan
    for chunks in [(1, -1), (2, 7000)]:
        with pytest.raises(ValueError, match="channel 2, sample 30000,"):
            ee.edo(da.from_array(x, chunks=chunks)).compute(scheduler="synchronous")
    chosen = da.from_array(np.array([True, False, True]))
    with pytest.raises(ValueError, match="known chunk sizes"):
        ee.teager(da.from_array(X, chunks=500)[chosen])
    assert_same(ee.edo(da.from_array(X, chunks=(1, -1))[chosen]).compute(), ee.edo(X[::2]))
    assert_same(ee.edo(da.from_array(X, chunks=100)).compute(), ee.edo(X))
    with pytest.raises(TypeError, match="real numbers"):
        ee.teager(da.from_array(X * 1j))


@pytest.fixture
def client():
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


def test_workers_use_one_thread_each(client):
    assert client.submit(thread_count, None).result() == 1
    assert client.submit(thread_count, 2).result() == 2
    f = LOCAL[4]
    assert_same(client.compute(f(da.from_array(X, chunks=400))).result(), f(X))
    for lazy in (
        da.from_array(LONG, chunks=9000),
        client.persist(da.from_array(LONG, chunks=9000)),
    ):
        assert_same(client.compute(ee.edo(lazy)).result(), ee.edo(LONG))


@pytest.mark.posix
@pytest.mark.parametrize("command", ["bursts", "dmemd"])
def test_a_killed_worker_changes_no_result(client, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()
    for seed in range(8):
        digital = 2 * burst_recording(60, n_channels=3, seed=seed).x
        (tmp_path / f"in/{seed}.edf").write_bytes(edf_bytes(digital, "ABC", fs=256))
    (tmp_path / "in/bad.edf").write_text("nonsense")
    assert main([command, "in", "-o", "here"]) == 1

    pids = client.run(os.getpid)
    victim = min(pids)
    os.kill(pids[victim], signal.SIGSTOP)  # so that it dies for certain with work in hand
    arguments = [command, "in", "-o", "there", "--scheduler", client.scheduler.address]
    with subprocess.Popen(
        [sys.executable, "-m", "eegenergy", *arguments], stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            while process.poll() is None and not client.processing()[victim]:
                time.sleep(0.02)
            assert process.poll() is None
        finally:
            os.kill(pids[victim], signal.SIGKILL)
        errors = process.communicate(timeout=120)[1]
    assert process.returncode == 1
    assert "1 of 9 files failed" in errors
    here, there = (
        {p.name: p.read_bytes() for p in (tmp_path / d).iterdir()} for d in ("here", "there")
    )
    assert len(here) == 16
    assert there == here


def test_under_query_planning():
    pytest.importorskip("dask", minversion="2025.12")
    done = run_python(
        """
        import dask.array as da, numpy as np, eegenergy as ee
        x = np.random.default_rng(0).standard_normal((2, 30_000))
        for call in (
            ee.teager,
            ee.edo,
            lambda x, **axis: ee.energy(x, 250, fir=ee.design_hilbert(250), rate=3, **axis),
            lambda x, **axis: ee.filter_hilbert(x, 250, ["alpha", "beta"], decim=4, **axis),
        ):
            for values, axis in ((x, -1), (x.T, 0)):
                lazy = da.from_array(values, chunks=7000)
                result = call(lazy, axis=axis)
                assert type(result).__module__.startswith("dask.array._array_expr"), type(result)
                np.testing.assert_allclose(result.compute(), call(values, axis=axis), atol=1e-9)
        """,
        DASK_ARRAY__QUERY_PLANNING="True",
    )
    assert done.returncode == 0, done.stderr
