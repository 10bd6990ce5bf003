"""From a recording to a labelled result in one call, against plain NumPy and SciPy."""

import json
import warnings
from datetime import UTC, datetime, timedelta
from pathlib import Path

import edfio
import mne
import numpy as np
import pynwb
import pytest
import scipy.signal
import xarray as xr

import eegenergy as ee
from edf_files import edf_bytes
from eegenergy.cli import main
from eegenergy.io import Mark, RecordingWarning, load_result, open_recording, recording
from eegenergy.io.measures import series
from ephys_files import write_nwb
from support import assert_close, assert_same, read, tone

LABELS = ["F3", "F4", "C3", "C4", "Oz", "ECG"]
X = (2 * ee.synthetic.burst_recording(40, 256, 6).x).round() / 2 + 500 * np.arange(6)[:, None]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(recording, "_BLOCK", 30_000)
    Path("a.edf").write_bytes(edf_bytes(2 * X, LABELS, fs=256))
    return tmp_path


def notched(x, hertz, fs):
    sos = [np.concatenate(scipy.signal.iirnotch(f, f / 2, fs)) for f in hertz]
    return scipy.signal.sosfiltfilt(sos, x, padlen=0)


MEASURES = {
    "energy": (
        "--rate 2 --band 1 20",
        {"rate": 2, "band": (1, 20)},
        lambda x: ee.energy(x, 256, fir=ee.design_hilbert(256), band=(1, 20), rate=2),
    ),
    "bands": (
        "--band beta --decim 4",
        {"bands": "beta", "decim": 4},
        lambda x: ee.filter_hilbert(x, 256, ["beta"], decim=4),
    ),
    "amfm": (
        "--band alpha beta",
        {"bands": ["alpha", "beta"]},
        lambda x: np.stack(list(ee.demodulate_bands(x, 256, ["alpha", "beta"]).values()), 1),
    ),
    "dmemd": (
        "--directions 8 --segment 5",
        {"directions": 8, "segment": 5},
        lambda x: ee.dynamic_memd_energy(x, 256, segment=5, directions=8).energy,
    ),
}


@pytest.mark.parametrize("suffix", ["npy", "csv"])
@pytest.mark.parametrize("name", MEASURES)
def test_the_call_the_command_and_the_array_function_agree(name, suffix):
    words, options, of_array = MEASURES[name]
    measure = getattr(ee.io, f"recording_{name}")
    with open_recording("a.edf", tmin=10, tmax=30) as opened:
        held, written = measure(opened, **options), measure(opened, **options, out=f"b.{suffix}")
    assert main(f"{name} a.edf -o c.{suffix} --tmin 10s --tmax 0.5min {words}".split()) == 0
    assert Path(f"b.{suffix}").read_bytes() == Path(f"c.{suffix}").read_bytes()
    loaded = load_result(f"c.{suffix}")
    for result in (held, written, loaded):
        assert_close(result.values, of_array(X[:, 2560:7680]), 2e-5)
        assert result.description.items() <= loaded.description.items()
        assert result.times[0] == 10
        assert result.start == datetime(2020, 1, 1)


def test_a_result_that_does_not_fit_is_refused_before_any_work(monkeypatch):
    monkeypatch.setattr(series, "available_bytes", lambda: 4 * X.size)
    with open_recording("a.edf") as opened:
        assert ee.io.recording_energy(opened, rate=1).values.shape == (6, 40)
        opened.close()  # so reading would be another error
        with pytest.raises(ValueError, match=r"would take .* out="):
            ee.io.recording_energy(opened)


def test_the_wrong_kind_of_argument_names_the_right_call():
    with open_recording("a.edf") as opened, pytest.raises(TypeError, match="recording_energy"):
        ee.energy(opened, 256)
    with pytest.raises(TypeError, match="open_recording"):
        ee.io.recording_bands("a.edf")
    with pytest.raises(TypeError, match=r"mne\.io\.Raw or a SpikeInterface"):
        open_recording(X)
    Path("a.h5").write_bytes(b"\0\1\2")
    with pytest.raises(ValueError, match="MNE Raw or a SpikeInterface"):
        open_recording("a.h5")


def test_a_range_across_a_real_gap(data):
    path, options = data / "formats/test_merged.edf", {"unit": "uV"}
    with pytest.warns(RecordingWarning):
        whole, runs, x = read(path, **options)
    times = np.concatenate([onset + np.arange(n) / whole.fs for n, onset in runs])
    tmin, tmax = times[len(times) // 7] + 0.3 / whole.fs, times[-50]
    with (
        pytest.warns(RecordingWarning),
        open_recording(path, tmin=tmin, tmax=tmax, **options) as cut,
    ):
        kept = (times >= tmin) & (times < tmax)
        assert_same(np.hstack([cut.read(run) for run in cut.runs]), x[:, kept])
        np.testing.assert_allclose(ee.io.recording_energy(cut, operator="power").times, times[kept])


def test_only_the_range_is_read(monkeypatch):
    with open_recording("a.edf", tmin=10.001, tmax=12) as opened:
        asked, numbers = [], opened._source.numbers
        monkeypatch.setattr(opened._source, "numbers", lambda *a: asked.append(a) or numbers(*a))
        ee.io.recording_bands(opened, "beta")
    assert (min(a[1] for a in asked), max(a[2] for a in asked)) == (2561, 3072)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tmin": 40}, "lasts 40 s"),
        ({"tmax": 41}, "lasts 40 s"),
        ({"tmin": 5, "tmax": 5}, "before tmax"),
        ({"tmin": -1}, "0 or more"),
        ({"tmin": 1.0001, "tmax": 1.0002}, "no samples"),
        ({"notch": 128}, "Nyquist"),
        ({"notch": []}, "notch must"),
        ({"reference": "M1"}, "no channel 'M1'"),
        ({"reference": "F3-F4"}, "the pair"),
        ({"reference": "F3", "exclude": "F3"}, "F3 is excluded"),
        ({"reference": "average", "exclude": "F3,F4,C3,C4"}, "two good EEG"),
    ],
)
def test_bad_preparation(options, message):
    with pytest.raises(ValueError, match=message):
        open_recording("a.edf", **options)


def test_bursts_keep_their_times_and_count_only_the_range():
    assert main("bursts a.edf -o b.tsv --channels F4 C4 --tmin 12 --artefacts".split()) == 0
    found = load_result("b.tsv")
    expected = ee.detect_bursts(X[[1, 3], 12 * 256 :], 256, artefacts=True)
    assert len(found) > 2
    assert_close(found.onset, expected.onset + 12)
    for key, values in expected.summary(epoch=10).items():
        assert_close(found.summary(epoch=10)[key], values + (12 if key == "epoch_start" else 0))


def test_the_average_of_a_real_recording_leaves_out_the_heart_and_what_is_excluded(data, newborn):
    path = data / "newborn/eeg_burst_eg.edf"
    heart = edfio.read_edf(path).signals[19]
    mean = np.delete(newborn, 5, axis=0).mean(axis=0)
    with pytest.warns(RecordingWarning, match="keep their own reference"):
        opened, _, x = read(path, channels=["F4", heart.label], reference="average", exclude="C4")
    assert len(opened.reference) == 18
    assert_close(x, np.array([newborn[3] - mean, heart.data]))


def test_named_electrodes_and_pairs():
    _, _, x = read("a.edf", channels="Oz,F3", reference=["C3", "c4"])
    assert_close(x, X[[4, 0]] - X[2:4].mean(axis=0))
    with pytest.warns(RecordingWarning, match="no effect on bipolar pairs: F4-C4"):
        opened, _, x = read("a.edf", channels="F4-C4", reference="average")
    assert opened.reference == []
    assert_same(x, X[[1]] - X[[3]])
    Path("b.edf").write_bytes(edf_bytes(2 * X[:3], ["C3-M2", "F3-M2", "C4-M1"], fs=256))
    with pytest.warns(RecordingWarning, match="no effect on bipolar pairs"):
        assert_same(read("b.edf", reference="average")[2], X[:3])


def test_a_sample_that_the_reference_lacks_is_missing_in_all():
    x = np.tile(X[:4], (5, 1))
    x[7, 100] = np.nan
    np.save("a.npy", np.asfortranarray(x))
    assert_close(read("a.npy", fs=256, unit="uV", reference="average")[2], x - x.mean(axis=0))


@pytest.mark.parametrize(("notch", "hertz"), [(50, [50, 100]), ([60], [60]), ((50, 70), [50, 70])])
def test_the_notch_follows_the_cut_and_the_reference_in_each_run(notch, hertz):
    onsets = [*range(25), *range(100, 115)]
    Path("b.edf").write_bytes(edf_bytes(2 * X[:5], LABELS[:5], fs=256, onsets=onsets))
    with pytest.warns(RecordingWarning, match="gaps"):
        opened, _, x = read("b.edf", tmin=3, reference="average", notch=notch)
    runs = np.split((X[:5] - X[:5].mean(axis=0))[:, 768:], [22 * 256], axis=1)
    assert opened.notch == hertz
    assert_close(x, np.hstack([notched(run, hertz, 256) for run in runs]), 1e-9)


def test_high_gamma_beside_hum_and_an_offset():
    x = 5e4 + tone(100, 1000, 30, 10) + tone(60, 1000, 30, 80) + tone(120, 1000, 30, 40)
    np.save("a.npy", x)
    with open_recording("a.npy", fs=1000, unit="uV", notch=60) as opened:
        result = ee.io.recording_bands(opened, (70, 150), rate=0.1)
    assert result.values[0, 0, 1] == pytest.approx(9.95, abs=0.02)
    assert result.description["preparation"]["notch"] == [60 * k for k in range(1, 9)]


def test_bands_warn_of_the_hum_that_they_pass(rng):
    np.save("a.npy", [tone(50, 256, 30, 20) + rng.normal(0, 1, 7680), rng.normal(0, 9, 7680)])
    with open_recording("a.npy", fs=256, unit="uV") as opened:
        ee.io.recording_bands(opened, ["alpha", "beta"])
        with pytest.warns(UserWarning, match="50 Hz .* band gamma in ch1; .*--notch 50"):
            assert ee.io.recording_bands(opened, "gamma", rate=1).values[0].mean() > 10
    with open_recording("a.npy", fs=256, unit="uV", notch=50) as opened:
        assert ee.io.recording_bands(opened, "gamma", rate=1).values[0].mean() < 1


def test_a_notch_does_not_hide_flat_signal():
    x = X[:2] + tone(50, 256, 40, 150).round()
    x[0, 1000:1500], x[1, 4000:7000] = 0, 17
    Path("b.edf").write_bytes(edf_bytes(2 * x, ["a", "b"], fs=256))
    with open_recording("b.edf", notch=50) as opened:
        marked = ee.io.recording_bursts(opened, artefacts=ee.ArtefactRules(jump=None)).artefacts
        with pytest.warns(UserWarning, match="stuck at one value in channel b from 15.625"):
            ee.io.recording_bursts(opened)
    assert marked.reason.tolist() == ["impedance check", "flat"]


@pytest.mark.parametrize("preload", [False, True])
def test_a_raw_brings_its_bad_channels_and_its_clock(data, preload):
    raw = mne.io.read_raw(data / "adult/S003R02.edf", preload=preload, verbose="error").crop(5, 50)
    raw.info["bads"] = ["Cz.."]
    raw.annotations.append(20, 1, "blink")
    with pytest.warns(RecordingWarning, match="marked bad"):
        opened, _, x = read(raw, reference="average")
    expected = raw.copy().load_data(verbose="error").set_eeg_reference(verbose="error")
    assert_close(x, 1e6 * expected.get_data(opened.labels))
    assert Mark(15, 1, "blink") in opened.annotations
    assert opened.first_time == 5
    assert opened.start == raw.info["meas_date"].replace(tzinfo=None) + timedelta(seconds=5)


def test_spikeinterface(rng):
    core = pytest.importorskip("spikeinterface.core")
    segments = [rng.integers(-99, 99, (n, 3), np.int16) for n in (900, 700)]
    given = core.NumpyRecording(segments, 500, t_starts=[10, 20], channel_ids=list("abc"))
    given.set_channel_gains([0.5, 1, 2])
    given.set_channel_offsets([0, 0, 7])
    given.set_property("channel_labels", ["good", "dead", "good"])
    with pytest.warns(RecordingWarning):
        opened, runs, x = read(given)
    assert (opened.labels, opened.first_time, runs) == (["a", "c"], 10, [(900, 0), (700, 10)])
    expected = [given.get_traces(k, return_in_uV=True) for k in range(2)]
    assert_close(x, np.vstack(expected).T[::2])
    with pytest.warns(RecordingWarning):
        assert read(core.NumpyRecording(segments, 500), unit="uV")[1] == [(900, 0), (700, 1.8)]


class TimedTraces:
    """What the reader uses of a SpikeInterface recording, which the `test` extra lacks."""

    def __init__(self, times, fs):
        self.get_time_info = lambda segment: {"time_vector": times, "t_start": None}
        self.get_sampling_frequency, self.get_num_samples = lambda: fs, lambda segment: len(times)
        self.get_channel_ids, self.get_num_segments = lambda: np.array(["a"]), lambda: 1
        self.get_dtype, self.get_property = lambda: np.dtype(float), lambda name: None

    def get_traces(self, start_frame, end_frame, **others):
        return 20 * np.sin(np.arange(start_frame, end_frame))[:, None]


def with_times(kind, times, fs):
    if kind == "imitated":
        return TimedTraces(times, fs)
    core = pytest.importorskip("spikeinterface.core")
    given = core.NumpyRecording(TimedTraces(times, fs).get_traces(0, len(times)), fs)
    with warnings.catch_warnings(action="ignore"):
        given.set_times(times)
    return given


@pytest.mark.parametrize("kind", ["imitated", "real"])
@pytest.mark.parametrize("fault", ["none", "rounded", "jitter", "packets"])
def test_only_a_pause_splits_a_vector_of_times(rng, kind, fault):
    fs, count = 1024, 40_960
    times = 7 + np.arange(count) / fs + 5 * (np.arange(count) >= count // 2)
    if fault == "rounded":
        times = times.round(3)
    elif fault == "jitter":
        times += rng.uniform(0, 0.8 / fs, count)
    elif fault == "packets":
        times = np.repeat(times[::16], 16) + np.tile(1e-6 * np.arange(16), count // 16)
    traces = with_times(kind, times, fs)
    with pytest.warns(RecordingWarning, match="its 2 runs"):
        opened, runs, _ = read(traces, unit="uV")
    assert (opened.fs, [samples for samples, _ in runs]) == (fs, [count // 2] * 2)
    assert [opened.first_time + onset for _, onset in runs] == pytest.approx([7, 32], abs=2e-3)


@pytest.mark.parametrize("kind", ["imitated", "real"])
def test_a_vector_of_times_that_contradicts_the_rate(kind):
    given = with_times(kind, np.arange(5000) / 250, 500)
    with pytest.raises(ValueError, match="states 500 Hz, but timestamps gives 250 Hz"):
        open_recording(given, unit="uV")
    opened, runs, _ = read(given, unit="uV", fs=250)
    assert (opened.duration, runs) == (20, [(5000, 0)])


def test_trials_and_results_share_a_clock():
    x = np.zeros((5000, 2))
    x[2000:3000] = 1e-5
    write_nwb("a.nwb", [("raw", {"data": x, "rate": 1000.0, "starting_time": 100.0})])
    with pynwb.NWBHDF5IO("a.nwb", "a") as file:
        content = file.read()
        content.add_trial(start_time=102.0, stop_time=103.0)
        content.add_epoch(100.0, 101.5, ["rest"])
        file.write(content)
    with open_recording("a.nwb") as opened:
        assert opened.annotations == [Mark(0, 1.5, "epoch rest"), Mark(2, 1, "trial")]
        result = ee.io.recording_energy(opened, operator="power", rate=1, out="a.npy")
    assert result.first_time == 100
    assert result.start == datetime(2020, 1, 2, 3, 5, 45, tzinfo=UTC)
    array = result.to_xarray()
    assert_close(array.to_dataframe()["power"].loc["0"].loc[1:3], [0, 100, 0], 1e-6)
    array.to_netcdf("a.nc", engine="scipy")
    xr.testing.assert_identical(xr.load_dataarray("a.nc", engine="scipy"), array)


def test_real_annotations_equal_those_of_edfio(data):
    for name in ("adult/S003R01.edf", "formats/test_subsecond.edf", "formats/test_generator_2.edf"):
        expected = edfio.read_edf(data / name, header_encoding="latin-1").annotations
        with ee._engine.notices.silenced(), open_recording(data / name) as opened:
            found = opened.annotations
        assert expected
        assert [mark.text for mark in found] == [note.text for note in expected]
        assert [mark.onset for mark in found] == pytest.approx([note.onset for note in expected])


def test_a_description_records_the_preparation():
    words = "energy a.edf -o b.npy --channels Oz --tmin 1 --tmax 9 --reference C3,C4 --notch 50,"
    assert main(words.split()) == 0
    expected = {"tmin": 1, "tmax": 9, "reference": ["C3", "C4"], "notch": [50]}
    assert json.loads(Path("b.json").read_bytes())["preparation"] == expected
