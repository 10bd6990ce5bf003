"""Whole commands on a synthetic day: 24 h, 19 channels, 256 Hz.

Needs 4 GB of disk and 16 GB of memory.
"""

import os
import statistics
import time
from functools import partial
from pathlib import Path

import edfio
import numpy as np
import pytest
import scipy.signal

import eegenergy as ee
import peak_memory
from eegenergy.io import open_recording, recording_bursts
from eegenergy.synthetic import burst_recording

PIECE = 864  # seconds, a hundredth of a day

LABELS = "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T3 T4 T5 T6 Fz Cz Pz".split()
LABELS += [f"E{k}" for k in range(237)]

# Channel by channel, which is as fast as all at once and fits in memory.
WITH_MNE_AND_SCIPY = """
import mne, numpy as np
from scipy import ndimage, signal
raw = mne.io.read_raw(PATH, preload=True, verbose="error")
sos = np.vstack([signal.ellip(6, 1, 80, 10, fs=256, output="sos"),
                 signal.butter(1, 0.5, "highpass", fs=256, output="sos")])
count = 0
for name in raw.ch_names:
    x = raw.get_data([name], units="uV")[0]
    y, _ = signal.sosfilt(sos, x, zi=signal.sosfilt_zi(sos) * x[0])
    energy = np.zeros_like(y)
    energy[3:] = abs(y[2:-1] * y[1:-2] - y[3:] * y[:-3])
    energy = ndimage.uniform_filter1d(energy, 384)[::16]
    energy[960:] -= ndimage.minimum_filter1d(energy, 961, origin=480)[960:]
    edges = np.flatnonzero(np.diff(energy > 1.5, prepend=0, append=0))
    count += np.count_nonzero(edges[1::2] - edges[::2] >= 16)
print(count, peak())
"""

# The compiled code comes from Numba's cache after the first run.
WITH_NUMBA = """
import sys
sys.path.append(FOLDER)
import numpy as np, numba_peers
from scipy import ndimage
sos, rest = np.array(SOS), np.array(REST)
records = np.memmap(PATH, "<i2", "r", offset=256 * 20).reshape(-1, 19, 256)
gain = 6400 / 65535
count = 0
for row in numba_peers.mean_energy(np.asarray(records), gain, gain / 2, sos, rest).T:
    energy = ndimage.uniform_filter1d(row, 24)
    energy[960:] -= ndimage.minimum_filter1d(energy, 961, origin=480)[960:]
    edges = np.flatnonzero(np.diff(energy > 1.5, prepend=0, append=0))
    count += np.count_nonzero(edges[1::2] - edges[::2] >= 16)
print(count, peak() - records.nbytes)  # the system can take the mapped pages back
"""


def write_recording(path, pieces, seconds=PIECE, fs=256, channels=19):
    """One piece written by edfio, with its records repeated."""
    signal, file = {
        ".edf": (edfio.EdfSignal, edfio.Edf),
        ".bdf": (edfio.BdfSignal, edfio.Bdf),
    }[path.suffix]
    options = {"physical_dimension": "uV", "physical_range": (-3200, 3200)}
    rows = burst_recording(seconds, fs, channels).x
    piece = file(
        [signal(row, fs, label=label, **options) for label, row in zip(LABELS, rows, strict=False)]
    )
    content = piece.to_bytes()
    header, records = bytearray(content[: 256 * (channels + 1)]), content[256 * (channels + 1) :]
    header[236:244] = str(seconds * pieces).ljust(8).encode()
    with path.open("wb") as out:
        out.writelines([header, *[records] * pieces])


@pytest.fixture(scope="module", params=["edf", "bdf"])
def files(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    day, tenth = folder / f"day.{request.param}", folder / f"tenth.{request.param}"
    write_recording(day, 100)
    write_recording(tenth, 10)
    yield day, tenth
    for path in folder.iterdir():
        path.unlink()


@pytest.mark.parametrize(
    "words",
    [
        "bursts",
        "energy",
        "energy --band 0.5 20",
        "energy --exact",
        "energy --exact --band 0.5 20 --smooth 1.5",
    ],
)
def test_peak_memory(report, files, words):
    name, *flags = words.split()
    out = files[0].with_name("out.tsv" if name == "bursts" else "out.npy")
    (_, tenth), (seconds, day) = (
        peak_memory.command(name, path, "-o", out, "--overwrite", *flags) for path in files[::-1]
    )
    report(f"{day:.0f} MB, {day / tenth:.2f} times that for a tenth; {seconds:.1f} s")

    with open_recording(files[0]) as recording:
        x = recording.read()
    if name == "bursts":
        found, expected = np.loadtxt(out, skiprows=1, usecols=(0, 1)), ee.detect_bursts(x, 256)
        order = np.argsort(expected.onset, kind="stable")
        np.testing.assert_array_equal(found.T, [expected.onset[order], expected.duration[order]])
        return
    expected = ee.energy(
        x,
        256,
        fir=None if "--exact" in flags else ee.design_hilbert(256),
        band=(0.5, 20) if "--band" in flags else None,
        smooth=1.5 if "--smooth" in flags else None,
    )
    for found, row in zip(np.load(out, mmap_mode="r"), expected, strict=True):
        assert np.array_equal(found, row.astype(np.float32))


def peer_names(path):
    low_pass = scipy.signal.ellip(6, 1, 80, 10, fs=256, output="sos")
    sos = np.vstack([low_pass, scipy.signal.butter(1, 0.5, "highpass", fs=256, output="sos")])
    return {
        "PATH": str(path),
        "FOLDER": str(Path(__file__).parent),
        "SOS": sos.tolist(),
        "REST": scipy.signal.sosfilt_zi(sos).tolist(),
    }


@pytest.mark.parametrize("cores", [1], indirect=True)
@pytest.mark.parametrize("peer", [WITH_MNE_AND_SCIPY, WITH_NUMBA], ids=["mne", "numba"])
def test_bursts_over_a_script(report, files, cores, peer):
    if peer is WITH_NUMBA and files[0].suffix != ".edf":
        pytest.skip("the peer maps 16-bit samples")
    given = peer_names(files[0])
    out, ours, theirs = files[0].with_name("out.tsv"), [], []
    for _ in range(3):
        seconds, line = peak_memory.run(f"globals().update({given!r}){peer}")
        theirs.append(seconds)
        ours += [peak_memory.command("bursts", files[0], "-o", out, "--overwrite")[0] for _ in "ab"]
    count, peak = map(int, line.split())
    assert len(out.read_text().splitlines()) - 1 == count
    mine, other = statistics.median(ours), statistics.median(theirs)
    times = f"{mine:.1f} against {other:.1f} s ({peak / 1e6:.0f} MB)"
    report(f"{times}: {other / mine:.1f} times the speed")


@pytest.mark.parametrize("cores", [1], indirect=True)
def test_recording_bursts_over_numba(compare, files, cores):
    """Within one process, so that neither side pays for its imports."""
    if files[0].suffix != ".edf":
        pytest.skip("the peer maps 16-bit samples")

    def ours():
        with open_recording(files[0]) as recording:
            return recording_bursts(recording)

    peer = partial(exec, WITH_NUMBA, peer_names(files[0]) | {"peak": int, "print": max})
    peer()
    compare(ours, peer, rounds=3)


def medians(*calls, rounds=5):
    """The median of what each call returns, taken in turns."""
    return np.median([[call() for call in calls] for _ in range(rounds)], axis=0)


def timed(call):
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def command(name, path, out, *flags):
    return lambda: peak_memory.command(name, path, "-o", out, "--overwrite", *flags)[0]


@pytest.mark.parametrize("words", ["bursts", "energy --band 0.5 20 --rate 1"])
def test_command_beside_the_array_function(report, files, words):
    name, *flags = words.split()
    with open_recording(files[0]) as recording:
        x = recording.read()
    function = {
        "bursts": partial(ee.detect_bursts, x, 256),
        "energy": partial(ee.energy, x, 256, fir=ee.design_hilbert(256), band=(0.5, 20)),
    }[name]
    out = files[0].with_name("out.tsv" if name == "bursts" else "out.npy")
    whole, alone = medians(command(name, files[0], out, *flags), partial(timed, function))
    report(f"{whole:.2f} against {alone:.2f} s: {whole / alone:.2f} times the time")


def test_full_rate_beside_writing(report, files):
    out, block = files[0].with_name("out.npy"), np.ones(19 * 256 * PIECE, "f4")

    def write():
        with out.open("wb") as file:
            file.writelines([block] * 100)
            file.flush()
            os.fsync(file.fileno())

    def afresh(call):
        out.unlink(missing_ok=True)
        return call()

    calls = command("energy", files[0], out), partial(timed, write)
    whole, alone = medians(*(partial(afresh, call) for call in calls))
    report(f"{whole:.2f} against {alone:.2f} s: {whole / alone:.2f} times the time")


def test_a_band_on_a_short_file(report, data, tmp_path):
    plain = "energy", data / "newborn/eeg_burst_eg.edf", tmp_path / "out.npy"
    banded, without = medians(command(*plain, "--band", 0.5, 20), command(*plain), rounds=9)
    report(f"{banded:.2f} against {without:.2f} s: {banded / without:.2f} times the time")
