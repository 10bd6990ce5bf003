"""Operators inside MNE, and eegenergy.mne."""

from datetime import UTC, datetime

import mne
import numpy as np
import pytest

import eegenergy as ee
import eegenergy.mne
from eegenergy.synthetic import burst_recording
from support import assert_close, assert_same

X = burst_recording(60, n_channels=4).x
FIR = ee.design_hilbert(256)


def make_raw(date=None):
    info = mne.create_info(["F4", "Mark", "Oz", "STI"], 256.0, ["eeg", "eeg", "eeg", "stim"])
    info["bads"] = ["Oz"]
    return mne.io.RawArray(X * 1e-6, info, first_samp=2560).set_meas_date(date)


@pytest.fixture(params=[None, datetime(2020, 1, 1, tzinfo=UTC)], ids=["undated", "dated"])
def raw(request, tmp_path):
    made = make_raw(request.param)
    made.set_annotations(mne.Annotations([5, 7], 1, ["blink", "pop"], ch_names=[(), ("Oz",)]))
    made.save(tmp_path / "a_raw.fif", fmt="double")
    return mne.io.read_raw(tmp_path / "a_raw.fif", preload=False)


@pytest.mark.parametrize("channel_wise", [True, False])
@pytest.mark.parametrize(
    ("f", "options"),
    [
        (ee.edo, {}),
        (ee.edo, {"fir": FIR}),
        (ee.hilbert, {}),
        (ee.envelope, {"squared": True}),
        (ee.teager, {}),
        (ee.agarwal_gotman, {}),
        (ee.nleo, {"l": 2, "p": 2, "q": 0, "s": 4}),
        (ee.energy, {"fs": 256, "band": (1, 20), "smooth": 0.5}),
    ],
)
def test_apply_function(f, options, channel_wise):
    continuous = make_raw()
    epochs = mne.make_fixed_length_epochs(continuous, 10, preload=True)
    for recording in (continuous, epochs):
        expected = f(recording.get_data([0, 1]), **options)
        recording.apply_function(f, [0, 1], expected.dtype, channel_wise=channel_wise, **options)
        assert_same(recording.get_data([0, 1]), expected)


@pytest.mark.parametrize("options", [{}, {"fir": FIR, "band": (1, 20), "smooth": 1.5}])
def test_energy_is_a_new_raw_in_microvolts(raw, options):
    result = ee.mne.energy(raw, **options)
    assert not raw.preload
    assert (result.ch_names, result.first_samp) == (["F4", "Mark"], 2560)
    assert result.info["meas_date"] == raw.info["meas_date"]
    assert result.annotations.onset.tolist() == raw.annotations.onset[:1].tolist() == [15]
    assert_close(result.get_data(), ee.energy(X[:2], 256, **options), 1e-10)


def test_bursts_land_on_their_samples(raw):
    expected = ee.detect_bursts(X[:2], 256)
    raw.set_annotations(ee.mne.detect_bursts(raw))
    own = [names == ("Mark",) for names in raw.annotations.ch_names]
    events, _ = mne.events_from_annotations(raw)
    assert len(events) == len(expected)
    assert (events[own, 0] - 2560).tolist() == (
        256 * expected.onset[expected.channel == 1]
    ).tolist()


def test_picks():
    raw = make_raw()
    named = ee.mne.energy(raw, picks=["Oz", "F4"], operator="power")
    assert (named.ch_names, named.info["bads"]) == (["Oz", "F4"], ["Oz"])
    assert_close(named.get_data(), X[[2, 0]] ** 2)
    raw.set_channel_types({"F4": "misc"}, on_unit_change="ignore")
    with pytest.raises(ValueError, match="in volts, got F4"):
        ee.mne.energy(raw, picks=["F4"])
    with pytest.raises(TypeError, match="Raw"):
        ee.mne.energy(X)


def test_concatenated_pieces_are_processed_apart():
    with pytest.warns(UserWarning, match="gaps, the first at 60 s"):
        result = ee.mne.energy(mne.concatenate_raws([make_raw(), make_raw()]), fir=FIR)
    assert_close(result.get_data(), np.tile(ee.edo(X[:2], fir=FIR), 2), 1e-10)
