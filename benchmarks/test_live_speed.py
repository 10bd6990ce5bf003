"""The rhythm filter beside the endpoint-corrected Hilbert transform, and the live relay."""

import itertools
import subprocess
import sys
import time
from pathlib import Path

import edfio
import numpy as np
import pytest
import scipy.signal
from meegkit.phase import ECHT

import eegenergy as ee
from eegenergy.latency.rhythm import agreement

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import confined

SCORED = np.arange(4800, 9120)  # 30 to 57 s


@pytest.fixture(scope="module")
def occipital(data):
    files = [edfio.read_edf(data / f"adult/S003R0{n}.edf") for n in (1, 2)]
    labels = ("Oz", "O1", "Pz")
    return np.array(
        [s.data[:9600] for f in files for s in f.signals if s.label.strip(".") in labels]
    )


def cell(scores):
    return "{:.3f} / {:.0f}° (offset {:.0f}°)".format(*scores)


def test_accuracy_beside_echt(occipital, report):
    """The peer is tuned on the scored data itself, for each delay and each measure."""
    sos = scipy.signal.butter(4, (8, 12), "bandpass", fs=160, output="sos")
    truth = scipy.signal.hilbert(scipy.signal.sosfiltfilt(sos, occipital))[:, SCORED]
    lags, peers = (0, 8, 16, 32), []
    for size, order, wider in itertools.product((40, 80, 160, 320), (1, 2, 3), (0, 1, 2)):
        windows = np.lib.stride_tricks.sliding_window_view(occipital, size, axis=1)
        first = SCORED[0] - size + 1
        windows = windows[:, first : first + len(SCORED) + max(lags)]
        transform = ECHT(8 - wider, 12 + wider, 160, filt_order=order)
        z = np.array([transform.fit_transform((w - w.mean(1, keepdims=True)).T) for w in windows])
        # At each delay, both the window's end and the sample that it is asked about are tried.
        peers.append(
            [
                [
                    agreement(z[:, -1 - k, lag : lag + len(SCORED)], truth)
                    for k in (0, lag // 2, lag)
                ]
                for lag in lags
            ]
        )
    for k, lag in enumerate(lags):
        tried = np.array(peers)[:, k].reshape(-1, 3)
        best = tried[:, 0].max(), *tried[tried[:, 1].argmin(), 1:]
        ours = [
            cell(agreement(ee.hilbert(occipital, fir=fir)[:, SCORED], truth))
            for like in (None, occipital[:, :4800])
            for fir in [ee.design_rhythm(160, (8, 12), delay=lag / 160, like=like)]
        ]
        report(f"{lag / 0.16:.0f} ms: generic {ours[0]}, fitted {ours[1]}, ecHT {cell(best)}")


@pytest.mark.parametrize("channels", [1, 32])
def test_one_live_sample(compare, x, channels):
    """The peer is fitted once, and takes half a second for each new sample."""
    stream = ee.Stream("hilbert", channels, fir=ee.design_rhythm(160, (8, 12)), workers=1)
    rows = np.ascontiguousarray(x[:channels, :1080].T)
    peer = ECHT(8, 12, 160, filt_order=2).fit(rows[:80])
    samples = list(rows[80:, :, None])
    compare(
        lambda: [stream.process(sample) for sample in samples],
        lambda: [peer.transform(rows[n : n + 80])[-1] for n in range(1000)],
        samples=1000,
    )


@pytest.mark.parametrize("band", ee.BANDS)
def test_bands_and_rates(occipital, report, band):
    """The recording is resampled, with weak noise to fill the new bandwidth."""
    low, high = ee.BANDS[band]
    for fs in (128, 500, 5000):
        signal = scipy.signal.resample_poly(occipital, fs, 160, axis=1)
        signal += np.random.default_rng(0).normal(0, 0.5, signal.shape)
        delays = (0, 0.5 / (high - low), 1 / (high - low))
        rows = ee.rhythm_tradeoff(signal, fs, band, delays=delays).rows[:3]
        cells = [f"{1e3 * r.delay:.0f} ms {r.correlation:.2f} / {r.phase_sd:.0f}°" for r in rows]
        report(f"{fs} Hz, {ee.design_rhythm(fs, band).multiplies} multiplies: {', '.join(cells)}")


def test_fitting_time(report):
    like = ee.synthetic.burst_recording(105, n_channels=19).x
    for latency in (0.016, 0.5):
        start = time.perf_counter()
        ee.design_hilbert(256, latency=latency, like=like)
        report(f"{latency} s: {1e3 * (time.perf_counter() - start):.0f} ms")


@pytest.mark.parametrize("task", ["none", "edo", "envelope", "bursts"])
def test_added_latency(report, task):
    script = Path(__file__).with_name("relay_latency.py")
    report(confined.run(script, task, stdout=subprocess.PIPE, check=True).stdout.strip())
