"""Files laid out as devices and programs write them. All are synthetic."""

import csv
import warnings

import edfio
import numpy as np
import pytest

from eegenergy.cli import main
from eegenergy.io import open_recording


def attempt(path, give):
    options = dict([give.split("=")]) if "=" in give else {}
    options |= {"fs": float(options["fs"])} if "fs" in options else {}
    with (
        warnings.catch_warnings(record=True, action="always") as said,
        open_recording(path, **options) as recording,
    ):
        x = np.hstack([recording.read(run) for run in recording.runs])
    return recording, x, " ".join(str(warning.message) for warning in said)


def deviation(path, recording):
    """Each signal is a tone of 20 µV in 5 µV of noise, but for these."""
    if path.name == "opensignals.txt":  # in steps of its converter
        return np.loadtxt(path)[:, -1].std()
    if path.name in ("edf_le_suffix.edf", "edf_t3_t7.edf"):  # a pair is asked for
        stored = {s.label: s.data for s in edfio.read_edf(path).signals}
        labels, matrix = recording.derivation()
        return (matrix @ [stored[label] for label in labels]).std()
    return 15


def problem(folder, row):
    recording, x, said = attempt(folder / row["file"], row["give"])
    if row["channels"] == "warn":
        return None if "no EEG has" in said or "though" in said else said
    low, _, high = row["channels"].removesuffix("|refuse").partition("-")
    found = recording.fs, recording.labels, len(recording.runs), x.std(axis=1).round()
    right = (
        recording.fs == float(row["fs"])
        and int(low) <= len(x) <= int(high or low)
        and row["runs"] in ("-", str(len(recording.runs)))
        and np.allclose(x[: int(low)].std(axis=1), deviation(folder / row["file"], recording), 0.06)
    )
    return None if right else found


def test_each_file_reads_as_expected(data):
    with (data / "devices/expected.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    found = {}
    for row in rows:
        try:
            found[row["file"]] = problem(data / "devices", row)
        except ValueError as error:
            found[row["file"]] = error
    assert len(rows) == 40
    assert not {name: fault for name, fault in found.items() if fault is not None}


@pytest.mark.parametrize(
    ("name", "give", "labels", "told"),
    [
        ("rows_pandas.csv", "fs=250", "F3 F4 C3 C4", "each row is a channel"),
        ("unicorn_no_header.csv", "fs=250", None, "--channels ch1,ch2,ch3,ch4,ch5,ch6,ch7,ch8 "),
        ("class_column.csv", "fs=128", "F3 F4 C3 C4", "left out class"),
        ("emotivpro.csv", "channels=AF3", "EEG.AF3", ""),
        ("labchart_plain.txt", "channels=ch3,EEG1", "EEG2 EEG1", ""),
        ("biopac.txt", "", "EEG1 EEG2", ""),
        ("opensignals.txt", "", "A1", "unknown unit"),
        ("jitter_with_losses.csv", "", None, "5 samples (0.42 %) were lost"),
        ("time_in_ms_5000hz.txt", "", None, "reading it in ms"),
        ("matlab_v5.mat", "", "F3 F4 C3 C4", "the variable 'data'"),
        ("stream.xdf", "", "F3 F4 C3 C4", "the stream 'demo'"),
        ("bv_unplaced.dat", "", "F3 F4 C3 Eog", "through its header"),
    ],
)
def test_names_and_notices(data, name, give, labels, told):
    recording, _, said = attempt(data / "devices" / name, give)
    assert told in said
    assert labels is None or recording.labels == labels.split()


def test_info_shows_what_was_inferred(data, capsys):
    assert main(["info", str(data / "devices/labchart_two_blocks.txt")]) == 0
    out = capsys.readouterr().out
    assert "inferred: the rate is 200 Hz, by 'Interval=" in out
    assert "2 runs" in out
