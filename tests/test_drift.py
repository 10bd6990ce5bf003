"""Offsets, ramps and parabolas must not reach a band. Slips of unit must not pass in silence."""

import mne
import numpy as np
import pytest

import eegenergy as ee
from eegenergy.fir.bandpass import band_pass, transition_widths
from support import assert_close, tone

FS = 250
T = np.arange(60 * FS) / FS
INNER = slice(15 * FS, -15 * FS)


@pytest.mark.parametrize("band", [*ee.BANDS.values(), (1, 4), (2, 4)])
@pytest.mark.parametrize("pad", ["reflect", "edge"])
def test_a_ramp_leaves_a_band_as_it_is(band, pad):
    x = tone(sum(band) / 2, FS, 60, 10)
    clean, found = (ee.filter_hilbert(y, FS, band, pad=pad) for y in (x, x + 6e4 + 250 * T))
    part = INNER if pad == "edge" else slice(None)  # a reflection continues the ramp
    assert_close(found[part], clean[part], 1e-9)
    assert_close(found[INNER], np.full(30 * FS, 10.0), 0.01)


def test_given_taps_reject_what_their_real_part_does():
    taps = mne.filter.create_filter(None, FS, 2, 6, verbose="error")
    skewed = np.convolve(taps, [1, -0.9, 0.3])
    z = ee.filter_hilbert(1e4 + 250 * T + 4 * T**2, FS, filters=[taps, skewed], output="analytic")
    assert abs(z.imag[:, INNER]).max() < 1e-8


@pytest.mark.parametrize("pad", ["reflect", "edge"])
def test_an_offset_on_a_signal_little_longer_than_the_filter(pad):
    assert ee.filter_hilbert(np.full(1700, 6e4), FS, "delta", pad=pad).max() < 1e-8


def test_the_longest_filters_are_still_accepted():
    with pytest.warns(UserWarning, match="padding shapes"):
        assert ee.filter_hilbert(np.ones(9), 256, (0.0017, 4)).shape == (9,)


@pytest.mark.parametrize("band", ["delta", "alpha"])
@pytest.mark.parametrize(("fs", "delay"), [(250, 0), (250, 0.2), (2000, -0.05)])
def test_a_rhythm_filter_rejects_a_ramp(band, fs, delay):
    ramp = 6e4 + 250 * np.arange(12 * fs) / fs
    found = ee.envelope(ramp, fir=ee.design_rhythm(fs, band, delay=delay))
    assert found[6 * fs : -fs].max() < 1e-4


@pytest.mark.parametrize("drift", [250 * T, 4 * T**2], ids=["ramp", "parabola"])
def test_paths_with_a_band_filter_reject_drift(drift):
    x = tone(10, FS, 60, 10)
    for found in (
        ee.energy(x + drift, FS, operator="envelope", band="alpha"),
        ee.demodulate(x + drift, FS, band="alpha").amplitude,
    ):
        assert_close(found[INNER], np.full(30 * FS, 10.0), 0.01)
    assert not len(ee.find_artefacts(x + drift, FS))


def test_detectors_on_a_drifting_recording(newborn):
    x = newborn[3] - newborn[5]
    drifting = x + 100 * np.arange(x.size) / 256
    clean, found = (ee.detect_bursts(y, 256, method="edo") for y in (x, drifting))
    assert_close(found.onset, clean.onset)
    for method in ("palmu", "otoole"):
        with pytest.warns(UserWarning, match="drifts by 100 µV/s|has an offset") as told:
            ee.detect_bursts(drifting, 256, method=method)
        assert "use the method 'edo'" in str(told[-1].message)


def test_dynamic_energy_of_a_drifting_rhythm():
    x = tone(10, FS, 6, 2)  # the drift is steeper than the rhythm, and so hides all its extrema
    assert_close(ee.dynamic_memd_energy(x + 250 * T[: x.size], FS).energy, np.full(6, 2.0), 0.05)


@pytest.mark.parametrize("fs", [100, 125, 128, 160, 200, 250, 256, 500, 512, 610.3516, 1000])
def test_taps_equal_mnes_on_a_grid(fs):
    for low in (0.5, 1, 2, 4, 8, 10, 11, 12, 13, 15, 20, 24, 30):
        for high in (low + step for step in (1, 4, 5, 11, 15)):
            taps = band_pass(fs, low, high, *transition_widths(fs, low, high))
            assert_close(taps, mne.filter.create_filter(None, fs, low, high, verbose="error"))


def test_a_narrower_transition_keeps_hum_out(rng):
    hum = tone(60, 1000, 10)
    assert ee.filter_hilbert(hum, 1000, (70, 150))[5000] == pytest.approx(0.37, abs=0.01)
    assert ee.filter_hilbert(hum, 1000, (70, 150), transition=8)[5000] < 0.005
    x, widths = rng.standard_normal(5000), {"l_trans_bandwidth": 1, "h_trans_bandwidth": 3}
    found = ee.filter_hilbert(x, FS, (11, 16), output="analytic", transition=(1, 3)).real
    assert_close(found, mne.filter.filter_data(x, FS, 11, 16, verbose="error", **widths))


@pytest.mark.parametrize("fs", [64, 90])
def test_default_bands_that_the_rate_cannot_hold(fs):
    with pytest.warns(UserWarning, match="left out gamma"):
        assert ee.filter_hilbert(np.zeros(999), fs).shape == (4, 999)


def test_a_set_of_bands_has_no_order():
    for function in (ee.filter_hilbert, ee.demodulate_bands):
        with pytest.raises(TypeError, match="got a set"):
            function(T, FS, {"alpha", "beta"})


X = ee.synthetic.burst_recording(20, n_channels=2).x


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: ee.design_hilbert(256, latency=62), "for 62 ms, give 0.062"),
        (lambda: ee.design_hilbert(256, memory=1000), "memory is in seconds"),
        (lambda: ee.design_rhythm(64, "alpha", delay=10), "delay is in seconds"),
        (lambda: ee.energy(X, 256, smooth=1500), "smooth is in seconds"),
        (lambda: ee.demodulate(X, 256, adapt=500), "adapt is in seconds"),
        (lambda: ee.detect_bursts(X, 256, min_duration=500), "min_duration is in seconds"),
        (lambda: ee.dynamic_memd_energy(X, 256, segment=1000), "segment is in seconds"),
        (lambda: ee.find_artefacts(1e-6 * X, 256), "look like volts"),
        (lambda: ee.find_artefacts(1e-3 * X, 256), "look like volts"),
        (lambda: ee.filter_hilbert(X, 256, (79, 81), decim=16), "passes a width of 22 Hz"),
    ],
)
def test_a_slip_is_warned_of(call, words):
    with pytest.warns(UserWarning, match=words):
        call()


def test_an_error_in_percent_is_refused():
    with pytest.raises(ValueError, match=r"0\.05 for 5 %"):
        ee.shortest_latency(X, 256, 5)


def test_limits_in_volts_suit_data_in_volts():
    rules = ee.ArtefactRules(jump=200e-6, amplitude=1500e-6)
    assert not len(ee.find_artefacts(1e-6 * X, 256, rules=rules))


@pytest.mark.parametrize(("method", "own"), [("palmu", 1), ("edo", 1), ("otoole", 59 / 64)])
def test_an_explicit_min_duration_counts(method, own):
    default = ee.BurstDetector.__init__.__kwdefaults__["min_duration"]
    found = [ee.BurstDetector(1, 256, method=method, min_duration=m) for m in (default, 1.0)]
    assert (default, [each.min_duration for each in found]) == (None, [own, 1])
