"""Cohorts: several files at once, resuming, and opening a folder of results."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import eegenergy as ee
from edf_files import edf_bytes
from eegenergy.cli import main
from eegenergy.io import load_results
from support import assert_same

NAMES = ["a", "b", "c", "d", "e"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    for seed, name in enumerate(NAMES):
        x = ee.synthetic.burst_recording(150 - 25 * seed, 128, 3, seed=seed).x
        x[0, 999:] += 300
        content = edf_bytes(2 * x, ["F4", "C4", "SpO2"], fs=128)
        Path(f"in/{name}.edf").write_bytes(content)


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def times(folder):
    return {path.name: path.stat().st_mtime_ns for path in Path(folder).iterdir()}


@pytest.mark.parametrize("words", ["bursts --artefacts --summary out/all.csv", "bands --rate 1"])
def test_workers_change_neither_the_files_nor_the_output(words, capsys):
    Path("in/bad.edf").write_bytes(b"\0\1")
    runs = []
    for workers in (1, 4):
        assert main(f"{words} in -o out --overwrite --workers {workers}".split()) == 1
        runs.append((contents("out"), capsys.readouterr()))
    assert runs[0] == runs[1]


def test_a_warning_that_repeats_is_printed_once(capsys):
    assert main("energy in -o out".split()) == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert "5 files (" in line
    assert "a.edf" in line
    assert "left out SpO2" in line


@pytest.mark.parametrize("bids", ["", "--bids"])
def test_resuming_bursts_gives_the_whole_summary(bids):
    words = f"bursts in -o out {bids} --artefacts --combine 2 --epoch 40 --tmin 1 --summary".split()
    assert main([*words, "whole.csv"]) == 0
    lost, *kept = sorted(Path("out").rglob("*_events.tsv"))
    before = [path.stat().st_mtime_ns for path in kept]
    lost.unlink()  # its description stays, as after an interruption between the two
    for _ in range(2):
        assert main([*words, "resumed.csv", "--resume"]) == 0
        assert Path("resumed.csv").read_bytes() == Path("whole.csv").read_bytes()
    assert [path.stat().st_mtime_ns for path in kept] == before
    assert [name[4:5] if bids else name for name in load_results("out")] == NAMES


def test_resuming_a_series(capsys):
    words = "bands in -o out --band alpha --rate 1 --resume".split()
    assert main(words) == 0
    whole, before = contents("out"), times("out")
    os.truncate("out/b_bands.npy", 200)
    Path("out/c_bands.json").unlink()
    Path("out/c_bands.npy").unlink()
    capsys.readouterr()
    assert main(words) == 0
    verbs = [line.split()[0] for line in capsys.readouterr().out.splitlines()]
    assert verbs == ["kept", "wrote", "wrote", "kept", "kept"]
    assert contents("out") == whole
    assert times("out")["a_bands.npy"] == before["a_bands.npy"]
    results = load_results("out")
    assert list(results) == NAMES
    assert_same(results["b"].values, ee.io.load_result("out/b_bands.npy").values)


@pytest.mark.parametrize(
    ("usual", "change", "named"),
    [
        ("bands", "--rate 2", "rate"),
        ("bands", "--band beta", "bands"),
        ("energy", "--notch 50", "notch"),
        ("energy", "--tmax 20", "tmax"),
        ("energy", "--reference F4", "reference"),
        ("energy", "--channels C4", "channels"),
        ("energy", "--skip-bad", "skip_bad"),
        ("bursts", "--threshold 3", "threshold"),
    ],
)
def test_other_parameters_are_refused(capsys, usual, change, named):
    assert main(f"{usual} in/e.edf -o out".split()) == 0
    before = contents("out")
    assert main(f"{usual} in/e.edf -o out --resume {change}".split()) == 1
    assert named in capsys.readouterr().err.partition("was made with")[2]
    assert contents("out") == before
    assert main(f"{usual} in/e.edf -o out --resume --overwrite {change}".split()) == 0
    assert contents("out") != before


def test_a_changed_source_and_a_foreign_file_are_refused(capsys):
    assert main("energy in/e.edf -o e.npy".split()) == 0
    os.utime("in/e.edf", (1, 1))
    assert main("energy in/e.edf -o e.npy --resume".split()) == 1
    assert "has changed" in capsys.readouterr().err
    Path("mine.csv").write_bytes(b"mine")
    for words in ("energy -o mine.csv", "bursts -o out --summary mine.csv"):
        assert main(f"{words} in/e.edf --resume".split()) == 1
    assert Path("mine.csv").read_bytes() == b"mine"


def test_a_folder_with_two_results_for_a_recording():
    for command in ("energy", "bursts"):
        assert main(f"{command} in/e.edf -o out".split()) == 0
    with pytest.raises(ValueError, match="several results for e"):
        load_results("out")
    with pytest.raises(ValueError, match="no result"):
        load_results("in")


@pytest.mark.posix
def test_ctrl_c_stops_all_files_and_leaves_none_half_written():
    for name in NAMES[1:]:  # each would take minutes
        x = ee.synthetic.burst_recording(100, 128, 8).x
        Path(f"in/{name}.edf").write_bytes(
            edf_bytes(x.repeat(40, 0)[:, :12800], range(320), fs=128)
        )
    command = [sys.executable, "-m", "eegenergy", *"dmemd in -o out --workers 2".split()]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as process:
        while not Path("out/a_dmemd.csv").exists() and process.poll() is None:
            time.sleep(0.02)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    assert sorted(contents("out")) == ["a_dmemd.csv", "a_dmemd.csv.json"]
