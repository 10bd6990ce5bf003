"""Decompositions of EEG that is flat, suppressed, clipped or coarsely quantised."""

import edfio
import numpy as np
import pytest

import eegenergy as ee
from eegenergy.decomposition import dynamic_energy
from support import assert_close


def test_a_recording_that_ends_in_zeros(data):
    x = np.array([s.data[-160:] for s in edfio.read_edf(data / "adult/S003R02.edf").signals])
    assert 0.5 < ee.dynamic_memd_energy(x, 160).mean[0] / x.var(axis=1).mean() < 1.1


def damaged(kind, x):
    x, cut = x - x.mean(axis=1, keepdims=True), x.shape[1] // 3
    if kind == "clipped":
        return x.clip(*np.percentile(x, [30, 70], axis=1, keepdims=True))
    if kind == "quantised":
        return (x / (2 * x.std())).round()
    last = x[:, cut : cut + 1]
    x[:, cut:] = {
        "zeros": 0,
        "held": last,
        "decay": last * np.exp(-np.arange(x.shape[1] - cut) / 30),
        "suppressed": (x[:, cut:] / 100).round(),
    }[kind]
    return x


@pytest.mark.kernels
@pytest.mark.parametrize("kind", ["zeros", "held", "decay", "suppressed", "clipped", "quantised"])
@pytest.mark.parametrize("channels", [slice(3, 4), slice(6)])
@pytest.mark.filterwarnings("ignore:in [12] of 20 segments the chosen IMFs")
def test_a_segments_energy_stays_near_its_variance(newborn, kind, channels):
    segments = [damaged(kind, part) for part in np.split(newborn[channels, :5120], 20, axis=1)]
    found = ee.dynamic_memd_energy(np.hstack(segments), 256).energy.sum(axis=0)
    ratios = found / [part.var(axis=1).sum() for part in segments]
    assert 0.25 < np.nanmedian(ratios) < 1.1
    assert np.nanmax(ratios) < 2


@pytest.mark.parametrize(
    "decompose",
    [
        ee.emd,
        ee.memd,
        lambda x: ee.eemd(x, trials=2, noise_level=0),
        lambda x: ee.iceemdan(x, trials=5, seed=0),
    ],
)
def test_imfs_do_not_swing_out_over_a_flat_stretch(adult, decompose):
    x = np.array([adult[1][name][:3200] for name in ("Oz", "Cz")])
    x[:, 1000:2000] = x[:, -500:] = 0
    modes = decompose(x)
    assert_close(modes.imfs.sum(axis=0) + modes.residue, x)
    assert np.square(modes.imfs).sum() < 1.5 * np.square(x).sum()
    assert abs(modes.imfs[..., 1300:1700]).max() < 0.2 * abs(x).max()


def test_a_segment_without_a_sound_value_is_nan(rng, monkeypatch):
    monkeypatch.setattr(dynamic_energy, "_MOST_EXCESS", 0.1)
    x = np.hstack([np.zeros((2, 64)), rng.standard_normal((2, 64))])
    with pytest.warns(ee.ConvergenceWarning, match="in 1 of 2 segments.*NaN"):
        assert_close(ee.dynamic_memd_energy(x, 64).mean, [0, np.nan])


def test_the_ends_of_a_hilbert_spectrum_do_not_meet():
    t = np.arange(8 * 256) / 256
    modes = ee.emd(20 * np.sin(2 * np.pi * 11.3 * t + 1) * np.exp(-t))
    total = ee.hilbert_spectrum(modes, 256).energy.sum(axis=0)
    assert total[-20:].max() < 0.002
    assert total[256] == pytest.approx(400 * np.exp(-2), rel=0.05)
