"""What a file states about scale, order and time outranks any guess, in joined files too."""

import contextlib
import shutil
from datetime import UTC, datetime

import mne
import numpy as np
import pytest
import scipy.io

import eegenergy as ee
from edf_files import edf_bytes
from eegenergy.cli import main
from eegenergy.io import RecordingWarning
from eegenergy.io.opening import recordings_in, without_later_parts
from support import assert_close, assert_same, read, run_python

pytestmark = pytest.mark.filterwarnings("ignore::eegenergy.io.RecordingWarning")

X = ee.synthetic.burst_recording(4, 250, 3).x.round()
LABELS = ["C3", "Cz", "C4"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    ("names", "runs"),
    [
        ("gap_2.csv gap_1.csv", [(375, 0), (500, 2)]),
        ("midnight_2.edf midnight_1.edf", [(1000, 0)]),
        ("scaled.xdf", None),
        ("one_trial.mat", [(600, 0)]),
        ("stale_rate.mat", None),
        ("segments.hea", [(1000, 0)]),
        ("micro.hea", [(500, 0)]),
        ("misc.set", None),
        ("numeric_boundary.mat", [(250, 0), (250, 1)]),
        ("comment_above_header.csv", None),
    ],
)
def test_the_stated_files(data, names, runs):
    """Each holds a tone of 20 µV in three channels at 250 Hz."""
    recording, found, x = read([data / "stated" / name for name in names.split()])
    assert (recording.labels, recording.fs) == (LABELS, pytest.approx(250))
    assert found == (runs or [(x.shape[1], 0)])
    for part in np.array_split(x, 2, axis=1):
        assert_close(part.std(axis=1), np.full(3, 20 / np.sqrt(2)), 0.05)


def test_the_stated_files_that_are_refused(data):
    with pytest.raises(ValueError, match=r"overlap by 0\.5 s"):
        read([data / f"stated/overlap_{k}_raw.fif" for k in (1, 2)])
    with pytest.raises(ValueError, match=r"line 452.*decimal mark"):
        read(data / "stated/mixed_marks.csv", fs=250)


def test_segments_are_no_recordings_of_their_own(data):
    found = without_later_parts(recordings_in(data / "stated"))
    assert [path.name for path in found if "segments" in path.name] == ["segments.hea"]


def test_bids_types_names_and_unreadable_files(data, folder, capsys):
    shutil.copytree(data / "stated/bids", "bids", copy_function=shutil.copyfile)
    (inner := folder / "bids/sub-01/ieeg").chmod(0o755)
    path = inner / "sub-01_task-rest_ieeg.edf"
    assert read(path)[0].labels == ["STI1", "STI2", "DC1", "B1"]
    path.rename(inner / "sub-01_task-rest_proc-sss_desc-clean_ieeg.edf")
    (inner / "sub-01_task-other_ieeg.xyz").write_bytes(bytes(999))
    assert main("energy bids -o out --bids".split()) == 1
    assert "task-other_ieeg.xyz" in capsys.readouterr().err
    assert [p.name for p in folder.glob("out/**/*.npy")] == [
        "sub-01_task-rest_proc-sss_desc-cleanEnergy_timeseries.npy"
    ]


def wfdb_record(name, digital, gain, labels=LABELS):
    digital.T.astype("<i2").tofile(f"{name}.dat")
    lines = [f"{name} {len(labels)} 250 {digital.shape[1]}"]
    lines += [f"{name}.dat 16 {gain} 16 0 0 0 0 {label}" for label in labels]
    with open(f"{name}.hea", "w", encoding="latin-1") as file:
        file.write("\n".join(lines))


def test_wfdb_segments_with_a_gap_and_a_missing_channel(folder):
    wfdb_record("layout", X[:, :0], "1/uV")
    wfdb_record("a", 2 * X[:, :500], "2/µV")
    wfdb_record("b", X[:0:-1, 500:], "1000/mV", ["C4", "Cz"])
    (folder / "all.hea").write_text("all/4 3 250 1250\nlayout 0\na 500\n~ 250\nb 500\n")
    _, runs, x = read("all.hea")
    assert runs == [(500, 0), (500, 3)]
    assert_close(x, np.where((np.arange(3)[:, None] == 0) & (np.arange(1000) >= 500), np.nan, X))
    wfdb_record("b", X[:, 500:], "0")
    with pytest.raises(ValueError, match="cannot be converted: 'µV' and a gain of 0"):
        read("all.hea")
    with pytest.warns(RecordingWarning, match="unknown unit"):
        assert_close(read("b.hea")[2], X[:, 500:])


@pytest.mark.parametrize(("trials", "channels"), [(1, 3), (4, 1), (4, 3), (3, 3)])
@pytest.mark.parametrize("dimord", ["rpt_chan_time", "chan_rpt_time", "subj_time_chan"])
def test_fieldtrips_dimord(trials, channels, dimord):
    x = X[:channels, : 250 * trials]
    axes = {"chan": 0, "rpt": 1, "subj": 1, "time": 2}
    trial = x.reshape(channels, trials, 250).transpose([axes[a] for a in dimord.split("_")])
    struct = {"trial": trial, "dimord": dimord, "time": np.arange(250) / 250}
    scipy.io.savemat("a.mat", {"data": struct | {"label": np.array(LABELS[:channels], object)}})
    _, runs, found = read("a.mat")
    assert runs == [(250, k) for k in range(trials)]
    assert_same(found, x)


@pytest.mark.parametrize(
    ("more", "message"),
    [({"dimord": "chan_freq"}, "dimord"), ({"time": np.arange(1000.0) ** 1.1}, "evenly spaced")],
)
def test_a_fieldtrip_struct_that_is_no_time_series(more, message):
    struct = {"avg": X, "time": np.arange(1000) / 250, "label": np.array(LABELS, object)}
    scipy.io.savemat("a.mat", {"data": struct | more})
    with pytest.raises(ValueError, match=message):
        read("a.mat")


def test_eeglabs_numeric_boundary_in_a_set(data):
    struct = scipy.io.loadmat(data / "stated/misc.set", simplify_cells=True)
    struct = {k: v for k, v in struct.get("EEG", struct).items() if not k.startswith("__")}
    struct["chanlocs"] = np.array([(label,) for label in LABELS], [("labels", object)])
    struct["event"] = np.array([(-99, 250.5), (1, 9)], [("type", object), ("latency", object)])
    scipy.io.savemat("a.set", struct)
    with pytest.warns(RecordingWarning, match="counts as 0 s") as told:
        assert read("a.set")[1][1][1] == 1
    assert not [w for w in told if "true times" in str(w.message)]


def test_a_brainvision_segment_has_its_own_time(data, folder):
    for suffix in (".vhdr", ".eeg"):
        shutil.copyfile(data / f"formats/test{suffix}", f"test{suffix}")
    markers = (data / "formats/test.vmrk").read_bytes().rstrip()
    later = markers.split(b"New Segment,,1,1,0,")[1][:20].replace(b"201311", b"201312")
    (folder / "test.vmrk").write_bytes(markers + b"\nMk99=New Segment,,4001,1,0," + later)
    assert read("test.vhdr")[1] == [(4000, 0), (3900, 30 * 86400)]


def test_infinite_cells_are_missing_samples(folder):
    rows = [f"{a:g},{b:g}" for a, b in X[:2].T]
    rows[9] = "inf,-Infinity"
    (folder / "a.csv").write_text("\n".join(["C3,C4", *rows]))
    assert np.isnan(read("a.csv", fs=250)[2][:, 9]).all()


def edf_at(path, start, date="01.01.85", x=X):
    content = bytearray(edf_bytes(2 * x, LABELS, fs=250))
    content[168:184] = (date + start).encode()
    path.write_bytes(content)
    return path


def test_undated_files_with_a_pause_around_midnight(folder):
    paths = [edf_at(folder / "a.edf", "23.59.00"), edf_at(folder / "b.edf", "00.01.00")]
    with pytest.raises(ValueError, match="no date"):
        read(paths)
    assert read([paths[0], edf_at(paths[1], "00.01.00", "02.01.85")])[1][1] == (1000, 120)
    assert read([paths[0], edf_at(paths[1], "23.00.00")])[1][1] == (1000, 59 * 60)


def test_a_file_that_is_wholly_bad():
    for k in range(3):
        raw = mne.io.RawArray(1e-6 * X, mne.create_info(LABELS, 250, "eeg"), verbose="error")
        raw.set_meas_date(datetime(2020, 1, 1, 0, 0, 4 * k, tzinfo=UTC))
        raw.set_annotations(mne.Annotations([0] * (k == 1), 4, "BAD"))
        raw.save(f"{k}_raw.fif", verbose="error")
    _, runs, x = read([f"{k}_raw.fif" for k in range(3)], skip_bad=True)
    assert runs == [(1000, 0), (1000, 8)]
    assert_close(x, np.tile(X, 2), 1e-6)


@pytest.mark.posix
def test_more_files_than_may_be_open(folder):
    for k in range(300):
        edf_at(folder / f"{k}.edf", f"00.{k // 60:02}.{k % 60:02}", x=X[:, :250] + k)
    done = run_python("""
        import glob, resource, numpy as np
        from eegenergy.io import open_recording
        resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))
        with open_recording(glob.glob("*.edf")) as recording:
            np.save("joined.npy", recording.read())
    """)
    assert done.returncode == 0, done.stderr
    assert_same(np.load("joined.npy"), np.hstack([X[:, :250] + k for k in range(300)]))


@pytest.mark.parametrize(("name", "found"), [("O1", "EEG O1-M1Ref"), ("F4", None), ("O1-M2", None)])
def test_an_electrode_finds_its_only_channel(folder, name, found):
    (folder / "a.edf").write_bytes(edf_bytes(X, ["EEG O1-M1Ref", "F4-C4", "F4-F8"], fs=250))
    with contextlib.nullcontext() if found else pytest.raises(ValueError, match="no channel"):
        assert read("a.edf", channels=name)[0].labels == [found]


def test_a_long_list_of_channels_is_cut_short(folder):
    labels = ["Cz", *(f"DC{k}" for k in range(250))]
    (folder / "a.edf").write_bytes(edf_bytes(np.tile(X[0], (251, 1)), labels, fs=250))
    with pytest.warns(RecordingWarning, match=r"DC5 and 244 more \(DC input\)"):
        read("a.edf")
