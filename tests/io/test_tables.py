"""Clocks, columns, layouts, names and containers, on files made here."""

import gzip
import json
import pickle
import shutil
import subprocess
import zipfile

import edfio
import mne
import numpy as np
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st

import eegenergy as ee
from edf_files import edf_bytes
from eegenergy import _core
from eegenergy.cli import main
from eegenergy.io import RecordingWarning, open_recording
from eegenergy.io.text import decoding
from support import assert_close, assert_same, run_python

pytestmark = pytest.mark.filterwarnings("ignore::eegenergy.io.RecordingWarning")

X = ee.synthetic.burst_recording(8, 250, 3).x.round(2)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def read(name="a.csv", **options):
    with open_recording(name, **options) as recording:
        return recording, np.hstack([recording.read(run) for run in recording.runs])


def table(lines, name="a.csv", **options):
    with open(name, "w", encoding="utf-8") as file:
        file.write(
            "\n".join(line if isinstance(line, str) else ",".join(map(str, line)) for line in lines)
        )
    return read(name, **options)


def timed(stamps, name="Time"):
    return [f"{name},F3,F4,C3", *zip(stamps, *X, strict=False)]


@given(
    st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(["r", ".3f", ".6e", ".25g"])
)
def test_numbers_are_parsed_as_python_does(value, spec):
    text = repr(value) if spec == "r" else format(value, spec)
    values, odd = _core.parse_rows(text.encode(), ",", ".", "n")
    if odd:  # left to Python, which only extreme numbers may be
        assert not 1e-300 < abs(value) < 1e30
    else:
        assert values[0, 0] == float(text)
        assert (_core.parse_rows(f"{text}\n".encode() * 9, ",", ".", "n")[0] == float(text)).all()


def test_many_numbers_are_parsed_exactly(rng):
    values = rng.standard_normal(100_000) * 10.0 ** rng.integers(-3, 6, 100_000)
    for numbers in (values, values.round(2)):
        text = "\n".join(map(repr, numbers.tolist())).encode()
        assert_same(_core.parse_rows(text, ",", ".", "n")[0][:, 0], numbers)


def test_the_unit_of_a_bare_clock():
    with pytest.warns(RecordingWarning, match="reading it in ms, which gives 2048 Hz"):
        assert table(timed(np.arange(2000) / 2.048))[0].fs == 2048
    for stamps, unit, fs in [(np.arange(2000) / 15360, "min", 256), (np.arange(2000), "ms", 1000)]:
        with pytest.raises(ValueError, match="--time-unit"):
            table(timed(stamps))
        assert read(time_unit=unit)[0].fs == read(fs=fs)[0].fs == fs


def test_a_pause_beside_a_stray_stamp():
    stamps = np.arange(2000) / 250 + 90 * (np.arange(2000) >= 1200)
    stamps[500] -= 2
    recording, x = table(timed(stamps))
    assert [(r.start, r.onset) for r in recording.runs] == [(0, 0), (1200, pytest.approx(94.8))]
    assert_same(x, X)


def test_two_clocks_at_different_rates():
    rows = [
        (k / 250, X[0, k], *((k / 125, X[1, k]) if k < 1000 else ("", ""))) for k in range(2000)
    ]
    assert table(["time,F3,time 2,F4", *rows], channels="F3")[0].fs == 250
    slow, x = read(channels="F4")
    assert slow.fs == 125
    assert_same(x, X[1:2, :1000])
    with pytest.raises(ValueError, match="time columns disagree"):
        table(["time,stamp,F3", *((k / 250, k / 200, X[0, k]) for k in range(2000))])


def test_a_rate_against_the_clock():
    for step in (1 / 250, 1.5):
        with pytest.warns(RecordingWarning, match="using the given rate of 128 Hz, though"):
            table(timed(np.arange(2000) * step, "time (s)"), fs=128)
    with pytest.raises(ValueError, match="states 500 Hz, but 'Time' gives 250 Hz"):
        table(["# fs = 500", *timed(np.arange(2000) / 250)])


def test_a_clock_is_found_by_its_values():
    k = np.arange(2000)
    with pytest.warns(RecordingWarning, match=r"left out b \(counter\); d \(time\); e \(held"):
        recording, x = table(
            ["a,b,c,d,e", *zip(X[0], k % 128, X[1], 7 + k / 250, k // 600, strict=True)]
        )
    assert recording.fs == 250
    assert_same(x, X[:2])
    assert_same(read(channels="b")[1][0], k % 128.0)


@pytest.mark.parametrize("piece", [1 << 20, 3000])
@pytest.mark.parametrize(
    "odd",
    [
        ["2.0,,,,Eyes closed"],
        ["2.0,,,,7"],
        ["2.0,Stimulus on"],
        ["Recording paused by the nurse"],
        ["time,F3,F4,C3,marker"],
    ],
)
def test_rows_that_are_not_samples(odd, piece, monkeypatch):
    monkeypatch.setattr(decoding, "PIECE", piece)
    rows = [",".join(map(str, (k / 250, *X[:, k], ""))) for k in range(2000)]
    rows[100] += "blink"
    rows[200] = rows[200][:-1]
    rows[300] += ",extra"
    rows[400] += " # moved"
    rows[1900] += '"late, and quoted"'
    recording, x = table(["time,F3,F4,C3,marker", *rows[:501], *odd, *rows[501:]])
    assert_same(x, X)
    assert [run.start for run in recording.runs] == [0, 501][: 1 + ("marker" in odd[0])]


def test_a_fault_counts_only_in_a_chosen_channel():
    rows = [list(row) for row in X.T]
    rows[7][1] = "oops"
    with pytest.raises(ValueError, match="line 9, column 2: 'oops' is not a number"):
        table(["F3,F4,C3", *rows], fs=250)
    assert_same(read(fs=250, channels="F3,C3")[1], X[::2])


@pytest.mark.parametrize("piece", [1 << 20, 5000])
@pytest.mark.parametrize("marks", [",.", "\t.", " .", ";,"])
@pytest.mark.parametrize("repeats", [1, 5])
def test_channels_in_rows(marks, repeats, piece, monkeypatch):
    monkeypatch.setattr(decoding, "PIECE", piece)
    x = np.tile(X, repeats)
    lines = [marks[0].join(map(str, row)).replace(".", marks[1]) for row in x]
    assert_same(table(lines, fs=250, layout=None if piece > 5000 else "rows")[1], x)
    recording, found = table([f"F{k + 3}{marks[0]}{line}" for k, line in enumerate(lines)], fs=250)
    assert recording.labels == ["F3", "F4", "F5"]
    assert_same(found, x)


def test_an_unclear_layout_is_asked_for(rng):
    x = rng.standard_normal((64, 500)).round(3)
    with pytest.warns(RecordingWarning, match="each row is a channel"):
        assert_same(table(x, fs=250)[1], x)
    with pytest.raises(ValueError, match="--layout"):
        table(x[:, :100], fs=250)
    assert_same(read(fs=250, layout="rows")[1], x[:, :100])
    assert_same(read(fs=250, layout="columns")[1], x[:, :100].T)


@pytest.mark.parametrize(
    "lines",
    [
        ["Sampling interval: 4 ms", "Unit: mV"],
        ["# dt = 0.004 s", "# units = millivolts"],
        ["250 samples/sec", "Units=,mV,mV,mV"],
        ['# {"SamplingFrequency": 250}', "Bins/uV=0.001"],
    ],
)
def test_spellings_of_the_preamble(lines):
    recording, x = table([*lines, "F3,F4,C3", *X.T])
    assert recording.fs == 250
    assert_close(x, 1e3 * X)


def test_names(folder):
    labels = ["EEG F4-LE", "EEG C4-LE", "EEG.T7", "Fp1-F7", "C3-M2", "O2-M1"]
    digital = np.random.default_rng(0).integers(-99, 99, (6, 200))
    (folder / "a.edf").write_bytes(edf_bytes(digital, labels))
    f4, c4, t7, pair, c3, _ = digital / 2
    found = read("a.edf", channels="F4-C4,T3,F7-Fp1,f4,C3")[1]
    assert_same(found, np.array([f4 - c4, t7, -pair, f4, c3]))
    with pytest.raises(ValueError, match="one reference for both"):
        read("a.edf", channels="C3-O2")


def test_the_eeg_is_chosen_beside_faster_channels(folder):
    def signal(label, fs):
        return edfio.EdfSignal(X[0, : 2 * fs], fs, label=label, physical_dimension="uV")

    slow = ["C3-M2", "C4-M1", "ACC1", "ACC2"]
    fast = [signal(label, 256) for label in ("ECG", "EMG1", "EMG2", "EMG3", "EMG4")]
    edfio.Edf([*(signal(label, 128) for label in slow), *fast]).write("a.edf")
    with pytest.warns(RecordingWarning, match="left out ECG, EMG1"):
        assert read("a.edf")[0].labels == slow


@pytest.mark.parametrize(("offset", "field"), [(0, b"01.02.03"), (256 + 128, b"16384.0 ")])
def test_off_spec_edf_headers(folder, offset, field):
    content = bytearray(edf_bytes(2 * X[:1].round(), ["Cz"], fs=250))
    content[offset : offset + 8] = field
    (folder / "a.edf").write_bytes(content)
    with pytest.warns(RecordingWarning, match="the header's"):
        assert_same(read("a.edf")[1], X[:1].round())


class Trap:
    def __reduce__(self):
        return open, ("unpickled", "w")


def test_containers(folder):
    np.savez("a.npz", eeg=X.T, other=X[:2] * 2, fs=250, trap=np.array([Trap()]))
    assert_same(read("a.npz")[1], X)
    assert_same(read("a.npz", variable="other")[1], X[:2] * 2)
    with pytest.raises(ValueError, match=r"no matrix 'trap'; the file has eeg \(2000, 3\)"):
        read("a.npz", variable="trap")
    (folder / "b.npz").write_bytes(pickle.dumps(Trap()))
    with pytest.raises(ValueError, match="damaged"):
        read("b.npz")
    assert not (folder / "unpickled").exists()

    trials = np.empty(2, object)
    trials[:] = X[:, :500], X[:, 500:]
    scipy.io.savemat(
        "a.mat",
        {"d": {"trial": trials, "fsample": 250, "label": np.array(["F3", "F4", "Cz"], object)}},
    )
    recording, x = read("a.mat")
    assert (recording.labels, [run.onset for run in recording.runs]) == (["F3", "F4", "Cz"], [0, 2])
    assert_same(x, X)

    table(timed(np.arange(2000) / 250))
    (folder / "a.csv.gz").write_bytes(gzip.compress((folder / "a.csv").read_bytes()))
    assert_same(read("a.csv.gz")[1], X)
    (folder / "cut.csv.gz").write_bytes((folder / "a.csv.gz").read_bytes()[:-99])
    with pytest.raises(ValueError, match="cut short"):
        read("cut.csv.gz")


@pytest.mark.parametrize(
    "suffix",
    ["set", "fif", "vhdr", "cnt", "raw", "data", "gdf", "ns3", "lay", "mat", "xdf", "abc"],
)
def test_a_damaged_file_gets_no_python_error(folder, suffix, rng):
    (folder / f"a.{suffix}").write_bytes(rng.bytes(3000))
    with pytest.raises((ValueError, ImportError, OSError)) as caught:
        read(f"a.{suffix}")
    for words in ("argument", "object has no", "index", "codec", "unpack", "NoneType", "literal"):
        assert words not in str(caught.value)


@pytest.mark.posix
def test_absurd_sizes_are_refused_under_a_memory_cap(folder):
    (folder / "bomb.edf.gz").write_bytes(gzip.compress(bytes(1 << 24)) * 256)
    with zipfile.ZipFile("bomb.npz", "w") as archive, archive.open("x.npy", "w") as member:
        np.lib.format.write_array_header_1_0(
            member, {"descr": "<f8", "fortran_order": False, "shape": (9, 10**10)}
        )
    (folder / "wide.csv").write_text(("1.5," * 5000 + "\n") * 3)
    result = run_python("""
        import resource
        from eegenergy.cli import info, main
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + 100_000_000,) * 2)
        main("info bomb.edf.gz bomb.npz wide.csv --layout columns".split())
    """)
    for message in ("200 times their size", "cut short", "at most 4096 columns"):
        assert message in result.stderr


@pytest.fixture
def study(folder):
    eeg = folder / "study/sub-01/ses-a/eeg"
    eeg.mkdir(parents=True)
    (folder / "study/dataset_description.json").write_text("{}")
    (folder / "study/participants.tsv").write_text("participant_id\nsub-01\n")
    x = ee.synthetic.burst_recording(30, n_channels=1).x
    (eeg / "sub-01_ses-a_task-sleep_eeg.edf").write_bytes(edf_bytes(2 * x, ["Cz"], fs=256))
    (eeg / "sub-01_ses-a_task-sleep_eeg.json").write_text('{"TaskName": "sleep"}')
    (eeg / "sub-01_ses-a_task-sleep_channels.tsv").write_text("name\ttype\nCz\tEEG\n")
    return eeg / "sub-01_ses-a_task-sleep_eeg"


def test_a_description_that_is_not_ours_is_never_replaced(study, capsys):
    assert main(["energy", f"{study}.edf", "-o", f"{study}.npy", "--overwrite"]) == 1
    assert "never replaced" in capsys.readouterr().err
    assert json.loads(study.with_suffix(".json").read_text()) == {"TaskName": "sleep"}


def test_bids_in_and_out(folder, study):
    assert main(["bursts", "study", "-o", "plain"]) == 0
    assert len(list(folder.glob("plain/*.tsv"))) == 1
    assert main(["bursts", "study", "-o", "study", "--bids"]) == 1
    for command in ("bursts", "energy"):
        assert main([command, "study", "-o", "study/derivatives/ee", "--bids"]) == 0
    made = folder / "study/derivatives/ee"
    assert (made / "sub-01/ses-a/eeg/sub-01_ses-a_task-sleep_desc-bursts_events.tsv").exists()
    if not (validator := shutil.which("bids-validator-deno")):
        pytest.skip("bids-validator-deno is not installed")
    result = subprocess.run([validator, str(made)], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout


@pytest.mark.parametrize("naming", ["neuromag", "bids"])
def test_a_split_fif_is_one_recording(folder, naming):
    x = np.tile(X, 150) * 1e-6
    raw = mne.io.RawArray(x, mne.create_info(["F3", "F4", "C3"], 250.0, "eeg"))
    raw.save("a_eeg.fif", split_size="2MB", split_naming=naming)
    assert len(list(folder.glob("a_*.fif"))) > 1
    assert main(["energy", ".", "-o", "out"]) == 0
    (result,) = folder.glob("out/*.npy")
    assert np.load(result).shape == x.shape


@pytest.mark.parametrize("command", ["energy --rate 4", "amfm --band alpha", "dmemd"])
def test_our_own_tables_open_whole(command):
    table(timed(np.arange(2000) / 250))
    assert main([*command.split()[:1], "a.csv", "-o", "out.csv", *command.split()[1:]]) == 0
    recording, x = read("out.csv")
    assert recording.fs == {"e": 4, "a": 250, "d": 1}[command[0]]
    assert_same(x, np.loadtxt("out.csv", delimiter=",", skiprows=1).T[1:])
