"""The replacements for SciPy's functions, against SciPy."""

import inspect
import pickle

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st

import eegenergy as ee
from eegenergy.compat import _scipy, _spectra, signal
from support import assert_close, assert_same, memory_order

SOS = scipy.signal.butter(4, [8, 13], "band", fs=256, output="sos")
BA = scipy.signal.butter(4, [8, 13], "band", fs=256)
TAPS = scipy.signal.firwin(31, 0.2)


def scipy_fuses():
    """Whether SciPy's filter differs from Python's own arithmetic, which fuses nothing."""
    b, a, state, found = [0.3, 0.7, -0.1], [1, -1.7, 0.9], [0.0, 0.0], []
    for x in (samples := np.sin(np.arange(64.0)).tolist()):
        found.append(y := state[0] + b[0] * x)
        state = [state[1] + b[1] * x - a[1] * y, b[2] * x - a[2] * y]
    return scipy.signal.lfilter(b, a, samples).tolist() != found


UNFUSED = pytest.mark.skipif(scipy_fuses(), reason="this SciPy fuses, so it keeps these calls")
RECURSIVE = pytest.param("filtfilt", BA, marks=UNFUSED)
FILTERS = [("sosfiltfilt", [SOS]), RECURSIVE, ("filtfilt", [TAPS, 1])]
EACH = pytest.mark.parametrize(("name", "design"), [("hilbert", []), *FILTERS])


@st.composite
def arrays(draw, shortest=1):
    """Samples with an offset, in any type and memory order, and their time axis."""
    shape = draw(st.lists(st.integers(1, 5), max_size=2))
    axis = draw(st.integers(0, len(shape)))
    shape.insert(axis, draw(st.integers(shortest, 200) | st.integers(shortest, 20_000)))
    x = 30 * np.random.default_rng(shape).standard_normal(shape) + 200
    x = x.astype(draw(st.sampled_from(["f8", "f8", "f4", ">f8", "i2", "u2", "i8"])))
    x = draw(st.sampled_from([x, np.asfortranarray(x), np.flip(x)]))
    return x, draw(st.sampled_from([axis, axis - len(shape)]))


def paddings(draw, samples):
    padlen = draw(st.none() | st.integers(0, samples - 1))
    return {"padtype": draw(st.sampled_from(["odd", "even", "constant", None])), "padlen": padlen}


def both(name, *args, **kwargs):
    """Ours, which must not hand the call back, and SciPy's."""
    found = getattr(_scipy, name)(*args, **kwargs)
    expected = getattr(scipy.signal, name)(*args, **kwargs)
    assert (found.dtype, found.shape) == (expected.dtype, expected.shape)
    assert memory_order(found) == memory_order(expected)
    return found, expected


@pytest.mark.kernels
@given(arrays(), st.none() | st.integers(1, 30_000))
def test_hilbert(case, length):
    x, axis = case
    assert_close(*both("hilbert", x, length, axis), 3e-6 if x.dtype == "f4" else 1e-12)


@pytest.mark.kernels
@given(arrays(100), st.integers(1, 9), st.sampled_from(["low", "high", "band", "stop"]), st.data())
def test_recursive_filters(case, order, kind, data):
    x, axis = case
    options = paddings(data.draw, x.shape[axis]) | {"axis": axis}
    edges = 0.2 if kind in ("low", "high") else [0.2, 0.5]
    sos = scipy.signal.butter(order, edges, kind, output="sos")
    found, expected = both("sosfiltfilt", sos, x, **options)
    assert abs(found - expected).max() < 1e-13 * max(x.max(), abs(expected).max())
    b, a = scipy.signal.butter(order, edges, kind)
    assert _scipy._rounds_as_scipy() != scipy_fuses()
    if not scipy_fuses():
        assert_same(*both("filtfilt", 3 * b, 3 * a, x, **options))
        assert_same(*both("filtfilt", b[:1], a, x, **options))


@pytest.mark.kernels
@given(arrays(200), st.integers(2, 60), st.data())
def test_fir_filters(case, taps, data):
    x, axis = case
    b = np.random.default_rng(taps).standard_normal(taps)
    options = paddings(data.draw, x.shape[axis])
    assert_close(*both("filtfilt", b, [2], x, axis, **options), 1e-11)


def test_an_ill_conditioned_filter_gives_scipys_bits(newborn):
    b, a = scipy.signal.butter(4, [4, 8], "band", fs=1000)
    expected = scipy.signal.filtfilt(b, a, newborn[:5])
    assert_same(signal.filtfilt(b, a, newborn[:5]), expected)
    sos = scipy.signal.butter(4, [4, 8], "band", fs=1000, output="sos")
    assert abs(signal.sosfiltfilt(sos, newborn[:5]) - expected).max() > 1e-6 * expected.max()


@pytest.mark.kernels
@pytest.mark.parametrize("band", [(8, 13), (0.5, 4), (49, 51)])
def test_one_long_channel_with_an_offset_and_a_flat_stretch(newborn, band):
    x = newborn[:6].ravel() + 50_000
    x[100_000:130_000] = 0
    sos = scipy.signal.ellip(5, 1, 60, band, "band", fs=256, output="sos")
    assert_close(*both("sosfiltfilt", sos, x), 1e-10)


@EACH
@pytest.mark.parametrize("fault", [np.nan, np.inf])
@pytest.mark.parametrize("samples", [300, 70_000])
@pytest.mark.filterwarnings("ignore:invalid value")
def test_a_fault_spoils_what_it_does_in_scipy(rng, name, design, fault, samples):
    x = rng.standard_normal((3, samples))
    x[1, samples // 2] = fault
    for part in (x, x[1]):
        found, expected = both(name, *design, part)
        assert_same(np.isfinite(found), np.isfinite(expected))
        assert_close(found[np.isfinite(found)], expected[np.isfinite(expected)])


@pytest.mark.parametrize("padlen", [0, 10, 30])
@pytest.mark.parametrize("place", [0, 12, 300, 590])
def test_nan_spreads_as_far_under_a_fir_with_little_padding(rng, padlen, place):
    x = rng.standard_normal(600)
    x[place] = np.nan
    assert_close(*(f(TAPS, 1, x, padlen=padlen) for f in (signal.filtfilt, scipy.signal.filtfilt)))


@pytest.mark.kernels
@pytest.mark.parametrize("name", ["welch", "spectrogram"])
@given(arrays(64), st.sampled_from([2, 9, 30, 45, 64]), st.data())
def test_spectra(name, case, length, data):
    x, axis = case
    choices = {
        "window": ["hamming", ("kaiser", 5), np.arange(1.0, length + 1)],
        "noverlap": [None, 0, length - 1] if x.size < 9999 else [None, 0],
        "nfft": [None, 75, 128],
        "detrend": ["constant", False],
        "scaling": ["density", "spectrum"],
    } | ({"average": ["mean", "median"]} if name == "welch" else {})
    options = {key: data.draw(st.sampled_from(values)) for key, values in choices.items()}
    found, expected = (
        getattr(module, name)(x, 173.61, nperseg=length, axis=axis, **options)
        for module in (_spectra, scipy.signal)
    )
    for mine, theirs in zip(found, expected, strict=True):
        assert mine.dtype == theirs.dtype
        assert_close(mine, theirs, 1e-4 if theirs.dtype == "f4" else 1e-12)
    assert memory_order(found[-1]) == memory_order(expected[-1])


@pytest.mark.parametrize("name", ["welch", "spectrogram"])
@pytest.mark.parametrize("fault", [np.nan, np.inf])
@pytest.mark.filterwarnings("ignore:invalid value")
def test_a_fault_spoils_the_spectra_that_it_does_in_scipy(rng, name, fault):
    x = rng.standard_normal((3, 2000))
    x[1, 900], x[2, -1] = fault, fault
    assert_close(getattr(signal, name)(x)[-1], getattr(scipy.signal, name)(x)[-1])


X = np.sin(np.arange(200.0))


@pytest.mark.parametrize(
    ("name", "args", "options"),
    [
        ("hilbert", [X + 0j], {}),
        ("hilbert", [X, 0], {}),
        ("hilbert", [X], {"axis": 3}),
        ("hilbert", [[]], {}),
        ("hilbert", [1.0], {}),
        ("hilbert", [], {}),
        ("hilbert", [X], {"later": 1}),
        ("sosfiltfilt", [SOS, X[:20]], {}),
        ("sosfiltfilt", [2 * SOS, X], {}),
        ("sosfiltfilt", [SOS[:, :5], X], {}),
        ("sosfiltfilt", [SOS, X], {"padtype": "mirror"}),
        ("filtfilt", [*BA, X], {"padlen": 200}),
        ("filtfilt", [*BA, X], {"method": "other"}),
        ("filtfilt", [[1], [0, 0], X], {}),
        ("welch", [X], {"nperseg": 8, "noverlap": 8}),
        ("welch", [X], {"nperseg": 8, "average": "mode"}),
        ("spectrogram", [X], {"nperseg": 8, "nfft": 4}),
    ],
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_errors_are_scipys(name, args, options):
    with pytest.raises((ValueError, TypeError, IndexError)) as theirs:
        getattr(scipy.signal, name)(*args, **options)
    with pytest.raises(theirs.type) as ours:
        getattr(signal, name)(*args, **options)
    assert (str(ours.value), ours.value.__context__) == (str(theirs.value), None)


def test_a_filter_of_one_coefficient():
    """SciPy refuses it before version 1.18."""

    def outcome(module):
        try:
            return module.filtfilt([2], [1], X).tolist()
        except ValueError as error:
            return str(error)

    assert outcome(signal) == outcome(scipy.signal)


@pytest.mark.parametrize(
    ("name", "args", "options", "reason"),
    [
        ("filtfilt", [*BA, X + 1j], {}, "complex128 numbers"),
        ("hilbert", [X.astype("f2")], {}, "float16 numbers"),
        ("hilbert", [np.ma.masked_less(X, 0)], {}, "a masked array"),
        ("hilbert", [da.from_array(X)], {}, "another array library"),
        ("filtfilt", [*BA, X], {"method": "gust"}, "Gustafsson's method"),
        ("filtfilt", [[1], [1, -1.01], X], {}, "an unstable or invalid filter"),
        ("sosfiltfilt", [[1, 0, 0, 1, -1.01, 0], X], {}, "an unstable or invalid filter"),
        ("sosfiltfilt", [SOS.astype("f4"), X.astype("f4")], {}, "float32 coefficients"),
    ],
)
def test_what_is_handed_back(name, args, options, reason):
    expected = getattr(scipy.signal, name)(*args, **options)
    with ee.patch() as patched:
        assert_same(getattr(scipy.signal, name)(*args, **options), expected)
    assert patched.report()[name].handed_back == {reason: 1}


@EACH
def test_lists_tables_and_tall_matrices_need_no_warning(rng, name, design):
    x = rng.standard_normal((2000, 100))
    for given_as in (x, x[0].tolist(), pd.DataFrame(x)):
        assert_close(*both(name, *design, given_as))


def test_the_module_is_scipys():
    assert (signal.butter, signal.windows) == (scipy.signal.butter, scipy.signal.windows)
    assert signal.__all__ == scipy.signal.__all__
    for name in ("hilbert", "sosfiltfilt", "filtfilt"):
        ours, theirs = getattr(signal, name), getattr(scipy.signal, name)
        assert ours is not theirs
        assert inspect.signature(ours) == inspect.signature(theirs)
        assert pickle.loads(pickle.dumps(ours)) is ours
