"""Short calls, live chunks and single channels, where overheads would show."""

import itertools
import time
from functools import partial

import numpy as np
import pytest

import eegenergy as ee
import numba_peers
from eegenergy.compat.edo import gen_edo
from eegenergy.reference import fft_recipe

FIR = ee.design_hilbert(256)


def over_epochs(function, x):
    epochs = list(x[0, : 256 * 500].reshape(-1, 256))

    def run():
        for epoch in epochs:
            function(epoch)

    return run


def test_teager_beside_numpy(compare, x):
    peer = over_epochs(lambda e: e[1:-1] * e[1:-1] - e[:-2] * e[2:], x)
    compare(over_epochs(ee.teager, x), peer, rounds=41, samples=500)


@pytest.mark.parametrize("function", [ee.edo, gen_edo])
def test_exact_over_scipy(compare, x, function):
    compare(over_epochs(function, x), over_epochs(fft_recipe, x), rounds=21, samples=500)


def toeplitz_matrix():
    reach = FIR.taps.size + 1
    # The derivative is folded into the taps, and one product gives it and its transform.
    matrix = np.zeros((reach + 8, 16))
    for n in range(8):
        matrix[n : n + reach + 1, n] = np.convolve(FIR.taps, [0.5, 0, -0.5])[::-1]
        matrix[n + reach // 2 + np.array([-1, 1]), n + 8] = -0.5, 0.5
    history, head = np.zeros((32, 2 * reach + 8)), 0

    def peer(chunk):
        nonlocal head
        if head > reach:
            history[:, :reach], head = history[:, head : head + reach], 0
        history[:, head + reach : head + reach + 8] = chunk
        both = history[:, head : head + reach + 8] @ matrix
        head += 8
        both *= both
        return both[:, :8] + both[:, 8:]

    return peer


def numba_ring():
    weights = FIR.taps[FIR.taps.size // 2 + 1 :: 2].copy()
    ring, last, heads = np.zeros((512, 32)), np.zeros((2, 32)), itertools.count(0, 8)
    return lambda chunk: numba_peers.live_edo(chunk, weights, ring, last, next(heads))


@pytest.mark.parametrize("make_peer", [toeplitz_matrix, numba_ring])
def test_live_chunks(report, x, make_peer):
    chunks = [x[:, start : start + 8].copy() for start in range(0, 8 * 20_000, 8)]
    stream, peer = ee.Stream("edo", 32, fir=FIR), make_peer()
    times, last = {stream.process: [], peer: []}, {}
    for first in range(0, len(chunks), 1000):
        for process, taken in times.items():
            for chunk in chunks[first : first + 1000]:
                start = time.perf_counter()
                last[process] = process(chunk)
                taken.append(time.perf_counter() - start)
    np.testing.assert_allclose(*last.values(), atol=1e-12)
    ours, theirs = (1e6 * np.percentile(taken, [50, 99.9]) for taken in times.values())
    report(
        f"median {ours[0]:.1f} against {theirs[0]:.1f} µs, {theirs[0] / ours[0]:.1f} times the "
        f"speed; 99.9th percentile {ours[1]:.0f} against {theirs[1]:.0f} µs"
    )


@pytest.mark.parametrize("zero_phase", [False, True])
def test_one_channel_beside_32(compare, x, zero_phase):
    energy = partial(
        ee.energy, fs=256, fir=FIR, band=(0.5, 20), zero_phase=zero_phase, smooth=1.5, workers=2
    )
    compare(partial(energy, x.ravel()), partial(energy, x), rounds=9, samples=x.size)
