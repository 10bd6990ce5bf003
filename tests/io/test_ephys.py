"""NWB, the formats that neo reads, and flat binary files. The recordings are synthetic."""

import os
from datetime import UTC, datetime

import numpy as np
import pytest

import eegenergy as ee
import ephys_files as files
from eegenergy.cli import main
from eegenergy.io import RecordingWarning, open_recording
from support import assert_close, read

pytestmark = [
    pytest.mark.filterwarnings("ignore::eegenergy.io.RecordingWarning"),
    pytest.mark.filterwarnings("ignore::DeprecationWarning"),
]

FS = 2500
FRAMES = np.random.default_rng(5).integers(-900, 2000, (15_360, 3), np.int16)
FLAT = ["--dtype", "int16", "--n-channels", "3", "--gain", "0.195", "--fs", "2500"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def cut_short(path, count):
    os.truncate(path, os.path.getsize(path) - count)


@pytest.mark.parametrize("dtype", ["int16", ">i2", "int32", "float32"])
@pytest.mark.parametrize("layout", [None, "rows"])
def test_flat_binary(dtype, layout):
    (FRAMES.T if layout else FRAMES).astype(dtype).tofile("x.dat")
    given = {"dtype": dtype, "n_channels": 3, "gain": 0.5, "fs": FS, "layout": layout}
    assert_close(read("x.dat", **given)[2], FRAMES.T * 0.5)
    assert_close(read("x.dat", channels=["ch3", "ch1"], **given)[2], FRAMES.T[[2, 0]] * 0.5)


def test_flat_binary_must_divide_by_its_channels(capsys):
    FRAMES.tofile("x.dat")
    assert main(["info", "x.dat"]) != 0
    assert "--n-channels" in capsys.readouterr().err
    with pytest.raises(ValueError, match="do not divide into samples of 7 channels"):
        open_recording("x.dat", dtype="int16", n_channels=7, fs=FS)


def test_integers_with_gains_give_the_results_of_their_microvolts():
    gains, offset = np.array([1.0, -2.0, 0.5]), 0.05
    options = {"rate": float(FS), "conversion": 1e-7, "channel_conversion": gains}
    files.write_nwb("x.nwb", [("raw", {"data": FRAMES, "offset": offset, **options})])
    x = 1e6 * (FRAMES.T * 1e-7 * gains[:, None] + offset)
    assert main(["energy", "x.nwb", "-o", "e.npy", "--latency", "0.1"]) == 0
    assert_close(np.load("e.npy"), ee.energy(x, FS, fir=ee.design_hilbert(FS, latency=0.1)), 1e-6)
    assert main(["bands", "x.nwb", "-o", "b.npy", "--band", "150", "250", "--decim", "10"]) == 0
    assert_close(np.load("b.npy"), ee.filter_hilbert(x, FS, [(150, 250)], decim=10), 1e-6)


def test_nwb_equals_pynwb():
    import pynwb

    data = pynwb.H5DataIO(FRAMES, chunks=(1000, 2), compression="gzip")
    options = {"conversion": 2e-7, "channel_conversion": [1.0, 2.0, 4.0], "offset": -1e-3}
    series = {"data": data, "rate": float(FS), "starting_time": 2.0, **options}
    files.write_nwb("x.nwb", [("raw", series)], names=["LA1", "LA2", "LA3"])
    recording, runs, x = read("x.nwb")
    with pynwb.NWBHDF5IO("x.nwb") as reader:
        assert_close(x, 1e6 * reader.read().acquisition["raw"].get_data_in_units().T)
    assert (list(recording.labels), recording.fs) == (["LA1", "LA2", "LA3"], FS)
    assert runs == [(len(FRAMES), 0)]
    assert recording.start == datetime(2020, 1, 2, 3, 4, 7, tzinfo=UTC)
    assert_close(read("x.nwb", channels=["LA3", "LA2"])[2], x[[2, 1]])
    cut_short("x.nwb", 5000)
    with pytest.raises(ValueError, match="cut short"):
        open_recording("x.nwb")


def test_nwb_series_and_their_gaps():
    times = 10 + np.arange(len(FRAMES)) / FS
    times[5000:] += 3
    lfp = {"data": FRAMES, "timestamps": times, "conversion": 1e-6}
    files.write_nwb("x.nwb", [("raw", {"data": FRAMES, "rate": 3e4})], [("lfp", lfp)])
    with pytest.raises(ValueError, match="among acquisition/raw, processing/ecephys/LFP/lfp"):
        open_recording("x.nwb")
    recording, runs, x = read("x.nwb", variable="lfp")
    assert (recording.fs, runs) == (FS, [(5000, 0), (10_360, 5)])
    assert_close(x, FRAMES.T)


def test_spikeglx(folder):
    frames = np.random.default_rng(1).integers(-512, 512, (600, 385), np.int16)
    path = files.write_spikeglx(folder / "run_g0", frames[:400], first_sample=1000)
    last = files.write_spikeglx(folder / "run_g0", frames[400:], 1, first_sample=6000)
    for name in ("run_g0", path, path.with_suffix(".meta")):
        recording, runs, x = read(name)
        assert (recording.fs, runs) == (FS, [(400, 0), (200, 2)])
        assert_close(x, frames[:, :384].T * 0.6e6 / 512 / 250)
    cut_short(last, 2 * 770)
    with pytest.warns(RecordingWarning, match="truncated"):
        assert read("run_g0")[1] == [(400, 0), (198, 2)]


def test_a_file_that_spikeglx_exported(folder):
    path = files.write_spikeglx(folder / "out", np.ones((50, 385)), "0.exported")
    assert read(path)[2].shape == (384, 50)


def test_open_ephys_is_one_recording(folder):
    numbers = 700 + np.arange(len(FRAMES))
    numbers[5000:] += FS
    path = files.write_open_ephys(folder / "session", FRAMES, FS, numbers)
    for name in ("session", path, path.parent, path.parents[2] / "structure.oebin"):
        _, runs, x = read(name)
        assert runs == [(5000, 0), (10_360, 3)]
        assert_close(x, FRAMES.T * files.BIT, 1e-7)
    assert main(["bands", "session", "-o", "b.npy", "--band", "gamma"]) == 0
    assert np.load("b.npy").shape[0] == 3
    cut_short(path, 8)
    with pytest.warns(RecordingWarning, match="truncated"):
        assert read("session")[1] == [(5000, 0), (10_358, 3)]


def test_lost_records_of_open_ephys_are_no_zeros(folder):
    starts = 2048 + 1024 * np.delete(np.arange(17), [4, 5])
    files.write_open_ephys_legacy(folder / "session", FRAMES, 2048, starts)
    _, runs, x = read("session")
    assert runs == [(4096, 0), (11_264, 3)]
    assert_close(x, FRAMES.T * files.BIT, 1e-7)


def test_intan(folder):
    files.write_intan(folder / "x.rhd", FRAMES, FS)
    recording, _, x = read("x.rhd")
    assert (recording.fs, recording.labels[2]) == (FS, "A-002")
    assert_close(x, FRAMES.T * files.BIT, 1e-7)
    cut_short("x.rhd", 7)
    with pytest.raises(ValueError, match="cut short"):
        read("x.rhd")


def test_micromed(folder):
    files.write_micromed(folder / "EEG_1.TRC", FRAMES, 512, ["C3", "Cz", "C4"])
    recording, _, x = read("EEG_1.TRC")
    assert (recording.fs, list(recording.labels)) == (512, ["C3", "Cz", "C4"])
    assert_close(x, FRAMES.T / 65536 * 6400, 1e-7)
    cut_short("EEG_1.TRC", 7)
    with pytest.raises(ValueError, match="cut short"):
        read("EEG_1.TRC")


@pytest.mark.parametrize("command", ["info", "energy", "bands", "bursts", "amfm"])
def test_commands_take_flat_files(command):
    FRAMES.tofile("x.dat")
    output = [] if command == "info" else ["-o", "out.tsv"]
    assert main([command, "x.dat", *FLAT, *output]) == 0
