"""What users stored with a release opens in every later one.

The files in stored/ were written by the release that introduced their format, from SIGNAL, with
the streams stopped after CUT samples. Never regenerate them: add files for each new format.
"""

import json
import lzma
import pickle

import numpy as np
import pytest

import eegenergy as ee
from eegenergy.io import open_recording
from support import STORED, assert_close, in_chunks

pytestmark = pytest.mark.kernels

SIGNAL = np.sin(np.arange(400) * [[0.9], [1.1]] + np.sin(np.arange(400) / 20)) + 0.1
CUT = 150
SWELLING = np.sin(np.arange(1920) ** 1.5 / 7) * np.where(np.arange(1920) % 900 > 500, 90, 1)


def load(name):
    return pickle.loads((STORED / name).read_bytes())


def test_filter_format_1():
    fir = load("filter-1.pickle")
    assert (fir.fs, fir.delay, fir.method, fir.taps.size) == (64, 7, "eeg", 71)
    assert_close(fir.taps, np.load(STORED / "filter-1.npy"))


@pytest.mark.parametrize("name", ["edo", "teager", "hilbert", "hybrid", "anc", "desa2", "rhythm"])
def test_stream_format_1(name):
    found = np.concatenate(in_chunks(load(f"{name}-1.pickle"), SIGNAL[:, CUT:], [5]), axis=-1)
    assert_close(found, np.load(STORED / f"{name}-1.npy"), 1e-5 if name == "hilbert" else 1e-9)


def test_result_format_1():
    with pytest.warns(UserWarning, match="µV²"), open_recording(STORED / "result-1.npy") as result:
        assert (result.fs, result.labels, result.units) == (64, ["ch1", "ch2"], ["µV²"] * 2)
        assert_close(result.read(), ee.teager(SIGNAL), 1e-6)


@pytest.mark.parametrize("thing", [ee.design_hilbert(64), ee.Stream("teager", 1)])
def test_a_later_format_is_refused(thing):
    with pytest.raises(ValueError, match=r"format 99.*upgrade"):
        thing.__setstate__(thing.__getstate__() | {"format": 99})


@pytest.mark.parametrize(
    "damage",
    [
        {"rungs": []},
        {"rungs": [{1: 1}] * 40},
        {"rungs": [{1: 1}, {}]},
        {"rungs": [{999: 1}]},
        {"delay": 999},
        {"length": 10**12},
    ],
)
def test_a_damaged_filter_is_refused(damage):
    fir = ee.design_hilbert(64)
    with pytest.raises(ValueError, match=r"rung|must be from"):
        fir.__setstate__(fir.__getstate__() | damage)


def test_a_damaged_state_is_refused():
    state = ee.Stream("edo", 2, fs=64).__getstate__()
    with pytest.raises(ValueError, match="does not fit"):
        ee.Stream("teager", 1).__setstate__(state | {"state": state["state"][:-8]})


def test_rhythm_filter_format_1():
    fir = load("rhythm-filter-1.pickle")
    assert (fir.fs, fir.band, fir.delay) == (64, (8, 13), 4)
    assert_close(fir.taps, np.load(STORED / "rhythm-filter-1.npy"))


@pytest.mark.parametrize("method", ["palmu", "otoole"])
def test_detector_format_1(method):
    """Stopped after 10 s of SWELLING."""
    detector = pickle.loads(lzma.decompress((STORED / f"{method}-1.pickle.xz").read_bytes()))
    score = np.hstack([detector.process(SWELLING[640:]), detector.flush()])
    assert_close(score, np.load(STORED / f"{method}-1.npy"), 1e-6)
    assert detector.bursts.onset.tolist() == [{"palmu": 7.4375, "otoole": 12.75}[method]]


def test_artefacts_and_rhythm_tradeoff_format_1():
    found = load("study-results-1.pickle")
    assert found["bursts"].artefacts.reason.tolist() == ["jump"]
    assert (found["rules"], found["tradeoff"].rows[0].delay) == (ee.ArtefactRules(), 0.1)


def test_hilbert_spectrum_format_1():
    """Of the EMD of SIGNAL[0], a tone of amplitude 1 near 9 Hz."""
    spectrum = load("spectrum-1.pickle")
    assert spectrum.energy.shape == (8, 40)
    assert np.median(spectrum.energy[2]) == pytest.approx(1, abs=0.05)


def test_labelled_results_format_1():
    found, events = load("labelled-results-1.pickle"), STORED / "events-with-missing-1.tsv"
    described = json.loads(events.with_suffix(".tsv.json").read_text())["summary"]
    for summary in (
        found["summary"],
        found["bursts"].summary(),
        ee.io.load_result(events).summary(),
    ):
        assert summary.to_frame().channel.tolist() == ["ch1"]
        assert_close(summary["burst_percentage"], described["burst_percentage"])
    assert (found["series"].channels, found["series"].times[1]) == (["ch1", "ch2"], 0.125)
    fir = ee.io.load_result(STORED / "saved-filter-1.json")
    assert (fir.fs, fir.delay) == (64, 3)
    assert abs(fir.response(10.0) + 1j) < 0.3


def test_saved_filter_format_2():
    fir = ee.io.load_result(STORED / "saved-filter-2.json")
    assert (fir.fs, fir.delay, fir.taps.size, fir.multiplies) == (64, 7, 71, 14)
    assert_close(fir.taps, np.load(STORED / "filter-1.npy"))


def test_a_result_with_a_checksum():
    """Tones of 10 and 20 µV at 10 Hz."""
    power = ee.io.load_result(STORED / "power-1.npy")
    assert "checksum" in power.description
    assert power.times.tolist() == [0, 5]
    assert_close(power.values, [[[0, 0], [50, 50]], [[0, 0], [200, 200]]], 1e-6)
