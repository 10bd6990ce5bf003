"""Seeded clocks that mix rounding, jitter, packets, losses, pauses and stray stamps."""

import numpy as np
import pytest

from eegenergy.io.time.clock import read_timing


def estimate(stamps):
    fit = read_timing(lambda a, b: stamps[a:b], len(stamps)).choose(1, None)
    return 1 / fit.period, [cut.start for cut in fit.cuts[1:]]


def made_clock(seed):
    """The stamps, the rate, the packet's size, and the rows that follow missing time."""
    rng = np.random.default_rng(seed)
    fs = rng.choice([128, 200, 250, 256, 500, 1000, 2048])
    packet = rng.choice([1, 6, 12, 20])
    count = int(rng.choice([6000, 30_000, 150_000], p=[0.5, 0.45, 0.05])) // packet
    true = np.arange(count * packet).reshape(count, packet) / fs
    if rng.random() < 0.5:
        true[rng.integers(count // 4, count // 2) :] += rng.uniform(2, 90)
    jitter = rng.choice([0, 0.02, 0.05]) * packet / fs
    style = rng.choice(["counted back", "shared", "on arrival"])
    within = {"counted back": true, "shared": true[:, -1:] + 0 * true}
    stamps = within.get(style, true[:, -1:] + 1e-5 * np.arange(packet))
    stamps = stamps + rng.normal(0, jitter, (count, 1)) + rng.choice([0, 1.7e9])
    kept = rng.random(count) >= rng.choice([0, 0.005, 0.05]) * (packet > 1)
    kept[:8] = kept[-8:] = True
    true, stamps = true[kept].ravel(), stamps[kept].ravel()
    if rng.random() < 0.5 and fs <= 500:
        stamps = stamps.round(3)
    gaps = np.flatnonzero(np.diff(true) > 1.5 / fs) + 1
    for row in rng.integers(50, len(stamps) - 50, rng.integers(3)):
        if abs(gaps - row).min(initial=99) > 3 * packet:  # or it would blur where that gap lies
            stamps[row] += rng.choice([-2, 2])
    return stamps, fs, packet, gaps


@pytest.mark.parametrize("seed", range(150))
def test_rate_and_gaps(seed):
    stamps, fs, packet, gaps = made_clock(seed)
    rate, cuts = estimate(stamps)
    assert rate == pytest.approx(fs, rel=1e-3)
    assert len(cuts) == len(gaps)
    np.testing.assert_allclose(cuts, gaps, rtol=0, atol=packet)


@pytest.mark.parametrize("each_sample", [True, False])
@pytest.mark.parametrize("seed", range(5))
def test_lost_packets_under_two_milliseconds_of_jitter(seed, each_sample):
    rng = np.random.default_rng(seed)
    true = np.arange(2000 * 12).reshape(-1, 12)[rng.random(2000) > 0.05] / 256
    stamps = true + rng.normal(0, 2e-3, true.shape if each_sample else (len(true), 1))
    rate, cuts = estimate(stamps.ravel())
    assert rate == pytest.approx(256, rel=1e-3)
    assert len(cuts) == np.count_nonzero(np.diff(true.ravel()) > 0.01)


@pytest.mark.parametrize("jitter", [2e-3, 1e-2, 5e-2])
def test_jitter_alone_is_no_gap(rng, jitter):
    rate, cuts = estimate(np.arange(200_000) / 256 + rng.normal(0, jitter, 200_000))
    assert (rate, cuts) == (pytest.approx(256, rel=1e-5), [])


def test_single_samples_lost_under_jitter(rng):
    true = np.delete(np.arange(40_000), np.arange(2000, 39_000, 2000)) / 256
    rate, cuts = estimate(true + rng.normal(0, 2e-3, true.size))
    assert rate == pytest.approx(256, rel=5e-4)
    assert len(cuts) == pytest.approx(19, abs=1)


@pytest.mark.parametrize("start", [990, 9900])
def test_stamps_that_lose_digits(start):
    stamps = np.array([float(f"{start + k / 256:.6g}") for k in range(60_000)])
    assert estimate(stamps) == (pytest.approx(256, rel=1e-4), [])


def test_whole_seconds_and_a_clock_set_back():
    assert estimate(np.arange(77, 3000) // 200 * 1.0) == (pytest.approx(200), [])
    assert estimate(np.tile(np.arange(500) / 200, 2)) == (pytest.approx(200), [500])
