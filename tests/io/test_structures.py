"""What a file states comes first: structs, layouts, side files, and refusals that help."""

import gzip
import shutil
from datetime import UTC, datetime

import mne
import numpy as np
import pytest
import scipy.io
import wfdb

import eegenergy as ee
import eegenergy.mne
from edf_files import edf_bytes
from eegenergy.io import RecordingWarning, open_recording
from eegenergy.io.opening import recordings_in
from support import assert_close, assert_same, read

pytestmark = pytest.mark.filterwarnings("ignore::eegenergy.io.RecordingWarning")

X = ee.synthetic.burst_recording(8, 250, 3).x.round(2)
LABELS = ["C3", "Cz", "C4"]
EPOCHS = X.reshape(3, 8, 250).swapaxes(0, 1)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def onsets(recording):
    return pytest.approx([run.onset for run in recording.runs])


def cell(*items):
    made = np.empty(len(items), object)
    for k, item in enumerate(items):
        made[k] = item
    return made


def fieldtrip(x=X, labels=LABELS, **more):
    return {
        "trial": cell(x[:, :500], x[:, 500:]),
        "time": cell(np.arange(500) / 250, np.arange(1500) / 250),
        "label": cell(*labels),
        "hdr": {"label": cell("C4", "x", "Cz"), "chanunit": cell("mV", "V", "uV"), "Fs": 1000},
        "elec": {"chanpos": np.ones((9000, 3))},
    } | more


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ({}, [0, 2]),
        ({"sampleinfo": [[251, 750], [1501, 3000]], "fsample": 250}, [0, 5]),
        ({"sampleinfo": [[1, 2000], [4001, 10_000]]}, [0, 2]),  # from before a resampling
        ({"sampleinfo": [[251, 750], [501, 2000]]}, [0, 2]),
    ],
)
def test_fieldtrip(more, expected):
    scipy.io.savemat("a.mat", {"data": fieldtrip(**more)})
    recording, _, x = read("a.mat")
    assert (recording.labels, recording.units) == (LABELS, ["", "µV", "µV"])
    assert (recording.fs, expected) == (pytest.approx(250), onsets(recording))
    assert_close(x, X * [[1], [1], [1e3]])


def test_fieldtrip_with_one_channel_an_average_and_several_structs():
    timelock = {"label": cell(*LABELS), "time": np.arange(250) / 250}
    structs = {
        "one": fieldtrip(X[:1], ["C3"]),
        "mean": timelock | {"avg": X[:, :250], "var": X[:, 250:500]},
        "kept": timelock | {"trial": EPOCHS, "dimord": "rpt_chan_time"},
        "wrong": fieldtrip(X[:2]),
    }
    scipy.io.savemat("a.mat", structs)
    with pytest.raises(ValueError, match=r"--variable .* among one, mean, kept"):
        read("a.mat")
    for name, expected in (("one", X[:1]), ("mean", X[:, :250]), ("kept.trial", X)):
        assert_same(read("a.mat", variable=name)[2], expected)
    with pytest.raises(ValueError, match=r"FieldTrip struct 'wrong'.*each of the 3 labels"):
        read("a.mat", variable="wrong")


@pytest.mark.parametrize("nested", [True, False])
@pytest.mark.parametrize("epochs", [1, 8])
def test_eeglab(nested, epochs):
    events = [("boundary", 700.5), ("cue", 900)] if epochs == 1 else [("cue", 9)]
    struct = {
        "data": X if epochs == 1 else EPOCHS.transpose(1, 2, 0),
        "srate": 250,
        "nbchan": 3,
        "pnts": 2000 // epochs,
        "icaact": 2 * X,
        "chanlocs": np.array([(label,) for label in LABELS], [("labels", object)]),
        "event": np.array(events, [("type", object), ("latency", object)]),
    }
    scipy.io.savemat("a.mat", {"EEG": struct} if nested else struct)
    recording, _, x = read("a.mat")
    assert (recording.labels, recording.units[0]) == (LABELS, "µV")
    starts = [0, 700] if epochs == 1 else list(range(0, 2000, 250))
    assert [run.start for run in recording.runs] == starts
    assert_same(x, X)


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 2, 0), (2, 1, 0), (0, 2, 1)])
@pytest.mark.parametrize(
    "beside", [{"y": np.arange(8)}, {"ch_names": LABELS}, {"pos": np.ones((3, 2))}, {}]
)
def test_an_array_of_epochs(order, beside):
    np.savez("a.npz", X=EPOCHS.transpose(order), fs=250, **beside)
    layout = None
    if not beside:
        with pytest.raises(ValueError, match=r"axes cannot be identified.*--layout"):
            read("a.npz")
        layout = ",".join(["epoch", "channel", "time"][k] for k in order)
    recording, _, x = read("a.npz", layout=layout)
    assert len(recording.runs) == 8
    assert_same(x, X)


@pytest.mark.parametrize("other", [2 * X, np.ones((9, 9, 9, 9))])
def test_no_matrix_is_clearly_the_recording(other):
    np.savez("a.npz", left=X, right=other, fs=250)
    with pytest.raises(ValueError, match=r"--variable .* among left \(3, 2000\), right"):
        read("a.npz")
    assert_same(read("a.npz", variable="left")[2], X)


def table(lines, **options):
    with open("a.csv", "w") as file:
        file.writelines(
            f"{line if isinstance(line, str) else ','.join(map(str, line))}\n" for line in lines
        )
    return read("a.csv", **options)


@pytest.mark.parametrize("in_blocks", [True, False])
@pytest.mark.parametrize(
    ("header", "names"), [("channel", "abc"), ("name", LABELS), ("ch", [1, 2, 3])]
)
def test_long_format_is_refused(header, names, in_blocks):
    rows = [(k / 250, names[c], X[c, k]) for c in range(3) for k in range(2000)]
    with pytest.raises(ValueError, match="long format"):
        table([f"time,{header},value", *(rows if in_blocks else sorted(rows))])
    assert_same(table([f"time,{header},value", *rows[:2000]])[2], X[:1])


def test_markers_that_look_like_electrodes_are_no_long_format():
    rows = [(k / 250, X[0, k], f"T{k // 1000 + 1}") for k in range(2000)]
    assert_same(table(["time,Cz,event", *rows])[2], X[:1])


@pytest.mark.parametrize("named", [True, False])
def test_channels_under_a_row_of_times(rng, named):
    x = rng.standard_normal((64, 20)).round(2)
    rows = [np.arange(20) / 250, *x]
    recording, _, found = table(
        [("time" if k == 0 else f"E{k}", *r) if named else r for k, r in enumerate(rows)]
    )
    assert recording.fs == 250
    assert_same(found, x)


@pytest.mark.parametrize("header", ["time", "", "sample"])
def test_a_row_of_totals_is_no_sample(header):
    rows = [(k if header == "sample" else k / 250, *X[:, k]) for k in range(2000)]
    with pytest.warns(RecordingWarning, match="left out 1, such as 'Total'"):
        assert_same(table([f"{header},C3,Cz,C4", *rows, ("Total", *X.sum(axis=1))], fs=250)[2], X)


def test_odd_cells():
    rows = [[*X[:, k], "a\0b" if k == 5 else ""] for k in range(2000)]
    rows[7][1] = "inf"
    with pytest.warns(RecordingWarning, match=r"infinite \(1 in Cz\)"):
        x = table(["C3,Cz,C4,marker", *rows], fs=250)[2]
    assert np.argwhere(x != X).tolist() == [[1, 7]]


@pytest.mark.parametrize("header", [[], ["a,b,c,d2"]])
@pytest.mark.parametrize("usual", [(), (0,)])
def test_a_code_that_only_some_rows_have(header, usual):
    rows = [(*X[:, k], *(usual if k % 100 != 50 else () if usual else (7,))) for k in range(2000)]
    assert_same(table([*header, *rows], fs=250)[2], X)


def test_emotivs_title_line():
    labels = "COUNTER C3 Cz C4 TIME_STAMP_s TIME_STAMP_ms"
    title = f"title:a, recorded:06.11.20 11.26.50, sampling:128, labels:{labels}, units:emotiv,"
    rows = [(k % 129, *X[:, k], *divmod(round(k / 0.128) + 533, 1000)) for k in range(2000)]
    recording, _, x = table([title, *rows])
    assert (recording.fs, recording.labels, len(recording.runs)) == (128, LABELS, 1)
    assert_same(x, X)


@pytest.mark.parametrize("place", ["sub-1/eeg/sub-1_task-a_channels.tsv", "task-a_channels.tsv"])
def test_bids_channels(folder, place):
    (folder / "sub-1/eeg").mkdir(parents=True)
    path = folder / "sub-1/eeg/sub-1_task-a_eeg.edf"
    path.write_bytes(edf_bytes(2 * X.round(), LABELS, units=["", "uV", "uV"]))
    rows = ["name type units status", "C3 EEG mV good", "Cz EEG µV bad", "C4 RESP n/a n/a"]
    (folder / place).write_text("\n".join(rows).replace(" ", "\t"), "utf-8-sig")
    (folder / "sub-1/eeg/sub-1_task-b_channels.tsv").write_text("name\tstatus\nC3\tbad\n")
    recording, _, x = read(path)
    assert recording.left_out == {"Cz": "marked bad", "C4": "of another type"}
    assert_same(x, 1e3 * X[:1].round())


def test_wfdb_with_two_rates(folder):
    signals = [X[0], X[1], X[2, :1000]]
    about = {"samps_per_frame": [2, 2, 1], "base_datetime": datetime(2020, 1, 2, 3)}
    about |= {"fmt": ["16"] * 3, "adc_gain": [100] * 3, "baseline": [5] * 3}
    wfdb.wrsamp("a", 125, ["uV", "mV", "uV"], LABELS, e_p_signal=signals, **about)
    assert recordings_in(folder) == [folder / "a.hea"]
    with open_recording("a.dat") as recording:
        assert (recording.fs, recording.start) == (250, about["base_datetime"])
        assert_close(np.hstack(list(recording.blocks(size=333))), X[:2] * [[1], [1e3]])
    assert_close(read("a.hea", channels="C4")[2], X[2:, :1000])


@pytest.mark.parametrize("name", ["a-epo.fif", "a-epo.fif.gz"])
def test_epochs_keep_their_times(name):
    raw = mne.io.RawArray(1e-6 * X, mne.create_info(LABELS, 250, "eeg"))
    raw.set_meas_date(datetime(2020, 1, 1, tzinfo=UTC)).filter(None, 30)
    events = np.array([[250, 0, 1], [1000, 0, 1], [1600, 0, 1]])
    epochs = mne.Epochs(raw, events, tmin=-0.2, tmax=0.8, baseline=None, decim=2)
    epochs.save(name, fmt="double")
    recording, _, x = read(name)
    assert onsets(recording) == [0, 3, 5.4]
    assert recording.start == datetime(2020, 1, 1, 0, 0, 0, 800_000)
    assert_close(x, 1e6 * np.hstack(epochs.get_data()))


@pytest.mark.skipif(not hasattr(mne.Annotations, "extras"), reason="needs MNE 1.10")
def test_annotations_keep_their_extras():
    raw = mne.io.RawArray(1e-6 * X, mne.create_info(LABELS, 250, "eeg"))
    extras = [{"code": 1}, {"code": 2}]
    raw.set_annotations(mne.Annotations([1, 2], 1, "a", ch_names=[("Cz",), ()], extras=extras))
    assert ee.mne.energy(raw, picks=["C3"]).annotations.extras == extras[1:]


def test_packed_xdf_with_dots_in_its_name(data, folder):
    (folder / "a.1.xdf.gz").write_bytes(gzip.compress((data / "devices/stream.xdf").read_bytes()))
    assert_same(read("a.1.xdf.gz")[2], read(data / "devices/stream.xdf")[2])


@pytest.mark.parametrize(
    ("name", "shape", "runs"),
    [
        ("fieldtrip.mat", (3, 500), 1),
        ("epochs_and_labels.npz", (3, 5000), 20),
        ("epochs_and_positions.mat", (3, 5000), 20),
        ("time_in_first_row.txt", (64, 40), 1),
        ("total_row.csv", (3, 500), 1),
        ("record.hea", (3, 500), 1),
        ("neuroscan_no_count.cnt", (3, 500), 1),
        ("headset.easy", (2, 500), 1),
    ],
)
def test_layouts(data, name, shape, runs):
    recording, _, x = read(data / "layouts" / name)
    assert (x.shape, len(recording.runs)) == (shape, runs)
    assert recording.fs == (500 if "easy" in name else 250)
    assert 12 < np.median(x.std(axis=1)) < 16


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("bci2000.dat", "BCI2000.*convert it"),
        ("sheet.xlsx", "spreadsheet.*CSV"),
        ("long_table.csv", "long format"),
        ("long_table_with_time.csv", "long format"),
    ],
)
def test_refusals_name_the_format(data, name, message):
    with pytest.raises(ValueError, match=message):
        read(data / "layouts" / name)


def test_each_kind_of_cnt_goes_to_its_own_reader(folder, monkeypatch):
    asked = []
    for reader in ("read_raw_ant", "read_raw_cnt"):
        monkeypatch.setitem(vars(mne.io), reader, lambda *_, name=reader, **__: asked.append(name))
    for head, reader in ((b"RIFF\0\n\0\0CNT ", "read_raw_ant"), (b"Version 3.0", "read_raw_cnt")):
        (folder / "a.cnt").write_bytes(head + bytes(999) + b"\1")
        with pytest.raises(ValueError, match="export it as EDF"):
            read("a.cnt")
        assert set(asked) == {reader}
        asked.clear()


def test_a_format_that_an_old_mne_has_no_reader_for(folder, monkeypatch):
    monkeypatch.setattr(mne, "io", object())
    (folder / "a.cnt").write_bytes(b"RIFF\0\n\0\0CNT " + bytes(999))
    with pytest.raises(ImportError, match="ANT Neuro file needs a newer MNE"):
        read("a.cnt")


def test_a_table_under_the_suffix_of_another_format():
    table(["C3,Cz,C4", *X.T], fs=250)
    for name in ("a.mat", "a.raw", "a.xls"):
        assert_same(read(shutil.copy("a.csv", name), fs=250)[2], X)
