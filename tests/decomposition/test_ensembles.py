"""EEMD, ICEEMDAN, many signals at once, and the Hilbert spectrum."""

import pickle
from functools import partial

import numpy as np
import pytest
from test_decomposition import AWKWARD, NOISE, both_rules, capped

import eegenergy as ee
from eegenergy import plot, reference
from support import assert_close, assert_same

ensembles = pytest.mark.parametrize("name", ["eemd", "iceemdan"])


@pytest.mark.kernels
@ensembles
@both_rules
def test_equals_the_plain_definition(rng, name, stop):
    x, noise = rng.standard_normal(400).cumsum(), rng.standard_normal((6, 400))
    modes = getattr(ee, name)(x, noise=noise, noise_level=0.3, stop=stop)
    assert_close(modes.imfs, getattr(reference, name)(x, noise, 0.3, stop=stop), 1e-9)
    assert_close(modes.imfs.sum(axis=0) + modes.residue, x)
    capped_modes = getattr(ee, name)(x, noise=noise, noise_level=0.3, stop=stop, max_imfs=2)
    assert_same(capped_modes.imfs, modes.imfs[:2])
    assert (modes.complete, capped_modes.complete) == (True, False)


@pytest.mark.parametrize("seed", range(4))
def test_a_rhythm_that_comes_and_goes_keeps_its_own_imf(seed):
    n = np.arange(1000)
    parts = np.sin(2 * np.pi * np.array([0.255 * (n - 500) * (n >= 500) * (n < 750), 0.065 * n]))

    def errors(modes):
        return np.linalg.norm(modes.imfs[:2] - parts, axis=1) / np.linalg.norm(parts, axis=1)

    assert (errors(ee.iceemdan(parts.sum(axis=0), seed=seed)) < [0.1, 0.06]).all()
    assert (errors(ee.emd(parts.sum(axis=0))) > 0.5).all()


@ensembles
def test_the_seed_fixes_the_result_and_units_do_not_matter(name):
    f = partial(getattr(ee, name), trials=40)
    expected = f(NOISE[0], seed=1, workers=1).imfs
    assert_same(f(NOISE[0], seed=1, workers=3).imfs, expected)
    assert_same(
        f(NOISE[0], noise=np.random.default_rng(1).standard_normal((40, 600))).imfs, expected
    )
    assert_close(f(NOISE[0] * 1e-6, seed=1).imfs * 1e6, expected, 1e-8)
    assert abs(f(NOISE[0], seed=2).imfs[0] - expected[0]).max() > 0.01
    assert_close(f(NOISE[0], noise_level=0).imfs, ee.emd(NOISE[0]).imfs, 1e-9)


@capped
@ensembles
@pytest.mark.parametrize("kind", sorted(set(AWKWARD) - {"306 channels"}))
def test_awkward_signals(name, kind):
    x = AWKWARD[kind]
    with np.errstate(over="raise"):
        modes = getattr(ee, name)(x, trials=5, seed=0)
    assert modes.complete
    assert_close(modes.imfs.sum(axis=0) + modes.residue, x)
    assert kind != "flat" or not len(modes.imfs)


@pytest.mark.parametrize("name", ["emd", "eemd", "iceemdan"])
def test_each_signal_is_decomposed_apart(rng, name):
    f = getattr(ee, name) if name == "emd" else partial(getattr(ee, name), trials=4, seed=0)
    x = rng.standard_normal((2, 3, 3000)) * [[1], [0], [1e-150]]
    modes = f(x, workers=3)
    assert modes.counts[:, 1].tolist() == [0, 0]
    for index in np.ndindex(2, 3):
        alone, own = f(x[index]), modes.imfs[:, *index]
        assert modes.counts[index] == len(alone.imfs)
        assert_same(own[: len(alone.imfs)], alone.imfs)
        assert not own[len(alone.imfs) :].any()
        assert (modes.iterations[: len(alone.imfs)] >= alone.iterations).all()
    assert f(x[:0]).imfs.shape == (0, 0, 3, 3000)
    with pytest.warns(ee.ConvergenceWarning, match="cap of 2"):
        assert not f(x, max_iterations=2).converged[0]


@ensembles
@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (np.broadcast_to(0.0, 1 << 21), {}, "trials times samples"),
        (NOISE, {"trials": 0}, "trials"),
        (NOISE, {"noise_level": -1}, "noise_level"),
        (NOISE, {"noise": NOISE.T}, r"shape \(trial, 600\)"),
        (NOISE, {"noise": NOISE * np.nan}, "noise must be finite"),
        (NOISE * np.inf, {}, "channel 0, sample 0"),
    ],
)
def test_refusals(name, x, options, message):
    with pytest.raises(ValueError, match=message):
        getattr(ee, name)(x, **options)


def test_the_spectrum_of_a_chirp_follows_its_line():
    t = np.arange(2560) / 256
    spectrum = ee.hilbert_spectrum(ee.emd(3 * np.sin(2 * np.pi * (5 * t + 1.5 * t**2))), 256)
    ridge = spectrum.frequencies[spectrum.energy.argmax(axis=0)]
    assert abs(ridge - (5 + 3 * spectrum.times))[128:-128].max() < 1.5  # bins are 1 Hz wide
    assert np.median(spectrum.energy.max(axis=0)) == pytest.approx(9, rel=0.03)
    low, high = plot.hilbert_spectrum(spectrum).axes[0].get_ylim()
    assert low == 0 < 35 < high < 60  # all of the chirp, and little empty space


def test_the_spectrum_holds_the_imfs_energy():
    modes = ee.memd(NOISE)
    whole = ee.hilbert_spectrum(modes, 100, bins=10)
    quadrature = np.apply_along_axis(reference.unwrapped_transform, -1, modes.imfs)
    assert_close(whole.energy.sum(axis=1), (modes.imfs**2 + quadrature**2).sum(axis=0))
    assert whole.energy.sum() == pytest.approx(2 * (modes.imfs**2).sum(), rel=0.02)
    part = pickle.loads(pickle.dumps(ee.hilbert_spectrum(modes, 100, bins=[5, 10, 20], decim=7)))
    assert (part.energy.shape, part.fs) == ((3, 2, 86), 100 / 7)
    assert_close(part.energy[:, 1, -1], whole.energy[:, 2:4, 595:].sum(axis=1).mean(axis=1))
    with pytest.raises(ValueError, match="edges in Hz that rise"):
        ee.hilbert_spectrum(modes, 100, bins=[5, 5])
