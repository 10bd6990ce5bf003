"""Live streams. Whatever opens one runs in a network namespace of its own."""

import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import confined
import eegenergy as ee
from clocks import clock
from eegenergy.live import Task
from eegenergy.live.timeline import Timeline


def test_against_liblsl():
    """The scenarios mostly wait, so three groups run at once, each in its own namespace."""
    scenarios = Path(confined.__file__).with_name("lsl_scenarios.py")
    names = re.findall(r"^def (test_\w+)", scenarios.read_text("utf-8"), re.MULTILINE)

    def run(group):
        tests = [f"{scenarios}::{name}" for name in names[group::3]]
        assert tests
        words = ["-m", "pytest", "-qx", "-p", "no:cacheprovider", *tests]
        return confined.run(*words, capture_output=True)

    with ThreadPoolExecutor(3) as pool:
        for result in pool.map(run, range(3)):
            assert result.returncode == 0, result.stdout[-4000:]


def follow(stamps, fs, chunk):
    """The row of each output (NaN where one is filled in), its time, and the count of the lost."""
    timeline, rows, times = Timeline(fs), [], []
    for start in range(0, len(stamps), chunk):
        part = np.arange(start, min(start + chunk, len(stamps)))
        pieces = list(filter(None, timeline.pieces(part[None] * 1.0, stamps[part])))
        assert pieces[-1][0][0, -1] == part[-1]  # nothing is held back
        rows += [x[0] for x, _ in pieces]
        times += [t for _, t in pieces]
    rows, times = np.concatenate(rows), np.concatenate(times)
    assert (np.diff(times) > 0).all()
    return rows, times, timeline.dropped


def amplifier(seed, losses):
    rng = np.random.default_rng(seed)
    return clock(
        rng,
        rng.choice([128, 250, 256, 500, 1000]),
        18,
        packet=int(rng.choice([1, 6, 12, 32])),
        style=rng.choice(["on arrival", "counted back", "shared"]),
        drift=rng.choice([0, 0.02, -0.02, 1e-4]),
        jitter=rng.choice([1e-4, 1e-3, 4e-3]),
        lose=[(at + rng.random(), rng.choice([0.08, 0.3, 2])) for at in (3, 11)[:losses]],
        stalls=[(at + rng.random(), rng.choice([0.02, 0.15, 1.2])) for at in (0.5, 8)],
    )


@pytest.mark.parametrize("seed", range(60))
def test_packets_jitter_stalls_and_drift_lose_nothing(seed):
    source = amplifier(seed, losses=0)
    rows, times, dropped = follow(source.stamps, source.nominal, max(source.packet, 5))
    assert (dropped, len(rows)) == (0, len(source.true))
    assert abs(times - source.true)[len(rows) // 4 :].max() < 0.02


@pytest.mark.parametrize("seed", range(60))
def test_a_loss_is_counted_within_two_seconds(seed):
    source = amplifier(seed, losses=2)
    rows, times, dropped = follow(source.stamps, source.nominal, max(source.packet, 5))
    allowed = max(source.packet, 0.01 * source.fs)
    assert dropped == np.isnan(rows).sum()
    assert dropped == pytest.approx(source.lost.sum(), abs=2 * allowed)
    for gap in source.gaps:
        later = min(gap + int(2 * source.fs), len(source.true) - 1)
        assert times[rows == later] == pytest.approx(source.true[later], abs=0.02)


@pytest.mark.parametrize("chunk", [1, 16, 1000])
@pytest.mark.parametrize("drift", [0, 0.02])
def test_exact_stamps_show_a_loss_at_once(rng, chunk, drift):
    source = clock(rng, 256, 8, style="exact", drift=drift, lose=[(3, 0), (3.1, 0.5), (6, 0.02)])
    rows, times, dropped = follow(source.stamps, 256, chunk)
    assert dropped == source.lost.sum()
    places = np.round((source.true - 1000) * source.fs)
    np.testing.assert_array_equal(np.flatnonzero(~np.isnan(rows)), places)
    np.testing.assert_allclose(times[600:], 1000 + np.arange(600, len(times)) / source.fs, 0, 1e-6)


def test_a_stall_of_a_source_without_jitter(rng):
    source = clock(rng, 256, 8, stalls=[(4, 0.15)])
    assert follow(source.stamps, 256, 1)[2] == 0


def test_a_long_gap_and_a_clock_set_back_start_new_runs():
    timeline, stamps = Timeline(100), np.arange(50) / 100
    found = list(timeline.pieces(np.ones((1, 150)), np.r_[stamps + 500, stamps + 520, stamps]))
    assert [piece is None for piece in found].count(True) == 2
    times = np.concatenate([piece[1] for piece in found if piece])
    np.testing.assert_allclose(times, np.r_[stamps + 500, stamps + 520, stamps + 520.5])
    assert timeline.dropped == 1950


def test_the_stamps_of_a_real_headset(data):
    stamps = np.loadtxt(data / "text/muse.csv", delimiter=",", skiprows=1)[:, 0]
    assert follow(stamps, 256, 12)[2] == 0
    lossy = np.delete(stamps, np.s_[3000:3036])
    assert follow(lossy, 256, 12)[2] == pytest.approx(36, abs=3)


def test_a_stuck_lead_is_missing_and_no_quiet():
    x = ee.synthetic.burst_recording(40, n_channels=2).x
    x[1, 2560:7680] = 7.0
    task = Task("bursts")
    detector, rows = task.stream(2, 256), []
    for chunk in np.split(x, 160, axis=1):
        rows.append(task.rows(detector.process(chunk), detector))
        detector.forget_events()
    missing = np.isnan(np.hstack(rows))
    assert not missing[[0, 2]].any()
    assert missing[[1, 3], 20 * 16 : 30 * 16].all()
    assert not missing[:, : 19 * 16].any()
    assert not missing[:, 30 * 16 :].any()


@pytest.mark.parametrize("options", [{"band": "alpha"}, {"smooth": 1}, {"unit_gain": True}])
def test_options_that_bursts_do_not_use(options):
    with pytest.warns(UserWarning, match=f"{next(iter(options))} has no effect"):
        Task("bursts", **options)


@pytest.mark.parametrize("delay", [0, 0.05, -0.02])
def test_the_gain_of_a_rhythm_filter(delay):
    tone = 20 * np.cos(2 * np.pi * 10.5 * np.arange(2560) / 256)
    fir = ee.design_rhythm(256, "alpha", delay=delay)
    assert fir.gain < 0.9
    assert ee.envelope(tone, fir=fir)[1000:2000].mean() == pytest.approx(20 * fir.gain, rel=0.01)
    stream = Task("envelope", "alpha", delay, unit_gain=True).stream(1, 256)
    assert stream.process(tone)[1000:2000].mean() == pytest.approx(20, rel=0.01)
