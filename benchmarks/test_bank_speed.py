"""Filter–Hilbert beside overlap-save on planned FFTW, and beside MNE. Two threads on each side."""

from functools import partial

import mne
import numpy as np
import pytest

import bank_peers
import eegenergy as ee
import peak_memory
from eegenergy.bank import FilterBank
from fft_peers import quickest
from test_long_recordings import write_recording

mne.set_log_level("error")

RHYTHMS = ["theta", "alpha", "beta", "gamma"]
CASES = {
    "one band": (256, ["alpha"], 1),
    "four rhythms": (256, RHYTHMS, 1),
    "four rhythms, decim 8": (256, RHYTHMS, 8),
    "high gamma": (1000, [(low, low + 10) for low in range(70, 150, 10)], 10),
}


@pytest.fixture(scope="module")
def half_hour(x):
    return x[:16, :460_800].copy()


def bank(x, fs, bands, decim=1, **options):
    return partial(ee.filter_hilbert, x, fs, bands, decim=decim, workers=2, **options)


@pytest.mark.parametrize("case", CASES)
def test_over_overlap_save(compare, half_hour, case):
    """The peer leaves out the negative frequencies, and so is right only to about 1e-3."""
    fs, bands, decim = CASES[case]
    taps = FilterBank.checked(fs, bands, None, "envelope", decim, "zeros").taps
    ours, peer = bank(half_hour, *CASES[case]), bank_peers.overlap_save(half_hour, taps, decim)
    np.testing.assert_allclose(ours()[..., 999:-999], peer()[..., 999:-999], atol=2e-3)
    compare(ours, peer, samples=half_hour.size)


@pytest.mark.parametrize("case", CASES)
def test_over_mne(compare, half_hour, case):
    fs, bands, decim = CASES[case]
    raw = mne.io.RawArray(half_hour, mne.create_info(16, fs, "eeg"))

    def peer():
        for band in bands:
            filtered = raw.copy().filter(*ee.BANDS.get(band, band), n_jobs=2)
            filtered.apply_hilbert(envelope=True, n_jobs=2).get_data()[:, ::decim]

    raw.copy().crop(0, 20).filter(8, 13, n_jobs=2)  # starts its workers
    compare(bank(half_hour, *CASES[case]), peer, rounds=5, peer_rounds=2, samples=half_hour.size)


def test_morlet_on_epochs(compare, report, x):
    epochs, freqs = x.ravel()[: 200 * 64 * 701].reshape(200, 64, 701), np.geomspace(4, 80, 40)
    wavelets = mne.time_frequency.morlet(250, freqs, freqs / 2, zero_mean=True)
    ours = bank(epochs, 250, None, filters=wavelets, pad="zeros", output="power")
    tfr = partial(mne.time_frequency.tfr_array_morlet, zero_mean=True, output="power", n_jobs=2)
    some = epochs[:20].reshape(-1, 701)
    trials = {
        "MNE": partial(tfr, epochs[:20], 250, freqs, freqs / 2),
        "batched FFTW": bank_peers.overlap_save(some, wavelets, squared=True),
    }
    np.testing.assert_allclose(trials["batched FFTW"]()[:64], trials["MNE"]()[0], atol=0.2)
    report(name := quickest(trials))
    peer = partial(tfr, epochs, 250, freqs, freqs / 2)
    if name != "MNE":
        peer = bank_peers.overlap_save(epochs.reshape(-1, 701), wavelets, squared=True)
    compare(ours, peer, rounds=3, samples=epochs.size)


def test_phase_beside_the_envelope(compare, half_hour):
    phase = bank(half_hour, 256, RHYTHMS, output="phase")
    compare(phase, bank(half_hour, 256, RHYTHMS), samples=half_hour.size)


def test_one_long_channel_beside_16(compare, half_hour):
    one = bank(half_hour.ravel(), 256, RHYTHMS)
    compare(one, bank(half_hour, 256, RHYTHMS), samples=half_hour.size)


def test_delta_with_gamma_beside_each_alone(compare, half_hour):
    alone = [bank(half_hour, 256, band) for band in ("delta", "gamma")]
    together = bank(half_hour, 256, ["delta", "gamma"])
    compare(together, lambda: [call().size for call in alone], samples=half_hour.size)


@pytest.mark.parametrize("decim", [1, 8])
def test_memory_for_a_day(report, tmp_path, decim):
    write_recording(tmp_path / "day.edf", 100)
    words = "bands", tmp_path / "day.edf", "-o", tmp_path / "out.npy", "--decim", decim
    seconds, peak = peak_memory.command(*words)
    report(f"{peak:.0f} MB and {seconds:.1f} s")
    for path in tmp_path.iterdir():
        path.unlink()
