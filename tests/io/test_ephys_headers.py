"""Intracranial formats, held against what their own headers state. The files are synthetic."""

import os
from datetime import datetime

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ephys_files as files
from eegenergy.cli import main
from eegenergy.io import RecordingWarning, open_recording
from support import assert_close, read

pytestmark = [
    pytest.mark.filterwarnings("ignore::eegenergy.io.RecordingWarning"),
    pytest.mark.filterwarnings("ignore::DeprecationWarning"),
]

FRAMES = np.random.default_rng(5).integers(-900, 2000, (15_360, 3), np.int16)
X, NUMBERS = FRAMES[:, 0], np.arange(len(FRAMES))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def assert_runs(found, expected):
    np.testing.assert_allclose(found, expected, atol=1e-6)


ROWS = "(0,384)" + "".join(f"({k} 0 0 500 {50 + k} 1)" for k in range(384))
WITH_AP = "(384,384,1)(AP7;7:7)(LF7;391:391)(LF9;393:393)"


@pytest.mark.parametrize(
    ("entries", "divisors"),
    [
        ({"~imroTbl": ROWS}, 512 * np.array([57, 250, 433])),
        ({"~imroTbl": ROWS, "~snsChanMap": WITH_AP}, 512 * np.array([500, 57, 59])),
        ({"imDatPrb_type": 1110, "~imroTbl": "(1110,2,0,500,125,1)(0 5 5)"}, 512 * 125),
        ({"imDatPrb_type": 24}, 8192 * 80),
        ({"imDatPrb_type": 3020, "imMaxInt": 2048, "imChan0apGain": 100}, 2048 * 100),
    ],
)
def test_spikeglx_gains(folder, entries, divisors):
    path = files.write_spikeglx(folder / "g0", FRAMES, saved=[7, 200, 383], **entries)
    assert_close(read(path)[2], (FRAMES * 0.6e6 / divisors).T)


def test_spikeglx_refusals(folder):
    path = files.write_spikeglx(folder / "a", FRAMES, saved=range(3), imDatPrb_type=9000)
    with pytest.raises(ValueError, match="unknown type 9000"):
        read(path)
    path = files.write_spikeglx(folder / "b", FRAMES, saved=range(3))
    files.write_spikeglx(folder / "b", FRAMES, 1, saved=range(1, 4))
    with pytest.raises(ValueError, match="differ in their rate, channels or gains"):
        read(path)


def test_spikeglx_copies_and_digital_words(folder):
    card = {"niSampRate": 2500, "niAiRangeMax": 5, "niMNGain": 200, "niMAGain": 1}
    card["~snsChanMap"] = "(1,0,1,1,1)(MN0C0;0:0)(XA0;1:1)(XD0;2:2)"
    path = files.write_spikeglx(folder / "g0", FRAMES, **card)
    copy = files.write_spikeglx(folder / "g0", FRAMES[:99], "cat", **card)
    for name, count in ((path, len(FRAMES)), (path.parent, len(FRAMES)), (copy, 99)):
        recording, _, x = read(name)
        assert recording.labels == ["MN0C0", "XA0"]
        assert_close(x, (FRAMES[:count, :2] * 5e6 / 32768 / [200, 1]).T)


def test_open_ephys_experiments(folder, capsys):
    for k, first in ((2, 5000), (10, 900_000)):
        place = f"experiment{k}/recording1"
        files.write_open_ephys(
            folder / "a", FRAMES[k : k + 4000], 1000, first + NUMBERS[:4000], place
        )
    _, runs, x = read("a")
    assert runs == [(4000, 0), (4000, 4)]
    assert_close(x, np.r_[FRAMES[2:4002], FRAMES[10:4010]].T * files.BIT)
    assert main(["info", "a", "--tmin", "1"]) == 0
    assert "1 to 4 s, 4 to 8 s" in capsys.readouterr().out
    files.write_open_ephys(folder / "a", FRAMES, 2000, NUMBERS, "experiment11/recording1")
    with pytest.raises(ValueError, match="differ in their rate"):
        read("a")
    assert read("a/experiment11")[0].fs == 2000


def test_open_ephys_moved_with_its_inputs(folder, monkeypatch):
    path = files.write_open_ephys(
        folder, FRAMES, 1000, NUMBERS, "baseline", ["ADC1", "PFC", "AUX1"]
    )
    monkeypatch.chdir("baseline")
    for name in (".", path):
        recording, _, x = read(name)
        assert recording.labels == ["PFC"]
        assert_close(x[0], FRAMES[:, 1] * files.BIT)
    assert_close(read(".", variable="Board-100.Data_ADC")[2][0], X * 100.0)


def test_open_ephys_samples_and_numbers_that_disagree(folder):
    numbers = 70 + np.delete(NUMBERS, slice(1000, 1500))
    files.write_open_ephys(folder / "filled", FRAMES, 1000, numbers)
    _, runs, x = read("filled")
    assert_runs(runs, [(1000, 0), (13_860, 1.5)])
    assert_close(x, FRAMES[numbers - 70].T * files.BIT)
    files.write_open_ephys(folder / "unclear", FRAMES, 1000, numbers[:-7])
    with pytest.raises(ValueError, match="do not tell where"):
        read("unclear")
    files.write_open_ephys(folder / "fewer", FRAMES[:, :2], 1000, NUMBERS, names=list("XYZ"))
    with pytest.raises(ValueError, match=r"lists 3 channels, but .* holds 2"):
        read("fewer")


@pytest.mark.parametrize("name", ["100_{}", "100_CH{}", "100_data_CH{}"])
def test_open_ephys_records_of_two_experiments(folder, name):
    files.write_open_ephys_legacy(folder / "a", FRAMES, 1024, 1024 * np.arange(15), name)
    later = 1024 * np.arange(500, 515)
    files.write_open_ephys_legacy(folder / "a", -FRAMES, 1024, later, name + "_2")
    recording, runs, x = read("a")
    assert (recording.labels, runs) == (["CH1", "CH2", "CH3"], [(15_360, 0), (15_360, 15)])
    assert_close(x, np.r_[FRAMES, -FRAMES].T * files.BIT)


def test_spike2_channels_lie_at_their_own_times(folder):
    channels = [
        ("C3", "uV", 0.5, [(0, X[:2000]), (50_000, X[:3000])]),
        ("C4", "mV", 0.25, [(7, X[:1999])]),  # sampled in turn, and stopped in between
        ("Cz", "uV", 2.0, [(60_000, X[:1000])]),
        ("Temp", "C", 1.0, [(0, X[:9000])]),
    ]
    files.write_spike2(folder / "x.smr", channels)
    with pytest.warns(RecordingWarning, match="C4, Cz were not recorded all the time"):
        recording, runs, x = read("x.smr")
    assert (recording.labels, recording.fs) == (["C3", "C4", "Cz"], pytest.approx(1000))
    assert_runs(runs, [(1999, 0), (3000, 5)])
    expected = np.full((3, 4999), np.nan)
    expected[0] = 0.5 * np.r_[X[:1999], X[:3000]]
    expected[1, :1999], expected[2, 2999:3999] = 250.0 * X[:1999], 2.0 * X[:1000]
    np.testing.assert_allclose(x, expected, 1e-6)
    np.testing.assert_allclose(read("x.smr", channels="Temp")[2][0], X[:9000], 1e-6)
    os.truncate("x.smr", os.path.getsize("x.smr") - 9)
    with pytest.raises(ValueError, match="cut short"):
        read("x.smr")


def test_a_spike2_channel_of_many_blocks(folder):
    x = np.tile(X, 5)
    files.write_spike2(folder / "x.smr", [("C3", "uV", 1.0, [(0, x)])], per_block=2)
    assert_close(read("x.smr")[2][0], x, 1e-6)


@pytest.mark.parametrize(
    ("stamp", "expected"),
    [(93_000, [(5000, 0)]), (153_000, [(3000, 0), (2000, 5)]), (0, [(3000, 0), (2000, 3)])],
    ids=["goes on", "pause", "reset"],
)
def test_blackrock_packets(folder, stamp, expected):
    files.write_blackrock(folder / "x.ns2", [(3000, FRAMES[:3000]), (stamp, FRAMES[3000:5000])])
    recording, runs, x = read("x.ns2")
    assert_runs(runs, expected)
    assert_close(x, FRAMES[:5000].T / 4)
    assert recording.labels == ["LA1", "LA2", "LA3"]
    assert recording.start == datetime(2020, 1, 2, 3, 4, 5, 778_000)
    os.truncate("x.ns2", os.path.getsize("x.ns2") - 60)
    with pytest.raises(ValueError, match="cut short"):
        read("x.ns2")


def test_blackrock_stamps_in_nanoseconds(folder):
    stamps = 1_700_000_000 * 10**9 + 10**6 * np.r_[0:100, 101:301] + 40 * X[:300].astype(np.int64)
    packets = [(stamp, frame[None]) for stamp, frame in zip(stamps, FRAMES, strict=False)]
    files.write_blackrock(folder / "x.ns2", packets, nanoseconds=True)
    recording, runs, x = read("x.ns2")
    assert recording.fs == 1000
    np.testing.assert_allclose(runs, [(100, 0), (200, 0.101)], atol=2e-4)
    assert_close(x, FRAMES[:300].T / 4)


def neuralynx_records(counts, pauses, first=10**9):
    """Each record is followed by its pause, in samples."""
    edges = np.cumsum([0, *counts])
    stamps = first + 500 * (edges + np.cumsum([0, *pauses]))
    return [(stamps[k], X[edges[k] : edges[k + 1]]) for k in range(len(counts))]


@given(st.lists(st.tuples(st.sampled_from([0, 1, 300, 512]), st.sampled_from([0, 0, 1, 9000]))))
def test_neuralynx_records(tmp_path_factory, records):
    counts, pauses = zip((100, 0), *records[:20], strict=True)
    path = tmp_path_factory.mktemp("ncs") / "LA1.ncs"
    files.write_neuralynx(path, written := neuralynx_records(counts, pauses))
    with open_recording(path) as recording:
        times = [run.onset + np.arange(run.samples) / 2000 for run in recording.runs]
        x = np.hstack([block for run in recording.runs for block in recording.blocks(run, 211)])
    expected = [(stamp - 10**9) / 1e6 + np.arange(len(own)) / 2000 for stamp, own in written]
    np.testing.assert_allclose(np.hstack(times), np.hstack(expected), atol=1e-7)
    assert_close(x[0], -0.5 * X[: sum(counts)])


def test_neuralynx_channels_and_parts(folder):
    for name, count, first in (
        ("LA1", 6, 0),
        ("LA2", 4, 0),
        ("LA1_0001", 2, 6),
        ("LA2_0001", 2, 6),
    ):
        records = neuralynx_records([512] * count, [0] * count, 10**9 + 256_000 * first)
        files.write_neuralynx(folder / f"{name}.ncs", records)
    with pytest.warns(RecordingWarning, match=r"further parts, LA1_0001\.ncs"):
        recording, runs, x = read("LA1.ncs")
    assert (recording.labels, runs) == (["LA1", "LA2"], [(3072, 0)])
    np.testing.assert_allclose(x[1], np.r_[-0.5 * X[:2048], np.full(1024, np.nan)])
    _, runs, x = read(["LA1_0001.ncs", "LA1.ncs"])
    assert runs == [(4096, 0)]
    assert_close(x[0], -0.5 * np.r_[X[:3072], X[:1024]])


def test_neuralynx_with_a_rate_that_was_only_asked_for(folder):
    files.write_neuralynx(folder / "LA1.ncs", neuralynx_records([512] * 9, [0] * 9), fs=1950)
    recording, runs, _ = read("LA1.ncs")
    assert (recording.fs, runs) == (2000, [(4608, 0)])


def test_micromed_pairs_and_units(folder):
    names = ["F4 C4", "ECG1+ ECG1-", "BEAT"]
    files.write_micromed(folder / "x.trc", FRAMES, 512, names, units=(0, 2, 101))
    recording, _, x = read("x.trc")
    assert recording.labels == ["F4-C4", "ECG1+"]
    assert_close(x / [[1], [1e6]], FRAMES.T[:2] / 65536 * 6400, 1e-7)
    assert_close(read("x.trc", channels="F4-C4")[2], x[:1])


@pytest.mark.parametrize("first", [-120, (1 << 31) - 9000])
def test_intan_files_join_by_their_counter(folder, first):
    counter = (first + NUMBERS + 1000 * (NUMBERS >= 12_000)).astype(np.int32)
    files.write_intan(folder / "b.rhd", FRAMES[:6000], 1000, counter[:6000], notch=1)
    files.write_intan(folder / "a.rhd", FRAMES[6000:], 1000, counter[6000:])
    with pytest.warns(RecordingWarning, match="notch at 50 Hz"):
        _, runs, x = read(["a.rhd", "b.rhd"])
    assert_runs(runs, [(12_000, 0), (3360, 13)])
    assert_close(x, FRAMES.T * files.BIT, 1e-7)
    with pytest.raises(ValueError, match="overlap"):
        read(["b.rhd", "b.rhd"])


def test_nwb_losses_and_invalid_times():
    numbers = NUMBERS + 5 * (NUMBERS >= 3000) + (NUMBERS >= 12_000)
    series = {"data": FRAMES, "timestamps": 7 + numbers / 30_000, "conversion": 1e-6}
    files.write_nwb("x.nwb", [("raw", series)], invalid=[(7.2, 7.3)])
    recording, runs, x = read("x.nwb")
    assert recording.fs == 30_000
    firsts = [(3000, 0), (2995, 3005), (3005, 9000), (3360, 12_006)]
    assert_runs(runs, np.divide(firsts, [1, 30_000]))
    assert_close(x, FRAMES[(numbers < 6000) | (numbers >= 9000)].T)


def test_nwb_stamped_in_packets():
    times = NUMBERS // 20 * 20 / 500 + NUMBERS % 20 * 1e-6
    files.write_nwb("x.nwb", [("raw", {"data": FRAMES, "timestamps": times, "conversion": 1e-6})])
    recording, runs, _ = read("x.nwb")
    assert (recording.fs, runs) == (500, [(len(FRAMES), 0)])


@pytest.mark.parametrize(
    ("unit", "conversion", "step"), [("microvolts", 1.0, 1), ("mV", 0.5, 500), ("uV", 1e-6, 1)]
)
def test_nwb_paths_and_units(unit, conversion, step):
    series = {"data": FRAMES, "rate": 1e3, "conversion": conversion}
    files.write_nwb("x.nwb", [("raw", series | {"data": -FRAMES})], analysed=[("raw", series)])
    with h5py.File("x.nwb", "r+") as file:
        file["analysis/raw/data"].attrs["unit"] = unit
    assert_close(read("x.nwb", variable="analysis/raw")[2], FRAMES.T * float(step))
