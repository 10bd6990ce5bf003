"""Artefacts, montages, combined channels and the cohort's table."""

import csv
import json
from datetime import UTC, datetime

import mne
import numpy as np
import pytest

import eegenergy as ee
import eegenergy.mne
from edf_files import edf_bytes
from eegenergy import plot
from eegenergy.bursts import Intervals
from eegenergy.cli import main
from eegenergy.io import RecordingWarning, open_recording, recording_bursts
from support import assert_same

ELECTRODES = ["F4", "F3", "C4", "C3", "T4", "T3", "Cz", "O2", "O1"]


def spoiled():
    x = (2 * ee.synthetic.burst_recording(200, n_channels=2).x).round() / 2 + 0.25
    x[0, 20 * 256 : 22 * 256] = 0
    x[0, 60 * 256 : 62 * 256] += 2500 * np.sin(np.pi * np.arange(512) / 64) * np.hanning(512)
    x[1, 100 * 256 : 100 * 256 + 28] = 33
    x[1, 110 * 256 : 110 * 256 + 27] = 33
    x[1, 150 * 256 :] += 260
    return x


def test_each_rule_with_its_collar():
    found = ee.find_artefacts(spoiled(), 256)
    assert found.reason.tolist() == ["impedance check", "high amplitude", "flat", "jump"]
    assert found.channel.tolist() == [0, 0, 1, 1]
    edges = 256 * np.column_stack([found.onset, found.onset + found.duration])
    assert edges[[0, 2, 3]].tolist() == [[5119, 5633], [25472, 25755], [38271, 38528]]
    np.testing.assert_allclose(edges[1] / 256, [50.56, 71.44], atol=0.05)
    assert found.share()["total"] == pytest.approx(found.duration.sum() / 2)
    relaxed = ee.ArtefactRules(jump=400, amplitude=None, flat=0.2)
    assert ee.find_artefacts(spoiled(), 256, rules=relaxed).reason.tolist() == ["impedance check"]


def test_an_impedance_check_under_an_offset_is_nothing_else():
    x = spoiled()[0, : 50 * 256]
    assert ee.find_artefacts(np.where(x == 0, 0, x + 9000), 256).reason.tolist() == [
        "impedance check"
    ]


@pytest.mark.filterwarnings("ignore:channel")
@pytest.mark.parametrize("method", ["palmu", "otoole"])
@pytest.mark.parametrize(("scope", "lost"), [("all", True), ("channel", False)])
def test_marked_time_is_missing(method, scope, lost):
    bursts = ee.detect_bursts(
        spoiled(), 256, method=method, artefacts=ee.ArtefactRules(scope=scope)
    )
    left_out = bursts.summary(epoch=10)["left_out"][:, 6]
    assert left_out.tolist() == [10, 10 * lost]
    assert not bursts.mask()[0, 51 * 256 : 71 * 256].any()
    assert len(bursts.artefacts) == 4


def test_whole_channel_rules_only_warn(data, rng):
    with open_recording(data / "newborn/eeg_burst_eg.edf", montage="neonatal") as recording:
        with pytest.warns(UserWarning, match="^EEG Cz-Ref hardly correlates"):
            bursts = recording_bursts(recording, artefacts=True)
        assert (len(bursts.missing), bursts.n_channels) == (0, 8)
    x = 20 * rng.standard_normal((8, 5000))
    x[2] /= 3
    with pytest.warns(UserWarning, match="^C4-T4 has under a quarter"):
        ee.find_artefacts(x, 256, labels=recording.labels)


def made_bursts(rows, missing=()):
    def intervals(spans):
        return Intervals.between(*np.array(spans, int).reshape(-1, 3).T)

    found = intervals(rows)
    return ee.Bursts(
        found.onset, found.duration, found.channel, intervals(missing), (3, 1000), 10.0
    )


def test_combine_and_epochs():
    rows = [
        (0, 10, 0),
        (5, 20, 1),
        (8, 9, 2),
        (30, 40, 0),
        (60, 70, 0),
        (60, 80, 1),
        (90, 95, 1),
        (90, 99, 2),
    ]
    bursts = made_bursts(rows, [(35, 50, 2), (65, 65, 0), (65, 65, 1), (65, 65, 2)])
    both = bursts.combine(2)
    assert (both.onset.tolist(), both.duration.tolist()) == ([5, 60, 65, 90], [5, 5, 5, 5])
    assert (both.missing.onset.tolist(), both.missing.duration.tolist()) == ([35, 65], [5, 0])
    assert both.summary()["ibi_max"] == [20]
    halves = bursts.summary(epoch=65)
    assert halves["n_bursts"].tolist() == [[3, 0], [2, 1], [1, 1]]
    assert halves["analysed"][2].tolist() == [50, 35]
    assert halves["burst_percentage"][1] == pytest.approx([100 * 20 / 65, 100 * 20 / 35])
    assert bursts.summary(median=True)["n_bursts"] == 3
    with pytest.raises(ValueError, match="min_channels must be from 1 to 3"):
        bursts.combine(4)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()
    x = (2 * ee.synthetic.burst_recording(100, n_channels=9).x).round()
    x[0, 5000:] += 900
    (tmp_path / "in/=a.edf").write_bytes(edf_bytes(x, ELECTRODES, fs=256))
    (tmp_path / "in/b.edf").write_bytes(edf_bytes(x[:-1], ELECTRODES[:-1], fs=256))
    return tmp_path


def test_montages(folder):
    with open_recording("in/=a.edf", montage="neonatal") as recording:
        pairs, x = recording.labels, recording.read()
    with (
        pytest.warns(RecordingWarning, match="left out C3-O1 of the montage"),
        open_recording("in/b.edf", montage="neonatal") as recording,
    ):
        assert_same(recording.read(), x[:7])
    stored = ["C4-F4", *(f"EEG {pair.upper().replace('T4', 'T8')}" for pair in pairs[1:])]
    (folder / "c.edf").write_bytes(edf_bytes(2 * x * ([[-1]] + [[1]] * 7), stored, fs=256))
    (folder / "mine.txt").write_text("# mine\nF4, C4\n\nF3 - C3\nC4 T4\n", encoding="utf-16")
    for montage, count in (("neonatal", 8), ("mine.txt", 3)):
        with open_recording("c.edf", montage=montage) as recording:
            assert recording.labels == pairs[:count]
            assert_same(recording.read(), x[:count])


def test_a_study_in_one_command(folder, capsys):
    words = (
        "--montage neonatal --artefacts --method otoole --combine 4 --summary all.csv --epoch 60"
    )
    assert main(["bursts", "in", "-o", "out", *words.split(), "--plot", "p.png"]) == 0
    assert "(jump 1 %), left out of all channels" in capsys.readouterr().out
    with open("all.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 2 * (10 + 9)
    with (
        open_recording("in/=a.edf", montage="neonatal") as recording,
        pytest.warns(UserWarning, match="offset"),
    ):
        expected = ee.detect_bursts(recording.read(), 256, method="otoole", artefacts=True)
    for row, bursts in ((rows[10], expected), (rows[19], expected.combine(4))):
        assert (row["recording"], row["epoch"]) == ("'=a", "1")
        for key, values in bursts.summary(epoch=60).items():
            assert float(row[key] or "nan") == pytest.approx(values[0, 1], abs=1e-4, nan_ok=True)
    assert [row["channel"] for row in rows[7:10]] == ["C3-O1", "median", "combined"]
    assert "artefact (jump)\tF4-C4" in (folder / "out/b_events.tsv").read_text()
    assert (
        json.loads((folder / "out/b_events.tsv.json").read_text())["parameters"]["min_duration"]
        == 59 / 64
    )


@pytest.mark.parametrize("threshold", ["1.5", "1e9"])
def test_edf_annotations(folder, threshold):
    assert (
        main(["bursts", "in/b.edf", "-o", "out.edf", "--channels", "F3", "--threshold", threshold])
        == 0
    )
    raw = mne.io.read_raw("in/b.edf")
    notes, expected = (
        mne.read_annotations("out.edf"),
        ee.mne.detect_bursts(raw, picks=["F3"], threshold=float(threshold)),
    )
    own = notes.description == "burst F3"
    assert notes.onset[own].tolist() == expected.onset.tolist()
    assert notes.duration[own].tolist() == expected.duration.tolist()
    assert raw.info["meas_date"] == datetime(2020, 1, 1, tzinfo=UTC)
    assert (folder / "out.edf").read_bytes()[168:184] == b"01.01.2000.00.00"


def test_a_long_recording_is_drawn_by_the_hour():
    found = made_bursts(
        [(0, 1800, 0), (0, 1800, 1), (3600, 3960, 0), (3600, 3960, 1)], [(7200, 7800, 2)]
    )
    day = ee.Bursts(found.onset, found.duration, found.channel, found.missing, (3, 108_000), 10.0)
    share, _, excluded = plot.bursts(day).axes[1:4]
    assert share.patches[-1].get_data().values.tolist() == [50, 10, 0]
    assert excluded.patches[0].get_data().values == pytest.approx([0, 0, 10 / 3])


@pytest.mark.parametrize("hertz", [0.3, 30])
@pytest.mark.parametrize("size", [1450, 1550])
def test_the_limit_on_amplitude_holds_across_its_band(hertz, size):
    t = np.arange(200 * 256) / 256
    swell = np.sin(np.pi * t / 200) ** 2
    gain = (
        1
        / (1 + (0.1 / hertz) ** 4)
        / (1 + (np.tan(np.pi * hertz / 256) / np.tan(np.pi * 40 / 256)) ** 10)
    )
    x = size / gain * swell * np.sin(2 * np.pi * hertz * t)
    found = ee.find_artefacts(x, 256, rules=ee.ArtefactRules(jump=None))
    assert len(found) == (1 if size > 1500 else 0)
