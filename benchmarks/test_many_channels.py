"""Hundreds of channels at kilohertz rates, stored time first. The samples are synthetic."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numba
import numpy as np
import pytest
import scipy.signal

import bank_peers
import eegenergy as ee
import peak_memory
from eegenergy.bank import FilterBank
from eegenergy.cli import main

FS, CHANNELS, GAIN = 2500, 384, 0.195
BANDS = [(4, 8), (150, 250)]
JOB = "--dtype int16 --n-channels 384 --gain 0.195 --fs 2500 --band theta 150 250 --decim 10"


def frames(samples, channels):
    return np.random.default_rng(0).integers(-2000, 2000, (samples, channels), np.int16)


@pytest.mark.parametrize(("fs", "channels"), [(2500, 384), (30_000, 64)])
@pytest.mark.parametrize("work", ["FIR EDO", "ripples", "ripples, decim 10"])
def test_time_first_beside_time_last(compare, work, fs, channels):
    x = frames(30_000_000 // channels, channels)
    call = partial(ee.filter_hilbert, fs=fs, bands=BANDS[1:], decim=10 if "," in work else 1)
    if work == "FIR EDO":
        call = partial(ee.edo, fir=ee.design_hilbert(fs))
    compare(partial(call, x, axis=0), partial(call, x.T.copy()), rounds=7, samples=x.size)


def test_float32_beside_float64(compare, x):
    call = partial(ee.filter_hilbert, fs=256, bands=["theta", "alpha", "beta", "gamma"])
    double = x[:16, :460_800].copy()
    compare(partial(call, double.astype(np.float32)), partial(call, double), samples=double.size)


def test_scratch_at_16_workers(report):
    _, line = peak_memory.run(
        "import numpy as np, eegenergy as ee\n"
        "x = np.ones((32, 1_500_000))\n"
        "ee.filter_hilbert(x[:1, :100], 2500, 'delta')\n"
        "before = peak()\n"
        "y = ee.filter_hilbert(x, 2500, ['delta', 'theta'], decim=100, workers=16)\n"
        "print(peak() - before - y.nbytes)"
    )
    report(f"{int(line) / 1e6:.0f} MB")


@pytest.fixture
def probe(tmp_path):
    """Writes so many minutes of a probe."""

    def write(minutes):
        with (tmp_path / "probe.dat").open("wb") as file:
            file.writelines([frames(10 * FS, CHANNELS).data] * (6 * minutes))
        return tmp_path / "probe.dat"

    yield write
    for path in tmp_path.iterdir():
        path.unlink()


def job(path):
    return ["bands", str(path), *JOB.split(), "-o", str(path.with_name("ours.npy")), "--overwrite"]


@numba.njit(nogil=True)
def gather(stored, first, rows):
    for start in range(0, len(stored), 256):
        tile = stored[start : start + 256]
        for row in range(len(rows)):
            to = rows[row, start : start + 256]
            for n in range(len(tile)):
                to[n] = GAIN * tile[n, first + row]


def test_file_over_fftw_on_a_memory_map(compare, probe):
    """The peer takes 32 whole channels at a time. Its planning and compiling are not timed."""
    path = probe(10)
    stored, rows = np.memmap(path, np.int16, "r").reshape(-1, CHANNELS), np.zeros((32, 600 * FS))
    taps = FilterBank.checked(FS, BANDS, None, "envelope", 10, "zeros").taps
    group = np.empty((32, 2, 60 * FS), np.float32)
    envelopes, pool = bank_peers.overlap_save(rows, taps, 10, group), ThreadPoolExecutor(2)

    def peer():
        shape = CHANNELS, *group.shape[1:]
        out = np.lib.format.open_memmap(path.with_name("peer.npy"), "w+", np.float32, shape)
        for first in range(0, CHANNELS, 32):
            list(pool.map(gather, np.split(stored, 2), [first] * 2, np.split(rows, 2, axis=1)))
            out[first : first + 32] = envelopes()
        out.flush()

    gather(stored[:9], 0, rows[:, :9])
    compare(partial(main, job(path)), peer, rounds=2, samples=stored.size)
    ours, theirs = (np.load(path.with_name(n), "r")[::50] for n in ("ours.npy", "peer.npy"))
    np.testing.assert_allclose(ours[..., 999:-999], theirs[..., 999:-999], atol=0.5)


def test_file_over_spikeinterface(compare, probe):
    """One minute, on two threads. The peer keeps its result in memory."""
    core, steps = (pytest.importorskip(f"spikeinterface.{n}") for n in ("core", "preprocessing"))
    path = probe(1)
    recording = core.read_binary(path, FS, "int16", num_channels=CHANNELS)

    def envelope(band, start):
        options = {"margin_ms": 1000, "dtype": "float32", "ignore_low_freq_error": True}
        filtered = steps.bandpass_filter(recording, *band, **options)
        traces = filtered.get_traces(start_frame=start, end_frame=start + 30 * FS)
        return GAIN * abs(scipy.signal.hilbert(traces, axis=0)[::10])

    def peer():
        with ThreadPoolExecutor(2) as pool:
            return [list(pool.map(partial(envelope, band), (0, 30 * FS))) for band in BANDS]

    compare(partial(main, job(path)), peer, rounds=2, peer_rounds=1, samples=60 * FS * CHANNELS)


@pytest.mark.parametrize("minutes", [1, 20])
def test_memory_for_a_probe(report, probe, minutes):
    seconds, peak = peak_memory.command(*job(probe(minutes)))
    report(f"{peak:.0f} MB and {seconds:.1f} s")


def test_rate_beside_decim(report, tmp_path):
    """A night of 8 hours and 64 channels at 256 Hz."""
    with (path := tmp_path / "night.dat").open("wb") as file:
        file.writelines([frames(256 * 600, 64).data] * 48)
    words = "bands", path, *"--dtype int16 --n-channels 64 --gain 0.1 --fs 256 --overwrite".split()
    for option in (("--rate", "1/30"), ("--decim", 8)):
        seconds, peak = peak_memory.command(*words, "-o", tmp_path / "out.npy", *option)
        report(f"{option[0]} {option[1]}: {peak:.0f} MB and {seconds:.1f} s")
    for path in tmp_path.iterdir():
        path.unlink()
