"""EMD, MEMD and dynamic MEMD energy."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline
from scipy.signal import find_peaks

import eegenergy as ee
from eegenergy.decomposition import sifting
from support import assert_close, assert_same, tone

pytestmark = pytest.mark.kernels

both_rules = pytest.mark.parametrize("stop", ["s-number", "rilling"])
capped = pytest.mark.filterwarnings("ignore::eegenergy.ConvergenceWarning")


def left_knots(p, highs, lows):
    """Rilling's mirrored (time, sample) pairs for the upper and the lower envelope."""
    if lows[0] < highs[0]:
        return left_knots(-p, lows, highs)[::-1]
    if p[0] <= p[lows[0]]:
        return [[(-n, n) for n in side] for side in (highs[:2], [0, lows[0]])]
    inner = [[(2 * highs[0] - n, n) for n in side] for side in (highs[1:3], lows[:2])]
    if all(min(side)[0] <= 0 for side in inner):
        return inner
    return [[(-n, n) for n in side] for side in (highs[:2], lows[:2])]


def plain_envelopes(x, directions):
    """(direction, upper or lower, channel, time), with SciPy's peaks and splines."""
    last, found = x.shape[1] - 1, []
    for direction in directions:
        # Not `@`: BLAS may round equal columns differently, and so break a plateau.
        p = sum(weight * row for weight, row in zip(direction, x, strict=True))
        highs, lows = find_peaks(p)[0], find_peaks(-p)[0]
        if highs.size + lows.size < 3:
            continue
        left = left_knots(p, highs, lows)
        right = left_knots(p[::-1], last - highs[::-1], last - lows[::-1])
        pair = []
        for own, before, after in zip((highs, lows), left, right, strict=True):
            knots = [
                *before,
                *zip(own, own, strict=True),
                *((last - t, last - n) for t, n in after),
            ]
            times, samples = np.transpose(sorted(knots))
            pair.append(CubicSpline(times, x[:, samples], axis=1)(np.arange(last + 1)))
        found.append(pair)
    return np.array(found)


@capped
@given(st.sampled_from([1, 2, 9]), st.integers(5, 400), st.sampled_from([1, 5, 40]), st.booleans())
@example(channels=9, n=178, smoothness=40, plateaus=True)
def test_one_step_equals_scipy_splines(channels, n, smoothness, plateaus):
    rng = np.random.default_rng(n)
    noise = rng.standard_normal((channels, n + smoothness - 1))
    x = np.array([np.convolve(row, np.hanning(smoothness + 2)[1:-1], "valid") for row in noise])
    x = x.round() if plateaus else x
    directions = ee.sphere_directions(channels, 9)
    envelopes = plain_envelopes(x, directions)
    # The plain splines, which test_flat_stretches.py shows being replaced where they overshoot.
    with mock.patch.object(sifting.Sifter, "_sound", lambda self, signal, plain, sift: plain):
        modes = ee.memd(x, directions=directions, max_iterations=1, max_imfs=1)
    assert len(modes.imfs) == (envelopes.size > 0)
    if envelopes.size:
        assert_close(modes.imfs[0], x - envelopes.mean(axis=(0, 1)), 1e-9)


@pytest.mark.parametrize("channels", [1, 3, 11])
def test_rillings_rule_equals_a_plain_loop(rng, channels):
    x = h = rng.standard_normal((channels, 300))
    directions = ee.sphere_directions(channels, 16)
    steps = 0
    while True:
        envelopes = plain_envelopes(h, directions)
        mean = envelopes.mean(axis=(0, 1))
        amplitude = np.linalg.norm(envelopes[:, 0] - envelopes[:, 1], axis=1).mean(axis=0) / 2
        ratio = np.linalg.norm(mean, axis=0) / amplitude
        if ratio.max() <= 0.75 and np.mean(ratio > 0.075) <= 0.075:
            break
        h, steps = h - mean, steps + 1
    modes = ee.memd(x, directions=directions, stop="rilling", max_imfs=1)
    assert (modes.iterations.tolist(), modes.complete) == ([steps], False)
    assert_close(modes.imfs[0], h, 1e-8)


def test_the_s_number_rule_gives_imfs(rng):
    for imf in ee.emd(rng.standard_normal(1000)).imfs:
        extrema = np.count_nonzero(np.diff(np.diff(imf) > 0))
        assert abs(extrema - np.count_nonzero(np.diff(imf > 0))) <= 1


T = np.arange(600)
NOISE = np.random.default_rng(5).standard_normal((3, 600))
AWKWARD = {
    "noise": NOISE,
    "offset": NOISE + 6e4,
    "flat": np.full((3, 600), 0.1),
    "one flat": NOISE * [[1], [0], [1]],
    "duplicated": NOISE[[0, 0, 0]],
    "clipped": NOISE.cumsum(axis=1).clip(-3, 3),
    "square": np.sign(np.sin(T / [[7], [7], [20]])),
    "integers": (3 * NOISE).astype(np.int16),
    "impulse": np.eye(3, 600, 300),
    "half silent": NOISE * (T < 300),
    "huge": NOISE * 1e200,
    "306 channels": np.random.default_rng(6).standard_normal((306, 64)),
} | {f"{n} samples": NOISE[:, :n] for n in range(8)}


@capped
@both_rules
@pytest.mark.parametrize("x", AWKWARD.values(), ids=AWKWARD)
def test_parts_sum_to_the_signal(x, stop):
    for signal, modes in ((x, ee.memd(x, stop=stop)), (x[0], ee.emd(x[0], stop=stop))):
        assert modes.complete
        assert_close(modes.imfs.sum(axis=0) + modes.residue, signal)


def test_half_a_million_samples(rng):
    x = rng.standard_normal(500_000)
    modes = ee.emd(x)
    assert modes.converged.all()
    assert_close(modes.imfs.sum(axis=0) + modes.residue, x)


@both_rules
def test_shared_tones_share_an_imf(stop):
    fast, middle, slow = (tone(hertz, 1000, 2) for hertz in (100, 26, 6))
    imfs = ee.memd([fast + middle, middle + slow, fast + slow], stop=stop).imfs[..., 200:-200]
    for index, (wave, channels) in enumerate([(fast, [0, 2]), (middle, [0, 1]), (slow, [1, 2])]):
        share = imfs @ wave[200:-200] / np.sum(wave[200:-200] ** 2)
        assert share[:, channels].argmax(axis=0).tolist() == [index] * 2
        assert share[index, channels].min() > 0.9


@both_rules
@pytest.mark.parametrize("channels", [1, 6])
def test_white_noise_gives_a_near_dyadic_filter_bank(rng, channels, stop):
    imfs = ee.memd(rng.standard_normal((channels, 4096)), stop=stop, max_imfs=6).imfs
    crossings = np.count_nonzero(np.diff(imfs > 0), axis=(1, 2))
    assert abs(crossings[:-1] / crossings[1:] - 2).max() < 0.35


@both_rules
@pytest.mark.parametrize("scale", [1e-6, 1e-12])
@pytest.mark.parametrize("x", [NOISE, NOISE[0], (5 * NOISE[0]).round()])
def test_scaling_changes_nothing_else(x, scale, stop):
    assert_close(ee.memd(x * scale, stop=stop).imfs / scale, ee.memd(x, stop=stop).imfs, 1e-9)


@both_rules
def test_threads_change_no_bit(rng, stop):
    x = rng.standard_normal((9, 5000))
    one, three = (ee.memd(x, stop=stop, max_imfs=2, workers=n).imfs for n in (1, 3))
    assert_same(three, one)


@pytest.mark.parametrize("channels", [2, 32, 64, 306])
def test_directions_have_full_rank(channels):
    directions = ee.sphere_directions(channels)
    np.testing.assert_allclose(np.linalg.norm(directions, axis=1), 1)
    assert np.linalg.cond(directions) < 10


def test_uniform_angles():
    directions = ee.sphere_directions(3, kind="angles")
    assert (directions.shape, np.linalg.matrix_rank(directions)) == ((64, 3), 3)
    assert_close(
        ee.memd(NOISE, directions="angles").imfs,
        ee.memd(NOISE, directions=2 * directions).imfs,
        1e-9,
    )


def test_the_cap_is_reported():
    with pytest.warns(ee.ConvergenceWarning, match="cap of 2"):
        modes = ee.memd(NOISE, max_iterations=2)
    assert (modes.converged[0], modes.iterations[0]) == (False, 2)
    with pytest.warns(ee.ConvergenceWarning, match="3 of 3 segments"):
        assert not ee.dynamic_memd_energy(NOISE, 200, max_iterations=2).converged.any()


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (np.where(T == 77, np.nan, NOISE), {}, "channel 0, sample 77"),
        (NOISE, {"directions": 10**9}, "directions must be from 3 to 16384"),
        (NOISE, {"directions": np.ones((5, 2))}, "directions must have shape"),
        (NOISE, {"directions": np.zeros((5, 3))}, "not zero"),
        (NOISE, {"stop": "sd"}, "stop must be one of"),
        (np.ones((9, 9)), {"directions": "angles"}, "use kind='sobol'"),
        (np.ones((2049, 300)), {}, "channels must be from 1 to 2048"),
    ],
)
def test_bad_arguments(x, options, message):
    with pytest.raises(ValueError, match=message):
        ee.memd(x, **options)


def test_emd_keeps_float32():
    assert ee.emd(NOISE[0].astype("f4")).imfs.dtype == np.float32


@pytest.mark.parametrize("fs", [250, 1000])
def test_dynamic_energy_of_a_tone_does_not_depend_on_the_rate(fs):
    alpha = np.array([tone(10, fs, 4.5, 20), tone(10, fs, 4.5, 10, 1)])
    result = ee.dynamic_memd_energy(alpha + 300 + tone(55, fs, 4.5, 8), fs, denoised=True)
    assert result.times.tolist() == [0, 1, 2, 3]
    np.testing.assert_allclose(result.energy, [[200] * 4, [50] * 4], rtol=0.1)
    assert np.std((result.denoised - alpha)[:, : 4 * fs]) < 2
    assert np.isnan(result.denoised[:, 4 * fs :]).all()


def test_the_papers_rule_and_missing_samples():
    x = NOISE.copy()
    x[1, 250] = np.nan
    result = ee.dynamic_memd_energy(x, 100, keep_lowest=2, workers=2)
    expected = np.full((3, 6), np.nan)
    for k in (0, 1, 3, 4, 5):
        slowest = ee.memd(x[:, 100 * k : 100 * k + 100]).imfs[-2:].sum(axis=0)
        expected[:, k] = np.sum(abs(np.fft.fft(slowest)) ** 2, axis=1) / 100**2  # Parseval
    assert_close(result.energy, expected)
    m = expected.mean(axis=0)
    assert_close(result.mean, m)
    assert_close(result.smoothed[1:5], [m[:2].mean(), np.nan, m[3:5].mean(), m[3:].mean()])
    assert ee.dynamic_memd_energy(x[:, :50], 100).energy.shape == (3, 0)


def test_alpha_energy_rises_with_closed_eyes(adult):
    opened, closed = (
        ee.dynamic_memd_energy([eeg["O1"], eeg["Oz"], eeg["O2"]], 160, band="alpha").mean.mean()
        for eeg in adult
    )
    assert closed > 5 * opened


def test_energy_rises_in_newborn_bursts(newborn):
    x = newborn[[2, 3]] - newborn[[4, 5]]
    energy = ee.dynamic_memd_energy(x, 256).energy[1]
    in_burst = ee.detect_bursts(x[1], 256).mask().reshape(-1, 256).mean(axis=1)
    assert np.median(energy[in_burst == 1]) > 10 * np.median(energy[in_burst == 0])
