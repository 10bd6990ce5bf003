"""The filter bank's means per epoch, its float32 path, and its use on MNE's objects."""

import json
from fractions import Fraction

import dask.array as da
import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eegenergy as ee
import eegenergy.mne
from edf_files import edf_bytes
from eegenergy import bank, plot
from eegenergy._engine.computation import Blocks
from eegenergy.cli import main
from support import assert_close, assert_same, tone

pytestmark = pytest.mark.filterwarnings("ignore:decim=", "ignore:.* padding shapes")
mne.set_log_level("error")


def means(full, step):
    interval = np.arange(full.shape[-1]) * step.denominator // step.numerator
    parts = np.split(full, np.flatnonzero(np.diff(interval)) + 1, axis=-1)
    return np.stack([part.mean(axis=-1) for part in parts], axis=-1)


@pytest.mark.kernels
@given(
    st.integers(1, 9000),
    st.sampled_from([Fraction(5, 2), Fraction(256, 3), Fraction(100), Fraction(3000)]),
    st.sampled_from(["envelope", "power", "edo"]),
    st.sets(st.integers(1, 9000), max_size=5),
)
def test_means_equal_those_of_the_full_result(n, step, output, cuts):
    x, bands = np.random.default_rng(n).standard_normal((3, n)), ["alpha", (20, 40)]
    x[1, n // 3] = np.nan
    expected = means(ee.filter_hilbert(x, 100, bands, output=output), step)
    options = {"output": output, "rate": 100 / step}
    found = ee.filter_hilbert(x, 100, bands, **options)
    assert_close(found, expected)
    assert_same(
        ee.filter_hilbert(x.T.copy(), 100, bands, axis=0, **options).T, found.swapaxes(1, 2)
    )
    cuts = sorted({cut % n for cut in cuts} - {0})
    averaging = bank.FilterBank.checked(100, bands, None, output, 1, "reflect", None, 100 / step)
    pieces = averaging.over(Blocks(lambda: np.split(x, cuts, axis=1), *x.shape), x.dtype, 1)
    assert_close(np.concatenate(list(pieces), axis=-1), expected, 1e-10)
    lazy = da.from_array(x, chunks=(2, tuple(np.diff([0, *cuts, n]).tolist())))
    lazy = ee.filter_hilbert(lazy, 100, bands, **options)
    assert lazy.shape == expected.shape
    assert_close(lazy.compute(scheduler="synchronous"), expected, 1e-10)


def test_a_rate_that_does_not_divide_keeps_dasks_chunks(rng):
    x = rng.standard_normal(40_000)
    options = {"operator": "teager", "rate": 0.7}
    lazy = ee.energy(da.from_array(x, chunks=5000), 173.61, **options)
    assert lazy.numblocks == (8,)
    assert_close(lazy.compute(scheduler="synchronous"), ee.energy(x, 173.61, **options))


@pytest.mark.parametrize("options", [{"output": "phase"}, {"output": "analytic"}, {"decim": 2}])
def test_what_has_no_mean(options):
    with pytest.raises(ValueError, match="rate"):
        ee.filter_hilbert(np.zeros(9), 100, "alpha", rate=1, **options)


def test_the_command_with_a_named_band_and_epochs(tmp_path):
    x = ee.synthetic.burst_recording(70, n_channels=2).x.round()
    (path := tmp_path / "a.edf").write_bytes(edf_bytes(2 * x, ["F4", "C4"], fs=256))
    words = "--band Sigma=11-16 theta --transition 1,2 --rate 1/30".split()
    assert main(["bands", str(path), "-o", str(tmp_path / "a.npy"), *words]) == 0
    full = ee.filter_hilbert(x, 256, [(11, 16), "theta"], transition=(1, 2))
    assert_close(np.load(tmp_path / "a.npy"), means(full, Fraction(30 * 256)), 1e-6)
    about = json.loads((tmp_path / "a.json").read_text())
    assert (about["fs"], about["bands"]) == (1 / 30, {"Sigma": [11, 16], "theta": [4, 8]})


@pytest.mark.kernels
@pytest.mark.parametrize("pad", ["reflect", "edge", "zeros"])
@pytest.mark.parametrize(
    ("samples", "decim"), [(1, 1), (300, 1), (301, 7), (50_000, 1), (50_000, 5)]
)
def test_float32_on_real_eeg_with_an_offset_and_a_drift(newborn, pad, samples, decim):
    x = (newborn[:9, :samples] + 5e4 + np.arange(samples)).astype("f4")
    options = {"output": "analytic", "pad": pad, "decim": decim}
    found, expected = (ee.filter_hilbert(y, 256, **options) for y in (x, x.astype("f8")))
    assert found.dtype == np.complex64
    assert (abs(found - expected).max(axis=-1) <= 1e-5 * abs(expected).max(axis=-1) + 1e-9).all()
    assert_same(ee.filter_hilbert(x[4], 256, workers=1, **options), found[4])
    assert_same(ee.filter_hilbert(x.T.copy(), 256, axis=0, **options), np.moveaxis(found, 0, -1))


@pytest.mark.kernels
@pytest.mark.parametrize("fault", [np.nan, np.inf, 1e9])
def test_float32_keeps_a_fault_within_the_filters_span(newborn, fault):
    x = newborn[:3, :30_000].astype("f4")
    x[1, 9000] = fault
    for options in ({}, {"rate": 2}):
        found, expected = (
            ee.filter_hilbert(y, 256, "beta", **options) for y in (x, x.astype("f8"))
        )
        np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-4)


@pytest.fixture
def raw(rng):
    x = 1e-6 * (rng.standard_normal((3, 4000)) + tone(10, 200, 20, 20))
    return mne.io.RawArray(x, mne.create_info(["eeg", "Oz", "ECG"], 200, ["eeg", "eeg", "ecg"]))


@pytest.mark.parametrize("seconds", [0.5, 2])
@pytest.mark.filterwarnings("ignore:filter_length")
def test_edge_padding_is_that_of_epochs(raw, seconds):
    epochs = mne.make_fixed_length_epochs(raw, seconds, preload=True)
    for instance in (epochs, epochs.average()):
        found = ee.mne.filter_hilbert(instance, "alpha", output="analytic", pad="edge")
        expected = instance.copy().filter(8, 13, picks=[0, 1]).get_data([0, 1])
        assert_close(found.data[..., 0, :].real, expected)


def test_bands_come_in_rising_order_and_are_drawn_by_name(raw):
    found = ee.mne.filter_hilbert(raw, ["beta", "theta", "alpha"])
    assert (found.ch_names, found.freqs.tolist()) == (["eeg", "Oz"], [6, 10.5, 21.5])
    expected = ee.filter_hilbert(raw.get_data([0, 1]), 200, ["beta"])
    assert_close(found.get_data(fmin=15, fmax=30), expected)
    panels = plot.bands(found).axes[:3]
    loudest = max(panels, key=lambda axes: axes.images[0].get_array().mean())
    assert loudest.get_ylabel() == "around 10.5 Hz"


def test_epochs_that_are_not_loaded_stay_as_they_are(raw):
    events = mne.make_fixed_length_events(raw, duration=3)
    epochs = mne.Epochs(raw, events, tmin=-1, tmax=2)
    before = epochs.drop_log, len(epochs.events)
    assert len(ee.mne.filter_hilbert(epochs, "alpha")) == len(events) - 1
    assert (epochs.drop_log, len(epochs.events)) == before
    with pytest.raises(ValueError, match="all of the epochs were dropped"):
        ee.mne.filter_hilbert(mne.Epochs(raw, events, reject={"eeg": 1e-12}), "alpha")


@pytest.mark.parametrize("function", [ee.mne.energy, ee.mne.filter_hilbert, ee.mne.detect_bursts])
def test_complex_data_and_a_channel_named_eeg(raw, function):
    assert function(raw) is not None
    with pytest.raises(TypeError, match="complex"):
        function(raw.apply_hilbert(picks=[0, 1]))
