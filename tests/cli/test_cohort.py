"""Everyday faults of a neonatal unit, on synthetic electrodes, and what the cohort's table says."""

import csv
import json
import warnings
from datetime import datetime
from pathlib import Path

import edfio
import mne
import numpy as np
import pytest

import eegenergy as ee
import eegenergy.mne
from edf_files import edf_bytes
from eegenergy.cli import main
from eegenergy.io import RecordingWarning, open_recording, recording, recording_bursts
from eegenergy.io.results.annotations import write_edf_annotations
from support import assert_close, assert_same, tone

ELECTRODES = ["F4", "F3", "C4", "C3", "T4", "T3", "Cz", "O2", "O1"]
WITH_C4 = ["F4-C4", "C4-T4", "C4-Cz", "C4-O2"]
CLEAN = (2 * ee.synthetic.burst_recording(180, n_channels=9).x).round() / 2


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def save(x, name="a.edf", labels=ELECTRODES, start="00.00.00", **options):
    content = bytearray(edf_bytes((2 * x).round(), labels, **{"fs": 256} | options))
    content[176:184] = start.encode()
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(content)


def study(words, capsys):
    """The summary's rows by channel, and what the command said."""
    assert main(f"bursts {words} -o out --summary all.csv --overwrite".split()) == 0
    with open("all.csv", newline="") as file:
        return {row["channel"]: row for row in csv.DictReader(file)}, "".join(capsys.readouterr())


def flagged(rows, text):
    return [channel for channel, row in rows.items() if text in row["flags"]]


def test_a_clipped_electrode(capsys):
    x = CLEAN.copy()
    x[2] = np.minimum(x[2] + np.interp(np.arange(46_080) / 256, [0, 100, 113], [0, 0, 900]), 700)
    save(x)
    rows, said = study("a.edf --montage neonatal", capsys)
    assert "C4 is flat or clipped for 70 s" in said
    assert "count that time as EEG" in said
    assert flagged(rows, "C4 is flat") == [*WITH_C4, "median"]
    rows, said = study("a.edf --montage neonatal --artefacts", capsys)
    assert "that time is missing in F4-C4" in said
    for channel in set(rows) - {"median"}:
        assert float(rows[channel]["left_out"]) == pytest.approx(71 * (channel in WITH_C4), abs=2)


def test_a_coarsely_quantised_electrode_is_not_flat(capsys):
    save(np.trunc(CLEAN) / 2)
    rows, _ = study("a.edf --montage neonatal", capsys)
    assert not flagged(rows, "flat")


@pytest.mark.parametrize(
    ("row", "level", "is_reference"), [(6, 0.5, True), (6, 1.5, False), (2, 0, False)]
)
def test_a_reference_of_zeros_is_no_fault(capsys, row, level, is_reference):
    save(CLEAN - CLEAN[row] + level)
    rows, _ = study("a.edf --montage neonatal --artefacts --artefact-limit jump=off", capsys)
    assert float(rows["C4-Cz"]["left_out"]) == (0 if is_reference else 180)


@pytest.mark.parametrize("how", ["a_raw.fif", "a.edf --exclude c4"])
def test_a_bad_electrode_is_left_out_with_its_pairs(capsys, how):
    save(CLEAN)
    info = mne.create_info(ELECTRODES, 256, "eeg")
    info["bads"] = ["C4"]
    mne.io.RawArray(1e-6 * CLEAN, info).save("a_raw.fif")
    rows, said = study(f"{how} --montage neonatal --combine 2", capsys)
    assert list(rows) == ["F3-C3", "C3-T3", "Cz-C3", "C3-O1", "median", "combined"]
    assert f"left out {', '.join(WITH_C4)} of the montage, since C4 is" in said
    assert flagged(rows, "left out F4-C4: C4 is") == ["median", "combined"]
    assert "though C4 is" in study(f"{how} --channels F4-C4", capsys)[1]


def test_exclude_finds_stored_pairs():
    save(CLEAN[:3], labels=["F4-C4", "C4-T4", "F3-C3"])
    with (
        pytest.warns(RecordingWarning, match="no channel 'O9'|excluded"),
        open_recording("a.edf", exclude="C4,O9") as opened,
    ):
        assert opened.labels == ["F3-C3"]


def test_an_electrode_with_the_wrong_gain(capsys):
    save(CLEAN * np.where(np.arange(9) == 2, 100, 1)[:, None], bdf=True)
    rows, said = study("a.edf --montage neonatal", capsys)
    assert '--exclude "C4"' in said
    assert flagged(rows, "times the others' size") == [*WITH_C4, "median"]


@pytest.mark.parametrize("size", [0, 10, 100])
def test_heartbeat_in_real_eeg(data, capsys, newborn, size):
    signals = edfio.read_edf(data / "newborn/eeg_burst_eg.edf").signals
    labels, ecg = [signal.label for signal in signals[:19]], signals[19].data
    x = newborn.copy()
    x[3] += size * (ecg - np.median(ecg)) / np.percentile(abs(ecg - np.median(ecg)), 99.9)
    save(x, labels=labels)
    rows, said = study("a.edf --montage neonatal", capsys)
    assert flagged(rows, "heartbeat") == (["F4-C4", "median"] if size else [])
    assert ("heartbeat" in said) == bool(size)


@pytest.mark.parametrize("words", ["--montage neonatal", ""])
def test_clean_recordings_have_no_flags(data, capsys, words):
    for name in ("newborn/eeg_burst_eg.edf", "adult/S003R02.edf"):
        rows, said = study(f"{data / name} {words}", capsys)
        assert {row["flags"] for row in rows.values()} == {""}
        assert "warning" not in said
        assert main(f"energy {data / name} {words} -o a.npy --overwrite".split()) == 0
        assert "hum" not in capsys.readouterr().err


@pytest.mark.parametrize(("depth", "is_flagged"), [(0.05, False), (0.9, True)])
def test_only_a_deep_pulse_passes_for_heartbeat(capsys, depth, is_flagged):
    save((tone(20, 256, 30, 300) * (1 + tone(2, 256, 30, depth)))[None], labels=["Cz"])
    assert bool(flagged(study("a.edf", capsys)[0], "heartbeat")) == is_flagged


@pytest.mark.parametrize("mains", [50, 60])
def test_mains_hum(capsys, mains):
    x = CLEAN.copy()
    x[0] += tone(mains, 256, 180, 200)
    save(x)
    rows, said = study("a.edf --montage neonatal --artefacts", capsys)
    assert f"mains hum at {mains} Hz, of up to 200 µV, in F4-C4;" in said
    assert "artefacts: 100 % of the time" in said
    assert flagged(rows, "mains hum") == ["F4-C4", "median"]


def test_energy_warns_when_hum_dominates(capsys):
    x = CLEAN[:2] + [[0], [1]] * tone(50, 256, 180, 20)
    with pytest.warns(UserWarning, match="hum at 50 Hz .* of channel 1;"):
        ee.energy(x.T, 256, axis=0)
    with warnings.catch_warnings(action="error"):
        ee.energy(x, 256, band=(0.5, 30))
        ee.energy(CLEAN, 256)
    save(x, labels=["F4", "F3"])
    for words, is_told in (("", True), ("--band 0.5 30", False)):
        assert main(f"energy a.edf -o a.npy --overwrite {words}".split()) == 0
        assert ("energy of F3;" in capsys.readouterr().err) == is_told


def test_a_pair_that_is_stored_twice():
    labels, x = ["T8-P8", "FP1-F7", "T8-P8"], CLEAN[[0, 1, 0]]
    save(x, labels=labels)
    with pytest.warns(RecordingWarning), open_recording("a.edf", montage="double-banana") as opened:
        assert opened.labels == ["Fp1-F7", "T4-T6"]
        assert_same(opened.read(), CLEAN[[1, 0]])
    x[2, -1] += 1
    save(x, labels=labels)
    with pytest.warns(RecordingWarning), open_recording("a.edf", montage="double-banana") as opened:
        assert opened.left_out["T4-T6"] == "T8-P8 is stored twice, with different samples"


def test_names_stay_with_their_babies(folder, capsys):
    for babies in ([2, 3], [1, 2, 3]):
        for baby in babies:
            save(CLEAN[:1, :2560], f"baby{baby}/day1/eeg.edf", ["Cz"], start=f"0{baby}.00.00")
        study("baby*/day1/eeg.edf --epoch 6", capsys)
        with open("all.csv", newline="") as file:
            rows = list(csv.DictReader(file))
        assert list(rows[0])[-4:] == ["ibi_max", "source_path", "clock_time", "flags"]
        assert [
            (row["recording"], row["source_path"], row["clock_time"]) for row in rows[1::2]
        ] == [
            (
                f"baby{k}_day1_eeg_edf",
                str(folder / f"baby{k}/day1/eeg.edf"),
                f"2020-01-01T0{k}:00:06",
            )
            for k in babies
        ]
    about = json.loads((folder / "out/baby2_day1_eeg_edf_events.tsv.json").read_text())
    assert about["source_path"] == str(folder / "baby2/day1/eeg.edf")


def test_names_that_differ_only_in_their_marks(folder, capsys):
    for place in ("a_b/c/d", "a/b_c/d"):
        save(CLEAN[:1, :2560], f"{place}/eeg.edf", ["Cz"])
    study("a_b/c/d a/b_c/d", capsys)
    assert len(list(folder.glob("out/a_b_c_d_eeg_edf_*_events.tsv"))) == 2


def test_consecutive_files_are_one_recording(folder, capsys):
    save(CLEAN)
    save(CLEAN[:, : 70 * 256], "in/z.edf")
    save(CLEAN[:, 70 * 256 :], "in/b.edf", start="00.01.10")
    whole, joined = (study(f"{w} --montage neonatal", capsys)[0] for w in ("a.edf", "in --join"))
    for row in (*whole.values(), *joined.values()):
        del row["recording"], row["source_path"]
    assert joined == whole
    assert main("energy in/b.edf in/z.edf --join -o e.npy".split()) == 0
    assert_close(np.load("e.npy"), ee.edo(CLEAN, fir=ee.design_hilbert(256)), 1e-6)
    assert json.loads(Path("e.json").read_text())["source_files"] == [
        str(folder / "in" / name) for name in ("z.edf", "b.edf")
    ]


def test_joining_across_a_gap_and_rounded_starts():
    for name, first, last, start in (("a", 0, 5, 0), ("b", 5, 8, 2), ("c", 8, 12, 9)):
        x = CLEAN[:, 128 * first : 128 * last]
        save(x, f"{name}.edf", start=f"00.00.0{start}", duration=0.5)
    with pytest.warns(RecordingWarning, match="from 4 s to 9 s"):
        opened = open_recording(["c.edf", "a.edf", "b.edf"])
    with opened:
        assert [(run.start, run.stop, run.onset) for run in opened.runs] == [
            (0, 1024, 0),
            (1024, 1536, 9),
        ]
        assert_same(np.hstack(list(opened.blocks(opened.runs[0], 300))), CLEAN[:, :1024])
        assert opened.duration == 11


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "00.00.09"}, "overlap by 1 s"),
        ({"labels": [*ELECTRODES[:-1], "Oz"]}, "differ in O1 .*, Oz"),
        ({"labels": ELECTRODES[::-1]}, "their order"),
        ({"fs": 128}, "128 Hz"),
        ({"units": ["mV"] * 9}, "mV"),
        ({"start": "        "}, "b.edf, which does not say when it starts"),
    ],
)
def test_files_that_cannot_be_joined(options, message):
    save(CLEAN[:, :2560])
    save(CLEAN[:, :2560], "b.edf", **{"start": "00.00.10"} | options)
    with pytest.raises(ValueError, match=f"cannot join .*{message}"):
        open_recording(["a.edf", "b.edf"])


@pytest.mark.parametrize("start", [None, datetime(2024, 3, 31, 1, 2, 3, 250_000)])
def test_many_annotations_are_spread_over_records(start):
    pyedflib = pytest.importorskip("pyedflib")
    notes = [(k / 8, 1.0625, f"burst µ{k % 9}") for k in range(2300)]
    with open("a.edf", "wb") as file:
        write_edf_annotations(file, notes, start)
    with pyedflib.EdfReader("a.edf") as reader:
        assert (reader.datarecords_in_file, reader.datarecord_duration) == (5, 0)
        assert list(zip(*reader.readAnnotations(), strict=True)) == notes
    assert [tuple(note) for note in edfio.read_edf("a.edf").annotations] == notes
    np.testing.assert_allclose(mne.read_annotations("a.edf").onset, np.arange(2300) / 8)


def marks_by_definition(x):
    """For each reason, the samples of one run that the rules for zeros, flats and jumps mark."""

    def stretches(holds, shortest):
        edges = np.flatnonzero(np.diff(holds, prepend=False, append=False)).reshape(-1, 2)
        return [(a, b) for a, b in edges if b - a >= shortest]

    marks = {reason: np.zeros(x.shape, bool) for reason in ("impedance check", "flat", "jump")}
    for k, row in enumerate(x):
        checked = marks["impedance check"][k]
        for a, b in stretches(row == 0, 257):
            checked[max(a - 1, 0) : b + 1] = True
        for a, b in stretches((np.diff(row) == 0) & ~checked[1:], 27):
            marks["flat"][k, max(a - 128, 0) : b + 128] = True
        for n in np.flatnonzero(abs(np.diff(row)) > 200):
            marks["jump"][k, max(n - 128, 0) : n + 129] = True
    return marks


@pytest.mark.filterwarnings("ignore::eegenergy.io.RecordingWarning")
@pytest.mark.parametrize("scope", ["all", "channel"])
def test_artefacts_over_blocks_and_runs(monkeypatch, scope):
    monkeypatch.setattr(recording, "_BLOCK", 3 * 1471)  # two signals and the annotations
    x, lengths = CLEAN[:2].copy(), [80 * 256, 100 * 256]
    x[0, 2 * 1471 :] += 300  # a jump from one block to the next
    x[1, 4 * 1471 - 10 : 4 * 1471 + 20] = 7
    x[1, 30_000:30_400] = 0
    x[0, 40_000:] -= 300
    save(x, labels=["a", "b"], onsets=[*range(80), *range(500, 600)])
    rules = ee.ArtefactRules(amplitude=None, scope=scope)
    with open_recording("a.edf") as opened:
        assert next(iter(opened._feed.blocks(opened.runs[0], 1).read())).shape[1] == 1471
        found = recording_bursts(opened, artefacts=rules, min_duration=3.75)
    expected, onsets = [], []
    for run, onset in zip(np.split(x, lengths[:1], axis=1), (0, 500), strict=True):
        marks = marks_by_definition(run)
        for reason, marked in marks.items():
            for row, own in enumerate(marked):
                edges = np.flatnonzero(np.diff(own, prepend=False, append=False)).reshape(-1, 2)
                expected += [(row, onset + a / 256, (b - a) / 256, reason) for a, b in edges]
        blank = np.any(list(marks.values()), axis=0)
        clean = np.where(blank.any(axis=0) if scope == "all" else blank, np.nan, run)
        bursts = ee.detect_bursts(clean, 256, min_duration=3.75)
        onsets += zip(bursts.channel, onset + bursts.onset, bursts.duration, strict=True)
    marked = found.artefacts
    assert len(expected) == 4
    assert list(
        zip(marked.channel, marked.onset, marked.duration, marked.reason, strict=True)
    ) == sorted(expected)
    assert list(zip(found.channel, found.onset, found.duration, strict=True)) == sorted(onsets)
    assert len(found) < len(ee.detect_bursts(x, 256)) - 4


@pytest.mark.parametrize(("method", "threshold", "factor"), [("edo", 0.75, 1), ("palmu", 1.5, 2)])
@pytest.mark.parametrize("share", [0.9, 1.1])
def test_the_published_thresholds(method, threshold, factor, share):
    """A tone whose energy lies just below or above. The filter passes 5 Hz at about 0.95."""
    unit = np.median(ee.burst_score(tone(5, 256, 20), 256, method=method))
    assert unit == pytest.approx(factor * np.sin(2 * np.pi * 5 / 256) ** 2, rel=0.22)
    x = tone(5, 256, 20, np.sqrt(share * threshold / unit))
    assert len(ee.detect_bursts(x, 256, method=method)) == (1 if share > 1 else 0)
