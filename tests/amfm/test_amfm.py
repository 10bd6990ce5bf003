"""Amplitude and frequency estimators."""

import pickle

import numpy as np
import pytest
import scipy.signal
from hypothesis import given, settings
from hypothesis import strategies as st

import eegenergy as ee
from eegenergy import reference
from eegenergy.synthetic import modulated_tone, ou_process
from support import assert_close, assert_same, in_chunks, tone

pytestmark = pytest.mark.kernels

every = pytest.mark.parametrize("method", ["teo", "desa1", "desa2", "hilbert", "anc", "hybrid"])
SETTLED = slice(200, -50)


@every
@pytest.mark.parametrize("fs", [100, 256, 1000])
@pytest.mark.parametrize("band", ee.BANDS)
def test_pure_tones(method, fs, band):
    hertz = np.linspace(*ee.BANDS[band], 5)
    x = np.array([tone(f, fs, 40) for f in hertz])
    if method == "teo":
        hertz = np.sin(2 * np.pi * hertz / fs) * fs / (2 * np.pi)
    for size, options in [(20, {"band": band}), (20e-6, {"band": band}), (20e-6, {})]:
        found = np.array(ee.demodulate(size * x, fs, method=method, **options))[
            ..., 15 * fs : 25 * fs
        ]
        assert abs(found[0] / size - 1).max() < 0.01
        assert abs(found[1] / hertz[:, None] - 1).max() < 0.01


def test_baselines_equal_their_formulas():
    x = modulated_tone(amplitude=(1, 5, 0.5), frequency=(1, 12, 1)).x
    psi, inner = reference.teager(x), slice(3, -3)
    backward = reference.teager(np.diff(x, prepend=0))
    central = reference.teager(np.gradient(x))
    z = scipy.signal.hilbert(x)
    with np.errstate(all="ignore"):
        w1 = np.arccos(1 - (backward + np.roll(backward, -1)) / (4 * psi))
        expected = {
            "teo": (psi / np.sqrt(central), np.sqrt(central / psi)),
            "desa1": (np.sqrt(psi) / np.sin(w1), w1),
            "desa2": (psi / np.sqrt(central), np.arccos(1 - 2 * central / psi) / 2),
            "hilbert": (abs(z), np.angle(np.roll(z, -1) * z.conj() + z * np.roll(z, 1).conj())),
        }
    for method, (amplitude, w) in expected.items():
        found = ee.demodulate(x, 100, method=method)
        assert_close(found.amplitude[inner], amplitude[inner], 1e-10)
        assert_close(found.frequency[inner], w[inner] * 100 / (2 * np.pi), 1e-10)


@pytest.mark.parametrize(("method", "snr", "least"), [("anc", 20, 11.2), ("hybrid", 10, 13.5)])
def test_the_papers_simulation(method, snr, least):
    scores = []
    for seed in range(20):
        made = modulated_tone(snr=snr, seed=seed)
        found = ee.demodulate(made.x, 100, method=method, band=(5, 20), smooth=0.07)
        error = np.sqrt(np.nanmean((found.frequency[SETTLED] - 12) ** 2))
        scores.append((ee.snre(made.amplitude[SETTLED], found.amplitude[SETTLED]), error))
        assert np.isnan(found.amplitude[SETTLED]).mean() < 0.01
    snre, error = np.median(scores, axis=0)
    assert snre >= least
    assert error <= 0.2


@pytest.mark.parametrize("fs", [100, 256, 1000])
def test_chirp(fs):
    t = np.arange(20 * fs) / fs
    found = ee.demodulate(scipy.signal.chirp(t, 8, 20, 13), fs, band="alpha").frequency
    assert np.sqrt(np.mean((found - 8 - t / 4)[2 * fs : -fs // 2] ** 2)) <= 0.3


def test_a_wandering_frequency_is_followed():
    made = modulated_tone(120, amplitude=1.0, frequency=(0.2, 12, 1), snr=20)
    found = ee.demodulate(made.x, 100, band=(5, 20)).frequency
    assert np.corrcoef(found[SETTLED], made.frequency[SETTLED])[0, 1] > 0.9


@every
def test_occipital_alpha(adult, method):
    opened, closed = (ee.demodulate(eeg["Oz"], 160, method=method, band="alpha") for eeg in adult)
    hertz, power = scipy.signal.welch(adult[1]["Oz"], 160, nperseg=640)
    peak = hertz[np.argmax(power * (hertz > 7))]
    assert np.nanmedian(closed.frequency) == pytest.approx(peak, abs=0.5)
    assert np.nanmedian(closed.amplitude) > 3 * np.nanmedian(opened.amplitude)


def troubled(fs=256):
    """Silence, an onset, a fade, silence, an onset, beats, and the tone again."""
    t = np.arange(36 * fs) / fs
    level = np.select([t < 3, t < 8, t < 12, t < 15], [0, 1, np.exp(-3 * (t - 8)), 0], 1)
    return t, level * tone(10, fs, 36) + ((t > 20) & (t < 26)) * tone(11, fs, 36)


@every
@pytest.mark.parametrize("zero_phase", [True, False])
def test_silence_fades_beats_and_onsets(method, zero_phase):
    t, x = troubled()
    amplitude, frequency = ee.demodulate(x, 256, method=method, band="alpha", zero_phase=zero_phase)
    assert np.nanmax(amplitude) < 2.3
    assert 5 < np.nanmin(frequency) < np.nanmax(frequency) < 16
    silent = ((t > 0.1) & (t < 3)) | ((t > 12.2) & (t < 15))
    assert np.isnan(frequency[silent]).all()
    assert not amplitude[silent].any()
    for calm in ((t > 6) & (t < 7), (t > 18) & (t < 19), (t > 30) & (t < 34)):
        np.testing.assert_allclose(amplitude[calm], 1, rtol=0.02)
        np.testing.assert_allclose(frequency[calm], 10, rtol=0.02)


@pytest.mark.parametrize("method", ["anc", "hybrid"])
def test_the_tracker_has_no_spikes_without_a_band(method):
    amplitude, frequency = ee.demodulate(troubled()[1], 256, method=method)
    # Unfiltered, Teager's energy also sees the steps where the second tone starts and stops.
    assert np.count_nonzero(amplitude > 2.3) <= 4
    assert np.nanmax(amplitude) < 6
    assert 9 < np.nanmin(frequency) < np.nanmax(frequency) < 12


@every
@pytest.mark.parametrize("fault", [np.nan, np.inf, 1e12])
def test_recovery_after_a_fault(method, fault):
    x = np.array([tone(10, 256, 70)] * 2)
    x[0, 1000] = fault
    fir = ee.design_hilbert(256, band="alpha") if method == "hilbert" else None
    found = ee.demodulate(x, 256, method=method, band="alpha", fir=fir, smooth=0.1)
    assert not np.isinf(found).any()
    assert_close(np.array(found)[:, 0, -2000:-500], np.array(found)[:, 1, -2000:-500], 1e-3)


@every
@settings(max_examples=20)
@given(
    band=st.sampled_from([None, "alpha"]),
    smooth=st.sampled_from([None, 0.1]),
    dtype=st.sampled_from(["f8", "f4"]),
    channels=st.sampled_from([1, 5]),
    n=st.sampled_from([0, 1, 2, 50, 2500]),
    sizes=st.lists(st.sampled_from([0, 1, 2, 8, 99, 700]), max_size=15),
    cut=st.integers(0, 2500),
)
def test_streams_equal_the_causal_call(method, band, smooth, dtype, channels, n, sizes, cut):
    x = np.random.default_rng(n).standard_normal((channels, n)).astype(dtype)
    x[0, 600:900], x[-1, 1500:1503] = 0, np.nan
    options = {"method": method, "band": band, "smooth": smooth}
    fir = ee.design_hilbert(100, band=band) if method == "hilbert" else None
    expected = ee.demodulate(x, 100, fir=fir, zero_phase=False, **options)
    stream = ee.DemodulationStream(channels, 100, dtype=dtype, **options)
    first = stream.process(x[:, :cut])
    rest = in_chunks(pickle.loads(pickle.dumps(stream)), x[:, cut:], sizes)
    assert_same(np.concatenate([first, *rest], axis=-1), np.array(expected))


@every
def test_channels_axes_and_threads_change_no_bit(rng, method):
    x = rng.standard_normal((9, 20_000))
    options = {"fs": 256, "method": method, "band": "beta", "smooth": 0.1}
    expected = np.array(ee.demodulate(x, workers=1, **options))
    assert_same(np.array(ee.demodulate(x[7], **options)), expected[:, 7])
    found = ee.demodulate(x.T.copy(), axis=0, workers=3, **options)
    assert_same(np.swapaxes(found, 1, 2), expected)


@every
@pytest.mark.parametrize("n", [0, 1, 2, 9, 40])
def test_short_signals(method, n):
    found = np.array(ee.demodulate(tone(10, 100, n / 100), 100, method=method, band="alpha"))
    assert found.shape == (2, n)
    assert not np.isinf(found).any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"band": "gamma", "fs": 64}, "Nyquist frequency, 32 Hz at fs = 64 Hz, got 45 Hz"),
        ({"band": "mu"}, "band must be one of 'delta'"),
        ({"method": "lms"}, "method must be one of"),
        ({"adapt": 0}, "adapt must be above 0"),
        ({"fir": ee.design_hilbert(256)}, "fir must be None"),
        ({"method": "hilbert", "x": [1, np.nan]}, "sample 1"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        ee.demodulate(**{"x": np.ones(9), "fs": 256} | options)


@pytest.mark.parametrize("lag", [None, 0.1])
def test_ou_fit(lag):
    path = ou_process(2000, 100, 10, 1, 2, seed=1)
    assert path.var() == pytest.approx(2**2 / (2 * 10), rel=0.05)
    path[::97] = np.nan
    assert ee.fit_ou(path, 100, lag=lag) == pytest.approx((10, 1, 2), rel=0.05)


def test_ou_fit_of_an_estimated_track():
    made = modulated_tone(2000, amplitude=(1, 5, 1), snr=30)
    found = ee.demodulate(made.x, 100, band=(5, 20)).amplitude
    assert ee.fit_ou(found, 100, lag=0.5) == pytest.approx((1, 5, 1), rel=0.15)
    for track in (np.ones(99), np.arange(99.0) ** 2):
        with pytest.raises(ValueError, match="track must"):
            ee.fit_ou(track, 100)


@every
@pytest.mark.parametrize("zero_phase", [True, False])
@pytest.mark.parametrize(("hertz", "fs", "band"), [(2, 1000, "delta"), (10, 256, "alpha")])
def test_quantised_tones(method, zero_phase, hertz, fs, band):
    x = (tone(hertz, fs, 40, 100) + 3000).round()
    found = ee.demodulate(x, fs, method=method, band=band, smooth=0.5, zero_phase=zero_phase)
    np.testing.assert_allclose(np.array(found)[:, 20 * fs : 25 * fs].T / [100, hertz], 1, rtol=0.02)


@every
def test_repeated_samples_are_no_gap(method, newborn, rng):
    x = newborn[:8]
    dithered = x + 1e-6 * rng.standard_normal(x.shape)
    plain, noisy = (
        ee.DemodulationStream(8, 256, method=method, smooth=0.25).process(v) for v in (x, dithered)
    )
    assert np.isnan(plain).mean() == pytest.approx(np.isnan(noisy).mean(), abs=0.005)


@pytest.mark.parametrize("zero_phase", [True, False])
def test_a_slow_quantised_tone_keeps_its_tracker(zero_phase):
    x = tone(2, 1000, 20, 100).round()
    assert np.isfinite(ee.demodulate(x, 1000, zero_phase=zero_phase).frequency[1100:-2]).all()
