"""The advice of `tradeoff`, its marks, and the filter that it saves."""

import ctypes
import json
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import edfio
import mne
import numpy as np
import pytest

import eegenergy as ee
from eegenergy import cli
from eegenergy.io import load_result
from eegenergy.io.marks import marked_samples, read_marks
from support import ROOT, assert_close, assert_same

MADE = ee.synthetic.burst_recording(40, 128, 1)
EDGES = np.flatnonzero(np.diff(MADE.marks, prepend=False, append=False)).reshape(-1, 2) / 128


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    notes = [edfio.EdfAnnotation(a, b - a, "burst") for a, b in EDGES]
    signal = edfio.EdfSignal(MADE.x[0], 128, label="Cz", physical_dimension="uV")
    edfio.Edf([signal], annotations=[*notes, edfio.EdfAnnotation(1, 2, "cry")]).write("a.edf")


@pytest.fixture
def said(capsys):
    def run(words, status=0):
        assert cli.main(["tradeoff", *words.split()]) == status
        return capsys.readouterr()[status]

    return run


def test_the_advice_is_the_best_of_all_designs(said, adult):
    np.save("x.npy", x := adult[1]["O1"])
    text = said("x.npy --fs 160 --unit uV --max-error 4 --save-filter f.json")
    fir, exact = load_result("f.json"), ee.edo(x)[320:-320]
    assert "fitted to this recording" in text
    assert len(text.splitlines()) < 22 < 60 < len(said("x.npy --fs 160 --all").splitlines())
    assert fir.delay + 1 < 160 * ee.shortest_latency(x, 160, 0.04)
    assert np.linalg.norm(ee.edo(x, fir=fir)[320:-320] - exact) < 0.04 * np.linalg.norm(exact)


@pytest.mark.parametrize("flags", ["--latency 0.125", "--band alpha --latency -0.05"])
def test_json_and_csv_hold_one_filter(said, flags):
    said(f"a.edf {flags} --save-filter f.json")
    said(f"a.edf {flags} --save-filter f.csv")
    first, second = load_result("f.json"), load_result("f.csv")
    assert first == second
    assert (first.fs, first.delay) == (128, -6 if "band" in flags else 15)
    assert_same(np.loadtxt("f.csv", delimiter=",", skiprows=1)[:, 2], first.taps.real)
    assert "overwrite" in said(f"a.edf {flags} --save-filter f.json", 1)


@pytest.mark.posix
@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_manuals_c_gives_our_numbers(said):
    said("a.edf --save-filter f.json")
    manual = (ROOT / "docs/latency.md").read_text(encoding="utf-8")
    Path("edo.c").write_text(re.search(r"^```c\n(.*?)^```", manual, re.S | re.M)[1])
    subprocess.run("cc -std=c99 -Wall -Werror -shared -fPIC edo.c -o edo.so".split(), check=True)
    saved, x = json.loads(Path("f.json").read_text()), MADE.x[0].copy()
    taps, edo = np.array(saved["taps"]), ctypes.CDLL(str(Path("edo.so").resolve())).edo
    edo.restype, inner = ctypes.c_double, range(len(taps), len(x) - len(taps))
    rest = taps.ctypes.data_as(ctypes.c_void_p), len(taps), saved["delay"]
    found = [edo(x[n:].ctypes.data_as(ctypes.c_void_p), *rest) for n in inner]
    assert_close(found, ee.edo(x, fir=load_result("f.json"))[inner])


def test_marks_from_annotations_and_from_files(said):
    rows = "".join(f"{a}\t{b - a}\tburst\n" for a, b in EDGES)
    Path("one.tsv").write_text(f"onset\tduration\ttrial_type\n{rows}")
    Path("two.tsv").write_text(f"onset\tduration\ttrial_type\n1\t2\tcry\n{rows}")
    mne.io.read_raw("a.edf", verbose="error").save("a_raw.fif", verbose="error")
    expected = f"exact AUC: {ee.auc(ee.edo(MADE.x[0])[256:-256], MADE.marks[256:-256]):.3f}"
    for marks in ("burst", "one.tsv", "two.tsv:burst", "a.edf:burst"):
        assert expected in said(f"a.edf --marks {marks}")
    assert expected in said("a_raw.fif --marks burst")
    assert "among burst, cry" in said("a.edf --marks two.tsv", 1)
    assert "are burst, cry" in said("a.edf --marks sleep", 1)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Onset\tDuration\tTrial_Type\n1.5\t2\tÄ \n5\tn/a\tcry\n7\t1\tä\n", "utf-8-sig"),
        ("Nacht 1\r\n\r\nonset (s);Duration;Label\r\n1,5;2;Ä\r\n5;1;cry\r\n7;1;Ä\r\n;;", "cp1252"),
        ('"onset_ms","duration_ms","Art"\n1500,2000,"Ä"\n5000,1,cry\n7000,1000,Ä', "utf-16"),
    ],
)
def test_events_as_people_save_them(text, encoding):
    Path("m.tsv").write_bytes(text.encode(encoding))
    marks, run = read_marks(Path("m.tsv")), ee.io.Run(0, 18, 0)
    assert np.flatnonzero(marked_samples(marks, "Ä", run, 2)).tolist() == [3, 4, 5, 6, 14, 15]
    with pytest.raises(ValueError, match="several kinds"):
        marked_samples(marks, None, run, 2)


@pytest.mark.parametrize(
    ("row", "message"),
    [("9\tNaN", "at 9 s has no duration"), ("x\t1", "line 3"), ("9\t1\t2", "3 cells")],
)
def test_a_mark_is_never_dropped_in_silence(said, row, message):
    Path("m.tsv").write_text(f"onset\tduration\n3\t2\n{row}\n")
    assert message in said("a.edf --marks m.tsv", 1)


def test_a_latency_joins_the_usual_range_and_unit_gain_is_saved(said):
    assert (
        said("a.edf --band alpha --latency 0.02 --unit-gain --save-filter f.json").count(
            "two filters"
        )
        == 7
    )
    fir = load_result("f.json")
    assert (fir.delay, fir.gain) == (3, pytest.approx(1))
    assert re.search(
        r"worst tone %\n.*^101\.6 .*^125\.0 ", said("a.edf --latency 0.1"), re.S | re.M
    )


@pytest.mark.parametrize("command", cli._COMMANDS)
def test_help_has_groups_and_ends_with_two_examples(capsys, command):
    with pytest.raises(SystemExit):
        cli.main([command, "--help"])
    text, examples = capsys.readouterr().out.split("\nexamples:\n")
    assert re.search(r"^(input|output):$", text, re.M)
    parsed = [cli._parser([command]).parse_args(shlex.split(e)[1:]) for e in examples.splitlines()]
    assert [args.command for args in parsed] == [command] * 2
