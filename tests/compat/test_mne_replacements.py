"""The replacements for MNE's functions, against MNE."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eegenergy as ee
import eegenergy.compat.mne as ours
from eegenergy.compat import _mne
from support import assert_close, assert_same

pytestmark = pytest.mark.filterwarnings("ignore:filter_length", "ignore:Attenuation")
mne.set_log_level("error")


@pytest.mark.kernels
@given(
    st.sampled_from([(), (5,), (3, 5)]),
    st.integers(1, 300) | st.integers(1, 9000),
    st.sampled_from([(8, 13), (None, 40), (1, None), (60, 30)]),
    st.sampled_from(["zero", "zero-double", "minimum"]),
    st.sampled_from(["reflect_limited", "edge", "constant"]),
    st.sampled_from([None, 0, [4, 0, 1], [-1], slice(1, 4)]),
    st.booleans(),
)
def test_filter_data(shape, samples, band, phase, pad, picks, copy):
    x = np.random.default_rng(samples).standard_normal((*shape, samples)).cumsum(axis=-1) + 50
    options = {"phase": phase, "pad": pad, "picks": picks if shape else None}
    expected, mine = mne.filter.filter_data(x, 200, *band, **options), x.copy()
    found = _mne.filter_data(mine, 200, *band, copy=copy, **options)
    assert found.shape == x.shape
    assert abs(found - expected).max() < 1e-13 * abs(x).max()
    assert_same(mine, x if copy else found)


def test_in_place_in_several_steps(rng, monkeypatch):
    monkeypatch.setattr(_mne, "_VALUES_AT_ONCE", 1200)
    for shape in ((5, 2, 300), (2, 7, 300), (3, 2000)):
        x = rng.standard_normal(shape)
        expected = mne.filter.filter_data(x, 100, 8, 13)
        _mne.filter_data(x, 100, 8, 13, copy=False, n_jobs=-1)
        assert_close(x, expected)


@pytest.mark.kernels
@pytest.mark.parametrize("output", "complex power phase avg_power itc avg_power_itc".split())
@pytest.mark.parametrize("decim", [1, 4, slice(20, -30, 3)])
def test_morlet(rng, monkeypatch, output, decim):
    monkeypatch.setattr(_mne, "_VALUES_AT_ONCE", 1)
    x, freqs = 1e-5 * rng.standard_normal((35, 2, 301)), np.array([6.0, 11, 40])
    options = {"output": output, "decim": decim, "zero_mean": decim == 1}
    found = _mne.tfr_array_morlet(x, 100, freqs, freqs / 2, **options)
    expected = mne.time_frequency.tfr_array_morlet(x, 100, freqs, freqs / 2, **options)
    assert found.dtype == expected.dtype
    if output == "phase":
        found, expected = np.exp(1j * found), np.exp(1j * expected)
    assert_close(found.real, expected.real, 1e-10)
    assert_close(found.imag, expected.imag, 1e-10)


def test_what_mne_does_itself(rng):
    x = rng.standard_normal((2, 3, 900))
    spoilt = np.where(x > 3, np.nan, x)
    for data, options in ((spoilt, {}), (x, {"pad": "median"}), (x, {"method": "iir"})):
        expected = mne.filter.filter_data(data, 100, 8, 13, **options)
        assert_same(ours.filter_data(data, 100, 8, 13, **options), expected)
    expected = mne.time_frequency.tfr_array_morlet(spoilt, 100, [10])
    assert_same(ours.tfr_array_morlet(spoilt, 100, [10]), expected)
    with pytest.raises(ValueError, match="must be real floating"):
        ours.filter_data(x.astype("f4"), 100, 8, 13)
    with pytest.raises(ValueError, match="longer than the signal"):
        ours.tfr_array_morlet(x, 100, [0.1])


def test_mnes_objects_use_the_patch(adult):
    x = 1e-6 * np.array([adult[1][name] for name in ("Oz", "O1", "Cz")])
    raw = mne.io.RawArray(x, mne.create_info(3, 160, ["eeg", "misc", "eeg"]))
    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True)

    def results():
        return [
            raw.copy().filter(8, 13).apply_hilbert(envelope=True).get_data(),
            epochs.copy().filter(4, 8).apply_hilbert().get_data(),
            epochs.compute_tfr("morlet", [10.0, 20.0], n_cycles=4).get_data(),
        ]

    with ee.patch() as patched:
        found = results()
    for mine, theirs in zip(found, results(), strict=True):
        assert_close(mine, theirs)
    taken = {name: calls.taken for name, calls in patched.report().items() if calls.taken}
    assert taken == {"hilbert": 4, "filter_data": 2, "tfr_array_morlet": 1}
