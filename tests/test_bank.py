"""Filter–Hilbert against direct convolution and against MNE."""

import json

import dask.array as da
import mne
import numpy as np
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st

import eegenergy as ee
import eegenergy.mne
from edf_files import edf_bytes
from eegenergy import reference
from eegenergy._engine.computation import Blocks
from eegenergy.bank import FilterBank
from eegenergy.cli import main
from support import assert_close, assert_same, tone

pytestmark = pytest.mark.filterwarnings("ignore:decim=", "ignore:.* padding shapes")
mne.set_log_level("error")

HALVES = st.lists(st.integers(0, 12) | st.integers(0, 700), min_size=1, max_size=4)
DECIMS = st.integers(1, 12) | st.sampled_from([97, 1000, 2**40])
PADS = st.sampled_from(["reflect", "edge", "zeros"])


def random_case(halves, n, channels=3):
    rng = np.random.default_rng([n, *halves])
    filters = [rng.standard_normal((2 * half + 1, 2)) @ [1, 1j] for half in halves]
    return rng.standard_normal((channels, n)) + 3, filters


def by_definition(x, taps, pad):
    half = len(taps) // 2
    own = 0 if pad == "zeros" else min(half, len(x) - 1)
    mode = {"mode": "edge"} if pad == "edge" else {"mode": "reflect", "reflect_type": "odd"}
    padded = np.pad(np.pad(x, own, **mode), half - own)
    return np.convolve(padded, taps, "valid")


@pytest.mark.kernels
@given(HALVES, st.integers(1, 40) | st.integers(1, 9000), DECIMS, PADS)
def test_equals_a_direct_convolution(halves, n, decim, pad):
    x, filters = random_case(halves, n)
    whole = np.array([[by_definition(row, taps, pad) for taps in filters] for row in x])
    options = {"filters": filters, "decim": decim, "pad": pad}
    z, peak = whole[..., ::decim], abs(whole).max()
    assert abs(ee.filter_hilbert(x, 1, output="analytic", **options) - z).max() < 1e-13 * peak
    size, phase = (ee.filter_hilbert(x, 1, output=o, **options) for o in ("envelope", "phase"))
    assert abs(size * np.exp(1j * phase) - z).max() < 3e-12 * peak
    assert abs(phase).max() <= np.pi
    assert_close(ee.filter_hilbert(x, 1, output="power", **options), size**2)


@pytest.mark.kernels
@given(HALVES, st.integers(1, 9000), DECIMS, PADS, st.lists(st.integers(0, 9000), max_size=4))
def test_nan_spoils_exactly_each_filters_span(halves, n, decim, pad, places):
    x, filters = random_case(halves, n)
    options = {"filters": filters, "decim": decim, "pad": pad}
    clean = ee.filter_hilbert(x, 1, **options)
    for place, fault in zip(places, [np.nan, np.inf, -np.inf, np.nan], strict=False):
        x[1, place % n : place % n + place % 7] = fault
    found = ee.filter_hilbert(x, 1, **options)
    assert_same(found[::2], clean[::2])
    for band, taps in enumerate(filters):
        reached = scipy.ndimage.maximum_filter1d(~np.isfinite(x[1]), len(taps), mode="constant")
        assert_close(found[1, band], np.where(reached[::decim], np.nan, clean[1, band]), 1e-9)


@pytest.mark.kernels
@pytest.mark.parametrize("output", ["envelope", "phase", "analytic"])
@pytest.mark.parametrize(("n", "decim"), [(701, 1), (40_001, 1), (40_001, 7)])
def test_rules_for_arrays(rng, output, n, decim):
    def f(x, **options):
        return ee.filter_hilbert(x, 256, ["theta", (70, 90)], output=output, decim=decim, **options)

    x = rng.integers(-999, 999, (11, n)).astype(float)
    expected = f(x, workers=3)
    assert_same(f(x[4], workers=1), expected[4])
    assert_same(f(x.astype(">i2")[::-2]), expected[::-2])
    assert_same(f(x.T.copy(), axis=0), np.moveaxis(expected, 0, -1))
    assert_same(f(x[:10].reshape(2, 5, n)), expected[:10].reshape(2, 5, 2, -1))
    single = f(x.astype("f4"))
    assert single.dtype == ("c8" if output == "analytic" else "f4")
    assert_close(single, expected, 2e-6)
    out = np.empty_like(expected, order="F")
    assert f(x, out=out) is out
    assert_same(out, expected)


def test_in_place_empty_and_flat(rng):
    x = rng.standard_normal((2, 9000))
    expected = ee.filter_hilbert(x, 256, "alpha")
    assert_same(ee.filter_hilbert(x, 256, (8, 13), out=x), expected)
    assert ee.filter_hilbert(np.empty((2, 0)), 256).shape == (2, 5, 0)
    assert ee.filter_hilbert(np.empty((0, 9000)), 256, [(8, 13)], decim=7).shape == (0, 1, 1286)
    assert not ee.filter_hilbert(np.zeros(999), 256, "beta", output="phase").any()
    assert ee.filter_hilbert(np.full(9000, 6e4), 256).max() < 1e-9
    assert_close(
        ee.filter_hilbert(1e-200 * x, 256, "beta") * 1e200, ee.filter_hilbert(x, 256, "beta")
    )


@pytest.mark.parametrize("fs", [100, 160, 256, 610.3516, 1000, 5000])
@pytest.mark.parametrize("band", [*ee.BANDS.values(), (0.1, 1), (3, 49.5), (9.9, 10)])
@pytest.mark.parametrize("n", [200, 20_000])
def test_the_real_part_is_mnes_filter(rng, fs, band, n):
    x = rng.standard_normal((2, n)).cumsum(axis=1)
    found = ee.filter_hilbert(x, fs, band, output="analytic").real
    assert abs(found - mne.filter.filter_data(x, fs, *band)).max() < 1e-13 * abs(x).max()


@pytest.mark.parametrize("band", ee.BANDS.values())
def test_near_the_uncut_analytic_filter_on_real_eeg(newborn, adult, band):
    for x, fs in ((newborn, 256), (np.array([adult[1]["Oz"], adult[0]["Fp1"]]), 160)):
        taps = mne.filter.create_filter(None, fs, *band)
        padded = np.pad(taps, 20 * taps.size)
        uncut = padded + 1j * reference.unwrapped_transform(padded)
        expected = scipy.signal.fftconvolve(x, uncut[None], "same", axes=-1)
        found = ee.filter_hilbert(x, fs, band, output="analytic", pad="zeros")
        assert (
            np.linalg.norm(found - expected, axis=1) < 1e-3 * np.linalg.norm(expected, axis=1)
        ).all()
        assert_close(ee.filter_hilbert(x, fs, filters=[taps], pad="zeros")[:, 0], abs(found))


@pytest.mark.parametrize("decim", [1, 3])
def test_morlet_wavelets_give_mnes_transform(rng, decim):
    x, freqs = rng.standard_normal((4, 3, 701)), np.geomspace(4, 80, 12)
    wavelets = mne.time_frequency.morlet(250, freqs, 5, zero_mean=True)
    expected = mne.time_frequency.tfr_array_morlet(x, 250, freqs, 5, zero_mean=True, decim=decim)
    found = ee.filter_hilbert(x, 250, filters=wavelets, output="analytic", pad="zeros", decim=decim)
    assert_close(found, expected)


def test_the_edo_of_a_band(rng):
    x = rng.standard_normal(5000)
    z = ee.filter_hilbert(x, 256, "alpha", output="analytic")
    assert_close(
        ee.filter_hilbert(x, 256, "alpha", output="edo")[1:-1], abs(z[2:] - z[:-2]) ** 2 / 4
    )
    found = ee.filter_hilbert(tone(10, 256, 20, 3), 256, "alpha", output="edo")[2560]
    assert found == pytest.approx((3 * np.sin(2 * np.pi * 10 / 256)) ** 2, rel=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bands": (0, 4)}, "strictly between"),
        ({"bands": (30, None)}, "strictly between"),
        ({"bands": (30, 200)}, "Nyquist"),
        ({"bands": (1e-4, 4)}, "so near 0 Hz"),
        ({"bands": (30, 127.9999)}, "so near the Nyquist"),
        ({"bands": ["alpha", None]}, "got None"),
        ({"bands": []}, "number of bands"),
        ({"bands": ["alpha"] * 1025}, "number of bands"),
        ({"bands": [(0.002, 4)] * 11}, "taps in all"),
        ({"bands": "alpha", "filters": [[1j]]}, "one of them"),
        ({"filters": [[1j, 1]]}, "odd length"),
        ({"filters": [[np.nan]]}, "finite"),
        ({"decim": 0}, "decim"),
        ({"pad": "wrap"}, "pad"),
        ({"transition": 0}, "transition"),
        ({"transition": (1, 2, 3)}, "transition"),
        ({"transition": 1e-4}, "so narrow a transition"),
        ({"output": "angle"}, "output"),
        ({"out": np.empty(9)}, "shape"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        ee.filter_hilbert(np.zeros(9), 256, **options)


@pytest.mark.parametrize(
    ("n", "options", "message"),
    [
        (9000, {"bands": ["alpha", "beta"], "decim": 16}, "envelope of beta.*decim=11 or less"),
        (9000, {"filters": mne.time_frequency.morlet(256, [40], 3), "decim": 16}, "too low a rate"),
        (1690, {}, "filter for delta has 1691"),
        (9000, {"filters": [np.hamming(9)]}, "passes 0 Hz"),
        (9000, {"filters": [np.hamming(31) * (-1.0) ** np.arange(31)]}, "or the Nyquist"),
        (9000, {"filters": [[1j]], "decim": 2}, "aliased; use decim=1 or less"),
    ],
)
def test_warnings(n, options, message):
    with pytest.warns(UserWarning, match=message):
        ee.filter_hilbert(np.zeros(n), 256, **options)


@given(HALVES, st.integers(1, 9000), DECIMS, PADS, st.sets(st.integers(1, 9000), max_size=9))
def test_any_blocks_and_chunks(halves, n, decim, pad, cuts):
    x, filters = random_case(halves, n)
    cuts = sorted({cut % n for cut in cuts} - {0})
    options = {"filters": filters, "decim": decim, "pad": pad}
    expected = ee.filter_hilbert(x, 1, **options)
    bank = FilterBank.checked(1, None, filters, "envelope", decim, pad)
    pieces = bank.over(Blocks(lambda: np.split(x, cuts, axis=1), *x.shape), x.dtype, 1)
    assert_close(np.concatenate(list(pieces), axis=-1), expected, 1e-10)
    lazy = da.from_array(x.T, chunks=(tuple(np.diff([0, *cuts, n]).tolist()), 2))
    found = ee.filter_hilbert(lazy, 1, axis=0, **options)
    assert found.shape == (*expected.shape[1:], 3)
    assert_close(np.moveaxis(found.compute(scheduler="synchronous"), -1, 0), expected, 1e-10)


@pytest.fixture
def raw(rng):
    info = mne.create_info(["F4", "C4", "Oz", "ECG"], 200, ["eeg", "eeg", "eeg", "ecg"])
    info["bads"] = ["C4"]
    return mne.io.RawArray(2e-5 * rng.standard_normal((4, 9001)), info)


def test_a_raw_with_a_join_that_is_not_loaded(raw, tmp_path):
    x = raw.get_data(["F4", "Oz"])
    mne.concatenate_raws([raw.copy(), raw.copy()]).save(tmp_path / "a_raw.fif", fmt="double")
    stored = mne.io.read_raw(tmp_path / "a_raw.fif")
    found = ee.mne.filter_hilbert(stored, ["alpha", (20, 30)], decim=7)
    assert isinstance(found, mne.time_frequency.RawTFRArray)
    assert (found.ch_names, found.freqs.tolist(), stored.preload) == (
        ["F4", "Oz"],
        [10.5, 25],
        False,
    )
    assert_close(found.times, stored.times[::7])
    assert found.sfreq == pytest.approx(200 / 7)
    each = ee.filter_hilbert(x, 200, ["alpha", (20, 30)])
    assert_close(found.get_data(), np.tile(each, 2)[..., ::7], 1e-9)
    assert found.plot(["Oz"], baseline=(0, 5), mode="logratio", show=False)


def test_epochs_give_mnes_own_result(raw):
    events = mne.make_fixed_length_events(raw, duration=4)
    events[::2, 2] = 2
    epochs = mne.Epochs(raw, events, {"a": 1, "b": 2}, -1, 2)
    freqs = np.array([8.0, 12, 20])
    wavelets = mne.time_frequency.morlet(200, freqs, 5, zero_mean=True)
    found = ee.mne.filter_hilbert(epochs, filters=wavelets, pad="zeros", output="power", decim=3)
    theirs = epochs.compute_tfr("morlet", freqs, n_cycles=5, zero_mean=True, decim=3)
    assert_close(found.freqs, freqs, 1e-4)
    assert_close(found.times, theirs.times)
    ours, theirs = (
        tfr["b"].average().apply_baseline((None, 0), "ratio") for tfr in (found, theirs)
    )
    assert_close(ours.get_data(), theirs.get_data(), 1e-9)
    assert ours.plot(["Oz"], show=False)
    assert ee.mne.filter_hilbert(epochs, "beta", output="phase").shape == (10, 2, 1, 601)


@pytest.mark.parametrize("kind", ["envelope", "phase", "analytic", "edo"])
def test_the_command(tmp_path, kind):
    x = ee.synthetic.burst_recording(40, n_channels=2).x
    (path := tmp_path / "a.edf").write_bytes(edf_bytes(x, ["F4", "C4"], fs=256))
    words = f"--band alpha 20 30 --output-type {kind} --decim 5 --pad zeros --plot {tmp_path}/a.png"
    assert main(["bands", str(path), "-o", str(tmp_path / "a.npy"), *words.split()]) == 0
    with ee.io.open_recording(path) as recording:
        x = recording.read()
    expected = ee.filter_hilbert(x, 256, ["alpha", (20, 30)], output=kind, decim=5, pad="zeros")
    if kind == "analytic":
        expected = np.stack([expected.real, expected.imag])
    assert_close(np.load(tmp_path / "a.npy"), expected, 1e-6)
    about = json.loads((tmp_path / "a.json").read_text())
    assert (about["fs"], len(about["axes"])) == (51.2, expected.ndim)
    assert about["unit"] == {"phase": "rad", "edo": "µV²"}.get(kind, "µV")
    assert (tmp_path / "a.png").stat().st_size > 5000


def test_the_command_keeps_runs_apart(data, tmp_path):
    path = data / "formats/test_merged.edf"
    assert main(["bands", str(path), "-o", str(tmp_path / "a.npy"), "--band", "beta"]) == 0
    with pytest.warns(ee.io.RecordingWarning), ee.io.open_recording(path) as recording:
        parts = [
            ee.filter_hilbert(recording.read(r), recording.fs, ["beta"]) for r in recording.runs
        ]
    assert_close(np.load(tmp_path / "a.npy"), np.concatenate(parts, axis=-1), 1e-6)


def test_one_band_of_a_dask_array_has_no_band_axis(rng):
    x = rng.standard_normal((2, 3000))
    lazy = ee.filter_hilbert(da.from_array(x, chunks=1000), 256, "beta")
    assert_close(lazy.compute(scheduler="synchronous"), ee.filter_hilbert(x, 256, "beta"))


@pytest.mark.parametrize(("leak", "warns"), [(0.015, False), (0.025, True)])
def test_how_much_of_an_offset_a_filter_may_pass(recwarn, leak, warns):
    taps = scipy.signal.firwin(301, [20, 40], pass_zero=False, window="blackman", fs=256)
    taps += leak * scipy.signal.firwin(301, 5, fs=256)
    ee.filter_hilbert(np.zeros(9000), 256, filters=[taps])
    assert ["passes 0 Hz" in str(warning.message) for warning in recwarn] == (
        [True] if warns else []
    )


@pytest.mark.kernels
@pytest.mark.parametrize("decim", [1, 1000, 100_000])
def test_a_short_filter_beside_one_that_is_far_longer_than_the_signal(decim):
    filters = [np.array([1j, 2, 4]), np.ones(900_001, complex)]
    found = ee.filter_hilbert([5.0, 7.0], 256, filters=filters, output="analytic", decim=decim)
    assert_close(found[0], np.convolve([3, 5, 7, 9], filters[0], "valid")[::decim])
