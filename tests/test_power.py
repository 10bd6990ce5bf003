"""Band power, against the bins of SciPy's `welch`."""

from itertools import pairwise
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st

import eegenergy as ee
from edf_files import edf_bytes
from eegenergy import power
from eegenergy.cli import main
from support import assert_close, assert_same, tone

pytestmark = pytest.mark.kernels


def by_welch(x, fs, edges=(0, None), bands=None, window=4, average="mean"):
    """As (..., band, interval)."""
    size, bands, columns = round(window * fs), bands or list(ee.BANDS.values()), []
    for start, stop in pairwise(edges):
        own = x[..., start:stop]
        if own.shape[-1] < size:
            columns.append(np.full((*x.shape[:-1], len(bands)), np.nan))
            continue
        hertz, density = scipy.signal.welch(own, fs, nperseg=size, average=average)
        inside = ((hertz >= low - 1e-9) & (hertz < high - 1e-9) for low, high in bands)
        columns.append(np.stack([density[..., k].sum(-1) * fs / size for k in inside], -1))
    return np.stack(columns, -1)


@pytest.mark.parametrize("fs", [100, 160, 173.61, 250, 256, 333.25, 1017.25])
@pytest.mark.parametrize("average", ["mean", "median"])
def test_real_eeg_with_an_offset_at_any_rate(newborn, fs, average):
    x = newborn[:11] + 50_000
    edges = [*np.ceil(np.arange(0, x.shape[1], 45 * fs) - 1e-6).astype(int), None]
    found = ee.band_power(x, fs, rate=1 / 45, average=average)
    np.testing.assert_allclose(found, by_welch(x, fs, edges, average=average), 1e-8)
    whole = by_welch(x, fs, average=average)[..., 0]
    np.testing.assert_allclose(ee.band_power(x, fs, average=average), whole, 1e-8)


def test_a_tone_and_bands_that_add_up(adult):
    assert ee.band_power(tone(10, 256, 60, 20), 256, "alpha") == pytest.approx([200])
    x = adult[1]["Oz"]
    parts, (whole,) = ee.band_power(x, 160), ee.band_power(x, 160, (0.5, 45))
    assert parts.sum() == pytest.approx(whole)
    assert_close(ee.band_power(x, 160, ["delta", "gamma"], relative=True), parts[::4] / whole)


@given(st.integers(1, 19), st.integers(0, 3000), st.sampled_from([None, 0.1, 1 / 7.3]), st.data())
def test_layouts_threads_blocks_and_dask_give_the_same_bits(channels, samples, rate, data):
    x = np.random.default_rng(samples).integers(-99, 99, (channels, samples)).astype(float)
    options = {"rate": rate, "window": data.draw(st.sampled_from([1, 0.9, 0.74]))}
    options |= {
        "average": data.draw(st.sampled_from(["mean", "median"])),
        "bands": [(13, 25), (0, 9)],
    }
    expected = ee.band_power(x, 50, **options, workers=1)
    assert expected.shape[:2] == (channels, 2)
    assert_same(ee.band_power(x[-1].astype(">i2"), 50, **options), expected[-1])
    assert_same(np.moveaxis(ee.band_power(x.T.copy(), 50, **options, axis=0), -1, 0), expected)
    assert_same(ee.band_power(x.astype("f4"), 50, **options), expected.astype("f4"))
    lazy = da.from_array(x, (7, data.draw(st.integers(150, 3000))))
    assert_same(ee.band_power(lazy, 50, **options).compute(scheduler="sync"), expected)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(power, "_VALUES_AT_ONCE", 1)
        assert_same(ee.band_power(x, 50, **options, workers=3), expected)


def test_threads(newborn):
    assert_same(ee.band_power(newborn, 256, workers=3), ee.band_power(newborn, 256, workers=1))


@pytest.mark.parametrize("average", ["mean", "median"])
@pytest.mark.parametrize("fault", [np.nan, np.inf])
@pytest.mark.parametrize("place", [1100, 1500, 2199])  # the last lies beyond every whole window
def test_a_missing_sample_spoils_its_interval_alone(rng, average, fault, place):
    x = rng.standard_normal((2, 3500))
    expected = by_welch(x, 100, [0, 1100, 2200, 3300, None], average=average)
    x[1, place], expected[1, :, 1] = fault, np.nan
    assert_close(ee.band_power(x, 100, rate=1 / 11, average=average), expected)


def test_flat_and_short_signals():
    assert_same(ee.band_power(np.full(2000, 123.456), 100), np.zeros(5))
    assert np.isnan(ee.band_power(np.ones(2000), 100, relative=True)).all()
    for samples in (0, 1, 399):
        assert np.isnan(ee.band_power(np.ones((2, samples)), 100)).sum() == 10
    with pytest.warns(UserWarning, match="shorter than the window"):
        assert np.isnan(ee.band_power(np.ones(2000), 100, rate=1)).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bands": (10.05, 10.2)}, "holds no bin.*window of at least 6.67 s"),
        ({"bands": (40, 60)}, "below the Nyquist frequency, 50 Hz"),
        ({"window": 0}, "at least 2 samples"),
        ({"average": "mode"}, "average must"),
        ({"bands": []}, "number of bands"),
    ],
)
def test_errors(options, message):
    with pytest.raises(ValueError, match=message):
        ee.band_power(np.ones(999), 100, **options)


@pytest.mark.parametrize("words", ["--rate 1/30", "", "--rate 1/30 --notch 50 --average median"])
def test_a_file_with_gaps(newborn, tmp_path, monkeypatch, words):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(power, "_VALUES_AT_ONCE", 9999)
    onsets = [*range(100), 150, *range(200, 310)]
    Path("a.edf").write_bytes(edf_bytes((2 * newborn[:3]).round(), "abc", fs=256, onsets=onsets))
    assert main(f"power a.edf -o a.csv --plot a.png {words}".split()) == 0
    result, notch = ee.io.load_result("a.csv"), 50 if "notch" in words else None
    with (
        pytest.warns(UserWarning, match="gaps"),
        ee.io.open_recording("a.edf", notch=notch) as opened,
    ):
        runs = list(map(opened.read, opened.runs))
    step, average = 7680 if words else 10**9, "median" if notch else "mean"
    expected = [
        by_welch(x, 256, [*range(0, x.shape[1], step), None], average=average) for x in runs
    ]
    assert_close(result.values, np.concatenate(expected, -1), 1e-8)
    times = [0, 30, 60, 90, 150, 200, 230, 260, 290] if words else [0, 150, 200]
    assert (result.times.round(9).tolist(), result.unit) == (times, "µV²")
