"""EDF, BDF, NumPy and MNE files, and the choice of channels."""

import json
import warnings

import edfio
import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edf_files import edf_bytes
from eegenergy.io import RecordingWarning, Run, open_recording
from support import assert_close, assert_same

pytestmark = pytest.mark.filterwarnings("ignore::eegenergy.io.RecordingWarning")

LABELS = ["EEG F4-Ref", "C4..", "Fpz-Cz", "Status"]
DIGITAL = np.random.default_rng(0).integers(-9000, 9000, (4, 600))


def read(path, **options):
    with open_recording(path, **options) as recording:
        return recording, np.hstack([recording.read(run) for run in recording.runs])


@pytest.fixture
def edf(tmp_path):
    def write(content=None, name="a.edf", **options):
        path = tmp_path / name
        path.write_bytes(edf_bytes(DIGITAL, LABELS, **options) if content is None else content)
        return path

    return write


@pytest.mark.parametrize(
    ("name", "fs", "rows"),
    [
        ("formats/test.bdf", 2048, 72),
        ("formats/test_bdf_stim_channel.bdf", 500, 3),
        ("formats/duplicate_channel_labels.edf", 250, 3),
        ("formats/test_uneven_samp.edf", 100, 1),
        ("formats/unknown_record_count.edf", 100, 1),
        ("formats/short_psg.edf", 100, 3),
        ("formats/test_generator_2.edf", 200, 11),
        ("formats/test_merged.edf", 512, 138),
        ("formats/test_subsecond.edf", 128, 1),
        ("newborn/eeg_burst_eg.edf", 256, 21),
        ("adult/S003R01.edf", 160, 64),
    ],
)
def test_public_files_equal_edfio(data, name, fs, rows):
    recording, x = read(data / name)
    with warnings.catch_warnings(action="ignore"):
        reader = edfio.read_bdf if name.endswith("bdf") else edfio.read_edf
        signals = reader(data / name, header_encoding="latin-1").signals[:rows]
    assert (recording.fs, len(set(recording.labels))) == (fs, rows)
    assert_close(x, [s.data * (1e6 if s.physical_dimension == "V" else 1) for s in signals])


def test_public_oddities(data):
    with pytest.raises(ValueError, match="no signals"):
        read(data / "formats/SC4001EC-Hypnogram.edf")
    with pytest.warns(RecordingWarning, match="from 6 s to 43200 s"):
        merged, _ = read(data / "formats/test_merged.edf", unit="uV")
    assert merged.runs == [Run(0, 3072, 0), Run(3072, 6144, 43200)]
    with pytest.raises(ValueError, match="Fpz-Cz at 100 Hz, Temp rectal at 1 Hz"):
        read(data / "formats/short_psg.edf", channels=["fpz-cz", "temp rectal"])
    slow, _ = read(data / "formats/test_uneven_samp.edf", channels="0.2Hz Blk 1/0uV")
    assert slow.fs == 12.8
    with pytest.raises(ValueError, match="ambiguous; choose from EEG F1-Ref#1, EEG F1-Ref#2"):
        read(data / "formats/duplicate_channel_labels.edf", channels="F1")


def test_brainvision_equals_mne(data):
    recording, x = read(data / "formats/test.vhdr")
    expected = mne.io.read_raw(data / "formats/test.vhdr", verbose="error").get_data()
    assert recording.units == ["µV"] * 26 + [""] * 6
    assert_close(x[:26], 1e6 * expected[:26])
    assert {path.suffix for path in recording.files} == {".vhdr", ".eeg"}


def test_fif(tmp_path):
    info = mne.create_info(["Cz", "Oz", "lever"], 100.0, ["eeg", "eeg", "stim"])
    info["bads"] = ["Oz"]
    mne.io.RawArray(DIGITAL[:3] * 1e-6, info).save(tmp_path / "a_raw.fif", fmt="double")
    recording, x = read(tmp_path / "a_raw.fif")
    assert recording.left_out == {"Oz": "marked bad", "lever": "trigger or status"}
    assert_close(x, DIGITAL[:1])


@pytest.mark.kernels
@pytest.mark.parametrize("bdf", [False, True])
@pytest.mark.parametrize("size", [1, 37, 100, 10_000])
def test_blocks_of_any_size(edf, bdf, size):
    digital = DIGITAL * (400 if bdf else 1)
    with open_recording(edf(edf_bytes(digital, LABELS, bdf=bdf), "no suffix")) as recording:
        assert_same(np.hstack(list(recording.blocks(size=size))), digital[:3] / 2)


def test_one_huge_record_is_read_in_parts(edf):
    digital = np.tile(DIGITAL[:3], 5000)
    path = edf(edf_bytes(digital, LABELS[:3], duration=15_000))
    assert_same(read(path)[1], digital / 2)


def test_channel_names(edf):
    recording, x = read(edf(), channels=["f4", "C4,F4-C4", "FPZ-CZ", "eeg f4-ref-c4", "status"])
    f4, c4, fpz, status = DIGITAL / 2
    assert_same(x, np.array([f4, c4, f4 - c4, fpz, f4 - c4, status]))
    assert recording.labels[:3] == ["EEG F4-Ref", "C4..", "F4-C4"]
    with pytest.raises(ValueError, match=r"no channel 'T3'; the file has EEG F4-Ref, C4\.\., Fpz"):
        read(edf(), channels="T3")


def test_units(edf):
    path = edf(units=["mV", "µV", "n/a", ""])
    with pytest.warns(RecordingWarning, match=r"unknown unit \('n/a'\) for Fpz-Cz"):
        recording, x = read(path)
    assert recording.units == ["µV", "µV", "n/a"]
    assert_same(x, DIGITAL[:3] / 2 * [[1e3], [1], [1]])
    assert_same(read(path, unit="V")[1], DIGITAL[:3] / 2 * [[1e3], [1], [1e6]])
    assert_same(read(path, channels="F4-C4")[1][0], 500.0 * DIGITAL[0] - DIGITAL[1] / 2)
    with pytest.raises(ValueError, match="like units"):
        read(path, channels="C4-Fpz-Cz")
    with pytest.raises(ValueError, match="unit must be V, mV, uV or nV"):
        read(path, unit="tesla")


@pytest.mark.parametrize("bdf", [False, True])
def test_gaps(edf, bdf):
    path = edf(onsets=[0.25, 1.25, 10.5, 11.5, 12.5, 13.55], bdf=bdf)
    with pytest.warns(RecordingWarning, match="3 runs"), open_recording(path) as recording:
        assert [(r.start, r.onset) for r in recording.runs] == [(0, 0), (200, 10.25), (500, 13.3)]
        assert_same(recording.read(recording.runs[1]), DIGITAL[:3, 200:500] / 2)
        with pytest.raises(ValueError, match="has gaps"):
            recording.read()
    with warnings.catch_warnings(action="error"):
        assert len(read(edf(onsets=range(6), bdf=bdf))[0].runs) == 1
    with pytest.raises(ValueError, match="record 2 starts at 1 s, before"):
        read(edf(onsets=[0, 1, 1, 2, 3, 4], bdf=bdf))


def test_a_rounded_record_duration_is_no_gap(edf):
    onsets = [f"{k / 3:.9f}" for k in range(6000)]
    content = edf_bytes(np.zeros((1, 6_000_000)), ["Cz"], fs=3000, duration=0.333333, onsets=onsets)
    assert len(read(edf(content))[0].runs) == 1


def test_a_channel_with_an_invalid_range_is_left_out(edf):
    content = bytearray(edf_bytes(DIGITAL, LABELS))
    content[256 + 4 * 128 : 256 + 4 * 128 + 8] = b"-20000  "  # the first digital maximum
    assert "no valid range" in read(edf(content))[0].left_out[LABELS[0]]
    with pytest.raises(ValueError, match="cannot be read"):
        read(edf(content), channels="F4")


def test_truncation(edf):
    with pytest.warns(RecordingWarning, match="5 whole records of the 6"):
        _, x = read(edf(edf_bytes(DIGITAL, LABELS)[:-3]))
    assert_same(x, DIGITAL[:3, :500] / 2)


@pytest.mark.parametrize(
    ("offset", "value", "message"),
    [
        (252, b"9999", "9999 signals need"),
        (252, b"-4  ", "no signals"),
        (244, b"0       ", "no usable sampling rate"),
        (244, b"1e-30   ", "no usable sampling rate"),
        (244, b"nan     ", "no usable sampling rate"),
        (256 + 4 * 216, b"9999999 ", "no whole record"),
        (256 + 4 * 216, b"-100    ", "sample counts are damaged"),
        (0, b"PK", "no EDF or BDF header"),
    ],
)
def test_absurd_headers(edf, offset, value, message):
    content = bytearray(edf_bytes(DIGITAL, LABELS))
    content[offset : offset + len(value)] = value
    with pytest.raises(ValueError, match=message):
        read(edf(content))


@settings(max_examples=400)
@given(
    kind=st.sampled_from(["edf", "bdf", "npy"]),
    cut=st.integers(0, 12_000),
    edits=st.lists(st.tuples(st.integers(0, 1600), st.sampled_from(b"09-.e \0\xff(,")), max_size=6),
)
def test_damaged_files_are_read_or_refused(tmp_path_factory, kind, cut, edits):
    path = tmp_path_factory.getbasetemp() / f"damaged.{kind}"
    if kind == "npy":
        np.save(path, DIGITAL.astype("i2"))
        edits = [(offset % 128, byte) for offset, byte in edits]
    else:
        path.write_bytes(edf_bytes(DIGITAL, LABELS, bdf=kind == "bdf", onsets=[0, 1, 2, 7, 8, 9]))
    content = bytearray(path.read_bytes())
    for offset, byte in edits:
        content[offset] = byte
    path.write_bytes(content[:cut])
    try:
        recording, x = read(path, fs=100)
    except ValueError:
        return
    assert x.shape == (len(recording.labels), recording.n_samples)
    assert 0 < x.size <= cut
    if not edits:
        assert_same(x[0], DIGITAL[0, : x.shape[1]] / (1 if kind == "npy" else 2))


@pytest.mark.parametrize("array", [DIGITAL, np.asfortranarray(DIGITAL, ">f4"), DIGITAL[0]])
def test_npy(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    with open_recording(tmp_path / "a.npy", fs=100, unit="mV") as recording:
        assert_same(
            np.hstack(list(recording.blocks(size=77))), 1e3 * np.atleast_2d(array).astype(float)
        )


def test_npy_description_and_refusals(tmp_path):
    path = tmp_path / "a.npy"
    np.save(path, DIGITAL[:2])
    with pytest.raises(ValueError, match="--fs"):
        read(path)
    path.with_suffix(".json").write_text(
        json.dumps({"fs": 50, "channels": ["A", "B"], "unit": "uV"})
    )
    recording, _ = read(path)
    assert (recording.fs, recording.labels, recording.units) == (50, ["A", "B"], ["µV", "µV"])
    for array, message in [
        (DIGITAL.T, "transpose"),
        (DIGITAL * 1j, "real"),
        (DIGITAL, "2 channels"),
    ]:
        np.save(path, array)
        with pytest.raises(ValueError, match=message):
            read(path)
