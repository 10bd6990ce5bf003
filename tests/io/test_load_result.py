"""What a command wrote comes back with its labels and times, from earlier releases too."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import eegenergy as ee
from edf_files import edf_bytes
from eegenergy.cli import main
from eegenergy.io import load_result, open_recording, recording_bursts
from support import STORED, assert_close, assert_same

pytestmark = pytest.mark.filterwarnings("ignore::eegenergy.io.RecordingWarning")

FS, LABELS = 250, ["F4", "=C4"]
X = ee.synthetic.burst_recording(100, FS, 2).x.round()
X[0, 5000:5400] += 2500 * np.hanning(400).round(2)
X[1, 17_000:19_000] = 7


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    onsets = [*range(40), *range(55, 115)]
    Path("a.edf").write_bytes(edf_bytes(2 * X, LABELS, fs=FS, onsets=onsets))


def run(words):
    assert main(words.split()) == 0


@pytest.mark.parametrize("suffix", ["npy", "csv", "tsv"])
def test_bands(suffix):
    run(f"bands a.edf -o out.{suffix} --band theta sigma=11-16 --rate 1/20")
    series = load_result(f"out.{suffix}")
    assert (series.channels, series.unit) == (LABELS, "µV")
    assert series.bands == {"theta": [4, 8], "sigma": [11, 16]}
    assert series.times.tolist() == [0, 20, 55, 75, 95]
    expected = ee.filter_hilbert(X[0, 40 * FS :], FS, [(11, 16)])[0].reshape(3, -1).mean(axis=1)
    assert_close(series.to_xarray().sel(channel="F4", band="sigma").values[2:], expected, 1e-5)
    assert_close(series.to_frame().loc[55:, ("F4", "sigma")], expected, 1e-5)
    assert_same(pickle.loads(pickle.dumps(series)).times, series.times)


@pytest.mark.parametrize(
    ("command", "axes"),
    [
        ("energy --rate 2", "channel time"),
        ("bands --output-type analytic --band beta gamma --decim 50", "quantity channel band time"),
        ("amfm --band alpha", "quantity band channel time"),
        ("dmemd --directions 4 --segment 10", "channel time"),
    ],
)
def test_a_table_equals_its_array(command, axes):
    run(f"{command} -o out.npy a.edf")
    run(f"{command} -o out.csv a.edf")
    array, table = load_result("out.npy").to_xarray(), load_result("out.csv").to_xarray()
    assert array.dims == table.dims == tuple(axes.split())
    assert_close(table.values, array.values, 1e-6)
    assert_close(table.time.values, np.loadtxt("out.csv", delimiter=",", skiprows=1, usecols=0))
    if command.startswith("amfm"):
        assert array.unit.sel(channel="F4").values.tolist() == ["µV", "Hz"]


def same_summary(found, expected):
    for epoch in (None, 30):
        for key, values in expected.summary(epoch).items():
            assert_close(found.summary(epoch)[key], values, 1e-9)


@pytest.mark.parametrize("output", ["out.tsv", "out.edf"])
@pytest.mark.parametrize("method", ["palmu", "otoole"])
@pytest.mark.parametrize("flags", ["", "--artefacts"])
def test_events(output, method, flags):
    run(f"bursts a.edf -o {output} --combine 2 --method {method} {flags}")
    with open_recording("a.edf") as recording:
        expected = recording_bursts(recording, method=method, artefacts=bool(flags))
    found = load_result(output)
    assert found.labels == expected.labels == tuple(LABELS)
    same_summary(found, expected)
    assert_same(found.mask(), expected.mask())
    if flags:
        assert found.artefacts.share() == pytest.approx(expected.artefacts.share())
        assert set(found.artefacts.to_frame().reason) == set(expected.artefacts.reason)


def forget_the_missing_time(path):
    about = json.loads(Path(path).read_text())
    for each in about.get("recordings", [about]):
        del each["missing"], each["duration"]
        each.pop("file", None)
    Path(path).write_text(json.dumps(about))


def test_several_recordings_and_their_summary():
    Path("b.edf").write_bytes(edf_bytes(2 * X[:1, 6000:], ["Cz"], fs=FS))
    run("bursts a.edf b.edf -o all.tsv --summary s.csv")
    found = load_result("all.tsv")
    assert {name: bursts.labels[0] for name, bursts in found.items()} == {
        "a.edf": "F4",
        "b.edf": "Cz",
    }
    assert load_result("s.csv").n_bursts.iloc[-1] == len(found["b.edf"]) > 0
    forget_the_missing_time("all.tsv.json")
    with pytest.warns(UserWarning, match="before version 0.3"):
        same_summary(load_result("all.tsv")["b.edf"], found["b.edf"])


def test_an_older_file_gives_no_wrong_summary():
    np.save("a.npy", [X[0], np.where(np.arange(X.shape[1]) // 2000 == 5, np.nan, X[0])])
    run("bursts a.npy --fs 250 --unit uV -o out.tsv")
    whole = load_result("out.tsv").summary()["burst_percentage"]
    forget_the_missing_time("out.tsv.json")
    with pytest.warns(UserWarning, match="; ch2 had missing time"):
        assert_close(load_result("out.tsv").summary()["burst_percentage"], [whole[0], np.nan])


def test_the_files_of_earlier_releases():
    assert load_result(STORED / "result-1.npy").to_frame().shape == (400, 2)
    assert list(load_result(STORED / "bands-1.npy").bands) == ["theta", "alpha"]
    parts = load_result(STORED / "bands-1.csv").to_xarray().isel(time=1, band=0)
    assert parts.sel(channel="ch2", quantity="real") == 0.234225318
    with pytest.warns(UserWarning, match="give the stored summary"):
        assert load_result(STORED / "events-1.tsv").to_frame().values.tolist() == [
            [7.4375, 7.5625, "ch1"]
        ]


def test_files_that_do_not_match_are_refused():
    run("bursts a.edf -o out.tsv")
    run("energy a.edf -o out.csv --rate 1")
    for path in map(Path, ("out.tsv", "out.csv")):
        path.write_text("".join(path.read_text().splitlines(keepends=True)[:-1]))
        with pytest.raises(ValueError, match="descri"):
            load_result(path)
    for name, words in (("a.edf", "not a result"), ("out.csv.json", "only describes")):
        with pytest.raises(ValueError, match=words):
            load_result(name)


def test_tables_of_bursts(capsys):
    with open_recording("a.edf") as recording:
        bursts = recording_bursts(recording, progress=True)
    assert "a.edf:" in capsys.readouterr().err
    assert bursts.to_frame().channel.tolist() == [LABELS[row] for row in bursts.channel]
    summary = pickle.loads(pickle.dumps(bursts.summary(epoch=60)))
    table = summary.to_frame().set_index(["channel", "epoch_start"])
    assert table.n_bursts["=C4", 60] == np.sum((bursts.channel == 1) & (bursts.onset >= 60)) > 0
    assert bursts.summary(median=True).to_frame().channel.tolist() == ["median"]


def test_a_table_is_read_by_its_header():
    import pandas as pd

    x = np.where(np.arange(X.shape[1]) // 500 == 9, np.nan, X)
    np.savetxt("x.csv", x.T, "%g", ",", header="NA,=C4", comments="")
    run("energy x.csv --fs 250 --unit uV -o e.csv --rate 1")
    table, whole = pd.read_csv("e.csv"), load_result("e.csv")
    assert whole.channels == ["NA", "=C4"]
    assert np.isnan(whole.values).any()
    table.iloc[:, ::-1].to_csv("e.csv")
    np.testing.assert_allclose(load_result("e.csv").values, whole.values, 1e-12)
    for edited, cause in (
        (table.iloc[::-1], "times"),
        (table.iloc[:-1], "99 rows"),
        (table.drop(columns="NA"), "lacks the column 'NA'"),
    ):
        edited.to_csv("e.csv")
        with pytest.raises(ValueError, match=cause):
            load_result("e.csv")
    run("bursts x.csv --fs 250 --unit uV -o b.tsv --summary s.csv")
    assert load_result("s.csv")["channel"][0] == "NA"
    assert load_result("b.tsv").labels == ("NA", "=C4")


@pytest.mark.parametrize("name", ["e.npy", "e.csv", "b.tsv", "s.csv"])
def test_a_result_that_is_cut_short(name):
    run(f"energy a.edf --rate 1 -o {name if name[0] == 'e' else 'e.npy'}")
    run("bursts a.edf -o b.tsv --summary s.csv --epoch 20")
    whole = Path(name).read_bytes()
    for kept in (len(whole) - 3, whole.rindex(b"\n", 0, -1) + 1, 0):
        Path(name).write_bytes(whole[:kept])
        with pytest.raises(ValueError, match=r"cut short|not those that were described"):
            load_result(name)


def test_an_array_that_is_not_the_described_one():
    run("energy a.edf -o e.npy")
    np.save("e.npy", np.load("e.npy")[::-1])
    with pytest.raises(ValueError, match="not the array that its JSON file describes"):
        load_result("e.npy")


def test_a_bids_description_leaves_the_names_of_columns_alone():
    run("bursts a.edf --bids -o out")
    (path,) = Path("out").rglob("*_events.tsv")
    about = json.loads(path.with_suffix(".json").read_text("utf-8"))
    for column in path.read_text("utf-8").splitlines()[0].split("\t"):
        assert isinstance(about.get(column, {}), dict)
    assert load_result(path).shape == (2, 115 * FS)


def test_an_option_that_is_given_twice(capsys):
    with pytest.raises(SystemExit):
        run("bands a.edf -o x.csv --output power")
    assert "twice" in capsys.readouterr().err
    assert sorted(path.name for path in Path().iterdir()) == ["a.edf"]
    run("bands a.edf -o x.npy --rate 1 --rate 1")
