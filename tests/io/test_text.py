"""Text as people save it gives the same samples as a clean file."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eegenergy.io import RecordingWarning, open_recording
from support import assert_same

pytestmark = pytest.mark.filterwarnings("ignore::eegenergy.io.RecordingWarning")

X = np.random.default_rng(0).normal(0, 900, (3, 40)).round(3)
LABELS = ["Fp1", "Réf", "O2"]


def lines(delimiter=",", mark=".", x=X):
    return [delimiter.join(str(value).replace(".", mark) for value in row) for row in x.T]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "a.csv"

    def write_and_read(content, **options):
        path.write_bytes("\n".join(content).encode() if isinstance(content, list) else content)
        with open_recording(path, **options) as recording:
            return recording, np.hstack([recording.read(run) for run in recording.runs])

    return write_and_read


@settings(max_examples=400)
@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    marks=st.sampled_from(
        [",.", "\t.", "\t,", ";,", ";.", " .", " ,", "|.", (", ", "."), ("   ", ".")]
    ),
    title=st.sampled_from([[], ["Recording of 5 March"], ["# by the night shift", ""], ["% EEG"]]),
    header=st.booleans(),
    empty=st.sampled_from([None, 0, 17, 40]),
    closed=st.booleans(),
)
def test_any_way_of_saving(read, encoding, ending, marks, title, header, empty, closed):
    rows = lines(*marks)
    if empty is not None:
        rows.insert(empty, marks[0] * 2)
    text = ending.join([*title, *[marks[0].join(LABELS)] * header, *rows]) + ending * closed
    recording, x = read(text.encode(encoding), fs=100)
    assert_same(x, X)
    assert recording.labels == (LABELS if header else ["ch1", "ch2", "ch3"])


@pytest.mark.parametrize(
    "content",
    [
        [",".join(f'"{cell}"' for cell in row.split(";")) for row in lines(";", ",")],
        [row + ";" for row in ["a;b;c", *lines(";", ",")]],
        ["sep=;", "a;b;c", *lines(";")],
        ["a b c", "--- --- ---", *lines(" ")],
        ["0,1,2", *lines()],
        [",0,1,2", *(f"{k},{row}" for k, row in enumerate(lines()))],
        [f"{k / 100} {row}" for k, row in enumerate(lines(" "))],
        [f"05.03.2024;12:00:00,{k:02};{row}" for k, row in enumerate(lines(";", ","))],
        ["\t".join(f"{value:,}" for value in row) for row in X.T],
        ["a,b,c,note", *(row + ",asleep" for row in lines())],
        [*lines()[:20], "# electrode pressed", *lines()[20:]],
    ],
)
def test_more_layouts(read, content):
    assert_same(read(content, fs=100)[1], X)


@pytest.mark.parametrize("cell", ["", " ", "NaN", "n/a", "#N/A"])
@pytest.mark.parametrize(("row", "column"), [(0, 0), (7, 1), (39, 2)])
def test_an_empty_cell_is_a_missing_sample(read, cell, row, column):
    cells = X.astype(object)
    cells[column, row] = cell
    expected = X.copy()
    expected[column, row] = np.nan
    assert_same(read(lines(x=cells), fs=100)[1], expected)


def test_one_column(read):
    assert_same(read(lines(x=X[:1], mark=","), fs=1)[1], X[:1])
    assert_same(read(["Cz", "1,5", "2,5"], fs=1)[1], np.array([[1.5, 2.5]]))
    assert_same(read(["Cz,Oz", "1,5", "2,7"], fs=1)[1], np.array([[1.0, 2], [5, 7]]))
    assert_same(read(["1.5", '""', "2.5"], fs=1)[1], np.array([[1.5, np.nan, 2.5]]))
    with pytest.raises(ValueError, match="decimal comma or two integers"):
        read(["1,5", "2,5"], fs=1)


@pytest.mark.parametrize(
    "header", [["a (mV),b [mV],c(mV)"], ["a,b,c", "mV,mV,mV"], ["# a (mV),b (mV),c (mV)"]]
)
def test_units_in_the_header(read, header):
    recording, x = read([*header, *lines()], fs=100)
    assert recording.labels == ["a", "b", "c"]
    assert_same(x, 1e3 * X)


@pytest.mark.parametrize(
    ("line", "fs"),
    [
        ("%Sample Rate = 250 Hz", 250),
        ("# fs: 1.5 kHz", 1500),
        ("Sampling frequency (Hz),128,", 128),
    ],
)
def test_stated_rate(read, line, fs):
    recording, x = read([line, *lines()])
    assert recording.fs == fs
    assert_same(x, X)


@pytest.mark.parametrize(
    ("name", "stamp"),
    [
        ("time", lambda k: k / 250),
        ("Time (ms)", lambda k: 4 * k),
        ("TimeStamp", lambda k: 1_700_000_000_000 + 4 * k),
        ("t", lambda k: "" if k in (0, 9) else k / 250),
        (
            "when",
            lambda k: (
                f"2024-03-05T{'23:59:59' if k < 25 else '00:00:00'}.{(900 + 4 * k) % 1000:03}"
            ),
        ),
    ],
)
def test_rate_from_time_stamps(read, name, stamp):
    recording, x = read([f"{name},a,b,c", *(f"{stamp(k)},{row}" for k, row in enumerate(lines()))])
    assert (recording.fs, len(recording.runs)) == (250, 1)
    assert_same(x, X)


def test_a_jump_in_time_is_a_gap(read):
    rows = [f"{k / 100 + 5 * (k >= 600):.2f},{k % 7}.5" for k in range(1000)]
    with pytest.warns(RecordingWarning, match="from 6 s to 11 s"):
        recording, _ = read(["time,Cz (uV)", *rows])
    assert (recording.fs, [run.start for run in recording.runs]) == (100, [0, 600])


def test_files_longer_than_one_batch(read):
    x = np.tile(X, 3000)
    recording, found = read(
        ["time,a,b,c", *(f"{k / 256:.3f},{r}" for k, r in enumerate(lines(x=x)))]
    )
    assert recording.fs == 256
    assert_same(found, x)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lines(), "does not state its sampling rate"),
        (["a,b,c"], "no rows of numbers"),
        (b"", "empty"),
        (bytes(range(256)), "not text"),
        ([*lines()[:5], "1,oops,3", *lines()], "line 6, column 2: 'oops' is not a number"),
        (["a,b,c", "#DIV/0!,2,3", *lines()], "line 2, column 1"),
        ([*lines()[:5], "1,2", *lines()], "line 6 has 2 cells, not 3"),
        ([*lines(), "1,2,3,4"], "line 41 has 4 cells, not 3"),
        ([*lines(), "1.5,2.5,3.5,4.5"], "line 41 has 4 cells, not 3"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@settings(max_examples=300)
@given(
    st.integers(0, 1500),
    st.lists(st.tuples(st.integers(0, 1000), st.sampled_from(b'\0\n\xff",;:e- 7#')), max_size=5),
)
def test_damaged_files_are_read_or_refused(read, cut, edits):
    rows = [f"{k / 100},{row}" for k, row in enumerate(lines())]
    content = bytearray("\n".join(["time,a,b,c", *rows]).encode())
    for offset, byte in edits:
        content[offset] = byte
    try:
        recording, x = read(bytes(content[:cut]), fs=100)
    except ValueError:
        return
    assert x.shape == (len(recording.labels), recording.n_samples)
    if not edits and x.shape[1] > 2:  # the last value may have lost digits
        assert_same(x[:, :-1], X[:, : x.shape[1] - 1])


@pytest.mark.parametrize(
    ("name", "fs", "given_fs", "layout"),
    [
        ("muse.csv", 256, None, {"delimiter": ",", "skiprows": 1, "usecols": range(1, 6)}),
        ("openbci_v6.txt", 250, None, {"delimiter": ",", "skiprows": 5, "usecols": range(1, 9)}),
        ("one_column_200Hz.txt", 200, 200, {}),
    ],
)
def test_public_files(data, name, fs, given_fs, layout):
    with open_recording(data / "text" / name, fs=given_fs) as recording:
        assert recording.fs == fs
        assert_same(recording.read(), np.loadtxt(data / "text" / name, ndmin=2, **layout).T)
