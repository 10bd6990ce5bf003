"""Each benchmark times eegenergy beside a peer in the same run, and reports the ratio.

Nothing here asserts a speed. The two sides take turns, so that a busy machine slows both.
"""

import contextlib
import os
import statistics
import time
from pathlib import Path

import numpy as np
import pytest

import eegenergy as ee

_TABLES = {}  # rows, by file


@pytest.fixture(scope="session")
def x():
    """32 channels of one hour at 256 Hz; synthetic."""
    return np.random.default_rng(0).standard_normal((32, 921_600))


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("EEGENERGY_DATA"):
        pytest.skip("needs the public recordings: set EEGENERGY_DATA to their folder")
    return Path(os.environ["EEGENERGY_DATA"])


@pytest.fixture
def cores(request):
    """Holds this process and its children to that many cores; one is fair to a one-thread peer."""
    allowed = os.sched_getaffinity(0)
    hold_threads_to(sorted(allowed)[: request.param])
    yield
    hold_threads_to(allowed)


def hold_threads_to(cores):
    for thread in os.listdir("/proc/self/task"):  # the peers keep pools
        with contextlib.suppress(ProcessLookupError):
            os.sched_setaffinity(int(thread), cores)


@pytest.fixture
def report(request):
    rows = _TABLES.setdefault(request.path.name, [])
    return lambda text: rows.append(f"| {request.node.name.removeprefix('test_')} | {text} |")


def seconds(call):
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


@pytest.fixture
def compare(benchmark, report):
    """Time `ours` with pytest-benchmark, and `peer` before each round. Returns both medians.

    `switch` is called, untimed, with False before the peer and with True after it.
    """

    def run(ours, peer, *, rounds=15, peer_rounds=None, samples=None, switch=lambda ours: None):
        peer_times = []

        def time_peer():
            if len(peer_times) < (peer_rounds or rounds):
                switch(False)
                peer_times.append(seconds(peer))
                switch(True)
            ours()  # so that ours does not pay for the memory that the peer has just released

        benchmark.pedantic(ours, setup=time_peer, rounds=rounds)
        mine, theirs = benchmark.stats.stats.median, statistics.median(peer_times)
        benchmark.extra_info.update(peer_median=theirs, speedup=theirs / mine)
        scale, unit = (1e9 / samples, "ns/sample") if samples else (1e3, "ms")
        report(
            f"{mine * scale:.2f} against {theirs * scale:.2f} {unit}: "
            f"{theirs / mine:.2f} times the speed, {mine / theirs:.2f} times the time"
        )
        return mine, theirs

    return run


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section(f"ratios ({ee.simd()} kernels)")
    for name, rows in _TABLES.items():
        for line in ("", f"| {name} | Result |", "|---|---|", *rows):
            terminalreporter.write_line(line)
