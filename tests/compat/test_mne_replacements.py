"""The replacements for MNE's functions, against MNE."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eegenergy as ee
import eegenergy.compat.mne as ours
from eegenergy.compat import _mne, _tfr
from support import assert_close, assert_same, memory_order

pytestmark = pytest.mark.filterwarnings("ignore:filter_length", "ignore:Attenuation")
mne.set_log_level("error")
WEIGHS_TAPERS = mne.utils.check_version("mne", "1.10")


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
@pytest.mark.parametrize(
    ("name", "more"), [("morlet", {}), ("multitaper", {}), ("multitaper", {"time_bandwidth": 2.5})]
)
def test_time_frequency(rng, monkeypatch, name, more, output, decim):
    if name == "multitaper" and not WEIGHS_TAPERS:
        pytest.skip("this MNE keeps these calls")
    monkeypatch.setattr(_tfr, "_VALUES_AT_ONCE", (1, 9999))
    x, freqs = 1e-5 * rng.standard_normal((13, 2, 301)), np.array([6.0, 11, 17, 40])
    options = more | {"output": output, "decim": decim, "zero_mean": decim == 1}
    found, expected = (
        getattr(module, f"tfr_array_{name}")(x, 100, freqs, 3.5, **options)
        for module in (_tfr, mne.time_frequency)
    )
    assert memory_order(found) == memory_order(expected)
    assert found.dtype == expected.dtype
    if output == "phase":
        found, expected = np.exp(1j * found), np.exp(1j * expected)
    assert_close(found.real, expected.real, 1e-10)
    assert_close(found.imag, expected.imag, 1e-10)


@pytest.mark.filterwarnings("ignore:invalid value")
def test_zeros_in_one_epoch_leave_the_coherence_as_mne_has_it(rng):
    x = rng.standard_normal((5, 1, 1000))
    x[3, 0, 500:] = 0
    expected = mne.time_frequency.tfr_array_morlet(x, 250, [20, 40], output="itc")
    assert_same(ours.tfr_array_morlet(x, 250, [20, 40], output="itc"), expected)


@pytest.mark.parametrize(
    "options", [{}, {"l_trans_bandwidth": 0.05}, {"filter_length": "40s"}, {"filter_length": 9001}]
)
@pytest.mark.parametrize("band", [(0.1, None), (1, 40), (8, 99)])
def test_a_filters_length_is_known_before_its_design(band, options):
    taps = mne.filter.create_filter(None, 200, *band, **options)
    given = dict.fromkeys(("filter_length", "l_trans_bandwidth", "h_trans_bandwidth"), "auto")
    assert _mne._rough_taps(200, *band, *(given | options).values()) == pytest.approx(
        len(taps), abs=2
    )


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
