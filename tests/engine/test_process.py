"""Imports, forks, signals and the GIL, each in a process of its own."""

import pytest

from support import run_python

BLOCK_EXTRAS = "import sys; sys.modules.update(matplotlib=None, mne=None, distributed=None)\n"


def test_importing_loads_no_extra():
    result = run_python(
        "import sys, eegenergy, eegenergy.cli, eegenergy.compat; print(*sys.modules)"
    )
    loaded = set(result.stdout.split())
    assert "eegenergy.cli" in loaded
    assert not loaded & {"matplotlib", "mne", "dask", "distributed", "numba"}


@pytest.mark.parametrize("extra", ["plot", "mne", "dask"])
def test_a_missing_extra_names_its_command(extra):
    result = run_python(f"{BLOCK_EXTRAS}import eegenergy.{extra}")
    assert f'pip install "eegenergy[{extra}]"' in result.stderr


@pytest.mark.posix
def test_threads_then_fork_then_threads():
    result = run_python("""
        import os, numpy as np, eegenergy as ee
        x = np.random.default_rng(0).standard_normal((4, 200_000))
        def work():
            return [
                ee.edo(x, fir=ee.design_hilbert(256), workers=2),
                ee.edo(x, workers=2),
                ee.edo(x[0], workers=2),
                ee.memd(x[:, :9000], max_imfs=1, workers=2).imfs,
            ]
        before = work()
        if (child := os.fork()) == 0:
            os._exit(0 if all(map(np.array_equal, before, work())) else 1)
        print(os.waitpid(child, 0)[1], all(map(np.array_equal, before, work())))
    """)
    assert result.stdout == "0 True\n", result.stderr


# Left alone, each call would outlast the helper's time limit many times over.
@pytest.mark.parametrize(
    "call",
    [
        "ee.edo(x, fir=fir, workers=1)",
        "ee.edo(x, fir=fir, workers=2)",
        "ee.filter_hilbert(np.broadcast_to(x[0], (9999, x.shape[1])), 256, 'delta', decim=999)",
        "ee.emd(x[:, :200_000], s_number=1000, s_tolerance=0, max_iterations=10**6)",
        "ee.iceemdan(x[0, :200_000], trials=4, s_number=1000, s_tolerance=0, max_iterations=10**6)",
        "ee.memd(x[:, :200_000], s_number=1000, s_tolerance=0, max_iterations=10**6)",
        "ee.dynamic_memd_energy(np.broadcast_to(x[0], (32, x.shape[1])), 256)",
    ],
)
@pytest.mark.posix
def test_ctrl_c_stops_a_long_call(call):
    result = interrupted(call)
    assert result.stdout == "stopped\n", result.stderr


@pytest.mark.posix
def test_ctrl_c_leaves_a_stream_as_it_was():
    result = interrupted(
        "stream.process(x)",
        first="stream = ee.Stream('edo', 4, fir=fir); stream.process(x[:, :200]); "
        "before = pickle.dumps(stream)",
        then="print(pickle.dumps(stream) == before)",
    )
    assert result.stdout == "stopped\nTrue\n", result.stderr


def interrupted(call, first="", then=""):
    """What is slow to prepare comes before the timer, and only if the call uses it."""
    return run_python(f"""
        import os, pickle, signal, threading, numpy as np, eegenergy as ee
        signal.signal(signal.SIGINT, signal.default_int_handler)
        rng = np.random.default_rng(0)
        x = np.broadcast_to(rng.standard_normal(20_000_000), (4, 20_000_000))
        if {"fir" in call + first}:
            fir = ee.HilbertFilter.from_taps(rng.standard_normal(200_000), 100)
        if {"memd" in call}:
            ee.sphere_directions(4)
        {first}
        # The timer is a Python thread, so it fires only if the call lets go of the GIL.
        threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
        try:
            {call}
        except KeyboardInterrupt:
            print("stopped")
        {then}
    """)
