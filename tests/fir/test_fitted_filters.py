"""Filters fitted to a spectrum: for the operator, and for one rhythm."""

import pickle

import numpy as np
import pytest
import scipy.signal
from hypothesis import given, settings
from hypothesis import strategies as st

import eegenergy as ee
from eegenergy.cli import main
from eegenergy.fir.design import fit_spectrum, wiener_bound
from eegenergy.fir.wiener import sample_spectrum
from eegenergy.latency.rhythm import agreement
from support import STORED, assert_close, assert_same, in_chunks, tone

X = ee.synthetic.burst_recording(24, n_channels=3).x


def error(x, fir, exact):
    inner = np.s_[..., round(2 * fir.fs) : -round(2 * fir.fs)]
    gaps = np.linalg.norm((ee.edo(x, fir=fir) - exact)[inner], axis=-1)
    return np.median(gaps / np.linalg.norm(exact[inner], axis=-1))


@pytest.mark.parametrize("name", ["newborn", "eyes open", "eyes closed"])
def test_near_the_bound_at_every_latency(newborn, adult, name):
    """Fitted to one half, and scored on the other."""
    x, fs = newborn[:, :-256], 256
    if name != "newborn":
        x, fs = np.array(list(adult[name == "eyes closed"].values())), 160
    first, second = np.split(x, 2, axis=1)
    power, exact = sample_spectrum(first, fs, derivative=True), ee.reference.edo(second)
    assert fit_spectrum(power, fs, 0.1) == ee.design_hilbert(fs, latency=0.1, like=first)
    for latency in range(2, fs // 2 + 1):
        fir, bound = (design(power, fs, latency / fs) for design in (fit_spectrum, wiener_bound))
        assert error(second, fir, exact) <= 1.06 * error(second, bound, exact), latency
        assert fir.multiplies <= 45
        assert fir.delay == latency - 1


@pytest.mark.parametrize("name", ["preterm", "term"])
def test_a_fitted_filter_bears_hum_that_its_sample_lacked(marked, name):
    first, second = np.split(marked[name][0], 2)
    power = sample_spectrum(first, 256, derivative=True)
    for latency in range(2, 129):
        fitted = fit_spectrum(power, 256, latency / 256)
        generic = ee.design_hilbert(256, latency=latency / 256)
        for x in (second + tone(mains, 256, 15, 2) for mains in (50, 60)):
            exact = ee.reference.edo(x)
            assert error(x, fitted, exact) <= 1.3 * error(x, generic, exact), latency


def test_every_design_uses_its_newest_sample():
    for latency in range(2, 500):
        fir = ee.design_hilbert(1000, latency=latency / 1000)
        assert fir.delay >= latency - 2
        assert fir.taps[0] != 0, latency
    for latency in range(16, 100):
        options = {"memory": latency / 1000, "band": (20, 90)}
        assert ee.design_hilbert(1000, latency=latency / 1000, **options).taps[0] != 0
    for fs in (256, 1000, 5000):
        assert ee.design_rhythm(fs, "alpha", delay=0.02).taps[0] != 0


def test_generic_filters_that_wasted_nothing_keep_their_taps():
    """The stored taps are those of the release before the ladder had two fine ends."""
    for name, taps in np.load(STORED / "generic-filters-1.npz").items():
        found = ee.design_hilbert(64, latency=int(name) / 64).taps
        assert np.allclose(found, taps, rtol=0, atol=1e-9) == (taps[0] != 0 or int(name) >= 32)


@pytest.mark.parametrize("suffix", ["json", "csv"])
def test_a_saved_filter_keeps_its_cost(tmp_path, suffix):
    firs = (
        ee.design_hilbert(256, latency=0.08, like=X),
        ee.design_rhythm(2000, "alpha", delay=-0.01),
    )
    path = tmp_path / f"filter.{suffix}"
    for fir in (*firs, ee.HilbertFilter.from_taps([-0.6, 0, 0.6], 1)):
        fir.save(path, overwrite=True)
        assert ee.io.load_result(path) == fir
    with pytest.raises(ValueError, match="exists"):
        fir.save(path)
    path.write_bytes(path.read_bytes().replace(b"-0.6", b"-0.5", 1))
    with pytest.raises(ValueError, match="not those of its rungs"):
        ee.io.load_result(path)


def test_awkward_samples():
    x = scipy.signal.sosfilt(scipy.signal.butter(12, 15, fs=256, output="sos"), X)
    x[0], x[1, 100] = 7, np.nan
    for like in (x, tone(10, 256, 20)):
        fir = ee.design_hilbert(256, latency=0.016, like=like)
        assert abs(fir.response(np.linspace(0, 128, 2000))).max() < 8.01
    for like, message in ((X[:, :2000], "at least 10 s"), (x[0], "not flat")):
        with pytest.raises(ValueError, match=message):
            ee.design_hilbert(256, like=like)


def test_tradeoff_scores_fitted_filters_on_other_data():
    x = np.hstack([tone(3, 256, 12), tone(40, 256, 12)]) + 0.01 * X[0]
    generic, fitted, bound = ee.tradeoff(
        x, 256, latencies=[0.016], methods=["eeg", "fitted", "bound"]
    ).rows
    assert min(fitted.error, bound.error) > generic.error
    assert [row.method for row in ee.tradeoff(X, 256, latencies=[0.1]).rows][-2:] == [
        "fitted",
        "bound",
    ]


@pytest.mark.parametrize(
    ("delay", "correlation", "spread"),
    [(0, 0.77, 47), (0.05, 0.88, 35), (0.1, 0.95, 24), (0.2, 0.99, 11)],
)
def test_occipital_alpha(adult, delay, correlation, spread):
    x = np.array([recording[name] for recording in adult for name in ("Oz", "O1", "Pz")])
    sos = scipy.signal.butter(4, (8, 12), "bandpass", fs=160, output="sos")
    truth, scored = scipy.signal.hilbert(scipy.signal.sosfiltfilt(sos, x)), np.s_[:, 4800:9120]
    found = agreement(
        ee.hilbert(x, fir=ee.design_rhythm(160, (8, 12), delay=delay))[scored], truth[scored]
    )
    assert found[0] >= correlation
    assert found[1] <= spread
    assert found[2] < 5


@pytest.mark.parametrize("fs", [128, 500, 5000])
@pytest.mark.parametrize("band", ee.BANDS)
def test_any_band_and_rate(fs, band):
    low, high = ee.BANDS[band]
    fir = ee.design_rhythm(fs, band, delay=2 / (high - low))
    assert abs(fir.response((low + high) / 2) - 2) < 0.12
    for each in (fir, ee.design_rhythm(fs, band)):
        assert abs(each.taps.sum()) < 1e-9
        assert abs(each.response([-60.0, -50, 50, 60])).max() < 0.01


@pytest.mark.kernels
@pytest.mark.parametrize(
    ("fs", "delay"), [(256, 0), (256, 0.1), (256, -0.05), (2000, 0), (2000, 0.1)]
)
@settings(max_examples=8)
@given(st.lists(st.integers(0, 700), max_size=6), st.sampled_from(["f8", "f4"]))
def test_equals_convolution_under_any_chunking(fs, delay, sizes, dtype):
    fir, x = pickle.loads(pickle.dumps(ee.design_rhythm(fs, "alpha", delay=delay))), X.astype(dtype)
    ahead = max(fir.delay, 0)
    held = np.pad(x, [(0, 0), (fir.taps.size - 1 - ahead, ahead)], "edge")
    z = ee.hilbert(x, fir=fir)
    assert_close(
        z,
        scipy.signal.fftconvolve(held.astype(float), fir.taps[None], "valid"),
        1e-11 if dtype == "f8" else 1e-4,
    )
    assert_close(ee.envelope(x, fir=fir), abs(z), 1e-6)
    stream = ee.Stream("hilbert", 3, fir=fir, dtype=dtype)
    assert stream.delay == ahead
    first = stream.process(x[:, :999])
    assert_same(
        np.hstack([first, *in_chunks(pickle.loads(pickle.dumps(stream)), x[:, 999:], sizes)]), z
    )


def test_a_negative_delay_predicts():
    z = ee.hilbert(tone(10, 250, 4, phase=0), fir=ee.design_rhythm(250, (8, 12), delay=-0.024))
    assert np.angle(z[500], deg=True) == pytest.approx(360 * 10 * 0.024, abs=20)
    with pytest.raises(TypeError, match="RhythmFilter is for"):
        ee.edo(X, fir=ee.design_rhythm(256, "alpha"))


def test_group_delay():
    sos = ee.design_prefilter(256, (8, 12))
    expected = sum(scipy.signal.group_delay((s[:3], s[3:]), [10], fs=256)[1][0] for s in sos)
    assert ee.Stream("teager", 1, fs=256, band=(8, 12)).group_delay == pytest.approx(
        expected, rel=0.01
    )


def test_the_command(tmp_path, capsys):
    assert (
        main(["tradeoff", "--seconds", "24", "--band", "alpha", "--plot", str(tmp_path / "a.png")])
        == 0
    )
    said = capsys.readouterr().out
    assert said.count("two filters") == 6
    assert "use live --delay" in said


def test_the_rival_is_tuned_for_each_delay(adult):
    """One fixed design gives a correlation of 0.76 at 400 ms, and offsets up to 144°."""
    result = ee.rhythm_tradeoff(adult[1]["O1"], 160, "alpha", delays=[0, 0.1, 0.4])
    rivals = [row for row in result.rows if row.method == "two filters"]
    assert [
        row.correlation > least for row, least in zip(rivals, (0.88, 0.97, 0.99), strict=True)
    ] == [True] * 3
    assert max(row.phase_offset for row in rivals) < 10
