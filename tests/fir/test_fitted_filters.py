"""Filters fitted to a spectrum: for the operator, and for one rhythm."""

import pickle

import numpy as np
import pytest
import scipy.signal
from hypothesis import given, settings
from hypothesis import strategies as st

import eegenergy as ee
from eegenergy.cli import main
from eegenergy.latency.rhythm import agreement
from support import assert_close, assert_same, in_chunks, tone

X = ee.synthetic.burst_recording(24, n_channels=3).x


@pytest.mark.parametrize(("latency", "most"), [(4, 11.6), (16, 4.0), (64, 1.0), (128, 0.42)])
def test_fitted_to_one_half_and_scored_on_the_other(newborn, latency, most):
    first, second = np.split(newborn[:, :-256], 2, axis=1)
    fir = ee.design_hilbert(256, latency=latency / 256, like=first)
    exact, found = ee.reference.edo(second)[:, 512:-512], ee.edo(second, fir=fir)[:, 512:-512]
    assert (
        100 * np.median(np.linalg.norm(found - exact, axis=1) / np.linalg.norm(exact, axis=1))
        <= most
    )
    assert fir.multiplies <= 48
    assert fir.delay < latency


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
