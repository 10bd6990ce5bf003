"""Time that was not recorded is missing, and nothing is measured across a gap or a join."""

import edfio
import mne
import numpy as np
import pytest
import scipy.io

import eegenergy as ee
import eegenergy.mne
from edf_files import edf_bytes
from eegenergy.io import open_recording, recording_bursts
from eegenergy.synthetic import burst_recording

pytestmark = pytest.mark.filterwarnings("ignore::eegenergy.io.RecordingWarning")

X = burst_recording(200, n_channels=1).x


def raw_of(x, fs=256.0):
    return mne.io.RawArray(np.atleast_2d(x) * 1e-6, mne.create_info(["Cz"], fs, "eeg"))


def spans(path, **options):
    with open_recording(path, **options) as recording:
        return [(run.start, run.stop, run.onset) for run in recording.runs]


def summary(path):
    with open_recording(path) as recording:
        bursts = recording_bursts(recording)
    return bursts, bursts.summary()


@pytest.mark.parametrize("text", ["BAD_ACQ_SKIP", "bad_acq_skip 2", "EDGE"])
@pytest.mark.parametrize("suffix", ["_raw.fif", ".edf"])
def test_skipped_time_is_missing(tmp_path, text, suffix):
    x, path = X.copy(), tmp_path / f"a{suffix}"
    x[:, 60 * 256 : 130 * 256] = 0
    raw = raw_of(x).set_annotations(mne.Annotations([60, 190], [70, 5], text))
    if suffix == ".edf":
        notes = [edfio.EdfAnnotation(60, 70, text), edfio.EdfAnnotation(190, 5, text)]
        signal = edfio.EdfSignal(x[0], 256, label="Cz", physical_dimension="uV")
        edfio.Edf([signal], annotations=notes).write(path)
    else:
        raw.save(path, verbose="error")
    bursts, found = summary(path)
    assert (bursts.missing.onset.tolist(), bursts.missing.duration.tolist()) == (
        [60, 190],
        [70, 5],
    )
    assert found["ibi_max"] < 15
    energy = ee.mne.energy(raw).get_data()[0]
    assert np.flatnonzero(np.diff(np.isnan(energy))).tolist() == [15359, 33279, 48639, 49919]


def test_other_bad_spans_are_left_out_on_request(tmp_path):
    raw = raw_of(X).set_annotations(mne.Annotations([10, 15], [10, 15], ["BAD_move", "bad blink"]))
    raw.save(tmp_path / "a_raw.fif")
    assert spans(tmp_path / "a_raw.fif") == [(0, 51200, 0)]
    assert spans(tmp_path / "a_raw.fif", skip_bad=True) == [(0, 2560, 0), (7680, 51200, 30)]
    assert np.isnan(ee.mne.energy(raw, skip_bad=True).get_data()).sum() == 20 * 256


def test_no_interval_crosses_a_join(tmp_path):
    x = np.random.default_rng(0).standard_normal(50 * 256)
    for onset in (20, 28):
        x[onset * 256 : (onset + 3) * 256] *= 80
    mne.concatenate_raws([raw_of(x), raw_of(x)]).save(tmp_path / "a_raw.fif")
    found = summary(tmp_path / "a_raw.fif")[1]
    assert found["n_bursts"] == 4
    assert found["ibi_max"] < 6


@pytest.mark.parametrize("k", [999, 1000, 1001, 1002])
def test_an_eeglab_boundary_cuts_after_k_samples(tmp_path, k):
    event = np.array(
        [("boundary", k + 0.5, 700.0)], [("type", "O"), ("latency", "O"), ("duration", "O")]
    )
    labels = np.array([("Cz",)], [("labels", "O")])
    about = {"srate": 256.0, "nbchan": 1, "pnts": 2000, "trials": 1, "xmin": 0.0}
    scipy.io.savemat(
        tmp_path / "a.set", about | {"data": X[:, :2000], "event": event, "chanlocs": labels}
    )
    assert spans(tmp_path / "a.set") == [(0, k, 0), (k, 2000, k / 256)]


@pytest.mark.parametrize("length", [1001, 1003, 1005, 1006])
def test_no_step_reaches_the_operator_after_resampling(length):
    raw = mne.concatenate_raws([raw_of(np.full(length, 200.0 * k), 1000.0) for k in range(6)])
    assert np.max(abs(ee.mne.energy(raw.resample(256), operator="teager").get_data())) < 1e-3
    assert np.max(ee.mne.energy(raw).get_data()) < 1e-6


def test_a_late_join_survives_the_rounding_of_its_time(tmp_path):
    pieces = [raw_of(np.zeros(20_160_003), 1000.0), raw_of(np.full(99, 200.0), 1000.0)]
    mne.concatenate_raws(pieces).save(tmp_path / "a_raw.fif")
    assert [start for start, _, _ in spans(tmp_path / "a_raw.fif")] == [0, 20_160_003]


def test_a_paused_biosemi_recording(tmp_path):
    digital = np.array([np.repeat([0, 9000], [1000, 2000]), np.full(3000, 1 << 20)])
    digital[1, :100] += 1 << 16
    digital[1, 1000:1100] += 1 << 16
    (tmp_path / "a.bdf").write_bytes(edf_bytes(digital, ["Cz", "Status"], bdf=True))
    assert spans(tmp_path / "a.bdf") == [(0, 1000, 0), (1000, 3000, 10)]
    raw = mne.io.read_raw(tmp_path / "a.bdf", verbose="error").crop(2)
    assert ee.mne.energy(raw).get_data().max() < 1e-9


@pytest.mark.parametrize(
    ("fs", "duration", "onsets", "starts"),
    [
        (128, 1, [k + 0.025 * (k >= 28_800) for k in range(29_000)], [0, 28_800]),
        (2048, 0.03125, [round(k / 32, 3) for k in range(500)], [0]),
        (256, 1, [round(k * 1.00002, 6) for k in range(500)], [0]),
        (1000, 1, [round(k * 0.99998, 3) for k in range(500)], [0]),
    ],
)
def test_stamps_of_a_discontinuous_edf(tmp_path, fs, duration, onsets, starts):
    n = round(fs * duration)
    content = edf_bytes(
        np.zeros((1, n * len(onsets))), ["Cz"], fs=fs, duration=duration, onsets=onsets
    )
    (tmp_path / "a.edf").write_bytes(content)
    assert [start // n for start, _, _ in spans(tmp_path / "a.edf")] == starts


def test_a_stuck_lead_is_missing_and_named(tmp_path):
    x = np.vstack([X, X]).round()
    x[1, 40 * 256 : 160 * 256] = 777
    with pytest.warns(UserWarning, match="stuck at one value in channel 1 from 40 s to 160 s"):
        assert ee.detect_bursts(x, 256).summary()["ibi_max"].max() < 15
    (tmp_path / "a.edf").write_bytes(edf_bytes(2 * x, ["F4", "C4"], fs=256))
    with pytest.warns(UserWarning, match="channel C4 from 40 s to 160 s"):
        assert summary(tmp_path / "a.edf")[0].missing.duration.tolist() == [120]


def test_a_burst_after_a_long_gap_is_not_its_own_baseline(rng):
    x = rng.standard_normal(200 * 256)
    x[70 * 256 : 140 * 256] = np.nan
    x[140 * 256 : 145 * 256] += 60 * np.sin(2 * np.pi * 3 * np.arange(5 * 256) / 256)
    bursts = ee.detect_bursts(x, 256)
    assert bursts.duration == pytest.approx([5], abs=0.3)
