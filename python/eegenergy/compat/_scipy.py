"""The calls of SciPy's `hilbert`, `sosfiltfilt` and `filtfilt` that the core can take."""

import functools
import operator
from typing import Any

import numpy as np
import scipy

from .. import _core
from .._engine import checks
from .._engine.checks import Array
from .._engine.convolution import convolve
from .._engine.exact import Transform, epoch_plan
from .._engine.threads import thread_count
from ..prefilter import settling, slowest_pole
from ._replacement import hand_back, trial_signal, tried_on, workers

_MOST_SECTIONS = 256
_HIGHEST_ORDER = 256  # of a recursive (b, a); finding the poles of a higher one takes too long
_TOO_FEW_FOR_THREADS = 1 << 14  # samples
_PADTYPES = ("odd", "even", "constant", None)
_FIRST_SAMPLE = (..., slice(None, 1))
_LAST_SAMPLE = (..., slice(-1, None))

_short_hilbert = _core.ShortExact(epoch_plan, True, False, _core.Combine.quadrature).call


def plain_array(values: Any) -> Array:
    """Real numbers that the core can read, as `np.asarray` gives them."""
    if type(values) is not np.ndarray:
        if isinstance(values, np.ma.MaskedArray):
            hand_back("a masked array")
        is_plain = isinstance(values, np.ndarray | np.generic | list | tuple | int | float)
        if not is_plain and not type(values).__module__.startswith("pandas"):
            hand_back("another array library")
    array = np.asarray(values)
    if array.dtype.char not in "dfbBhHiIlLqQ":
        hand_back(f"{array.dtype.name} numbers")
    return array


def threads_for(x: Array) -> int:
    return 1 if x.size < _TOO_FEW_FOR_THREADS else thread_count(workers.get())


def time_last(x: Any, axis: Any) -> Array:
    signal = plain_array(x)
    if signal.size == 0:
        hand_back("an empty array")
    return moved(signal, operator.index(axis), -1)


def moved(x: Array, source: int, target: int) -> Array:
    """`np.moveaxis` takes as long as a short transform does, so it is spared where it can be."""
    return x if source == target and x.ndim else np.moveaxis(x, source, target)


def _in_c_order(shape: tuple[int, ...], dtype: Any, axis: int) -> Array:
    """A time-last view of a new array that is in C order once time is back at `axis`."""
    own = list(shape[:-1])
    own.insert(axis % len(shape), shape[-1])
    return moved(np.empty(own, dtype), axis, -1)


@tried_on(lambda: [((trial_signal(2, 21),), {"N": 24})])
def hilbert(x: Any, N: Any = None, axis: Any = -1) -> Array:
    signal = time_last(x, axis)
    length = signal.shape[-1] if N is None else operator.index(N)
    if length <= 0:
        raise ValueError("N must be positive")
    if length > signal.shape[-1]:
        padded = np.zeros((*signal.shape[:-1], length), signal.dtype)
        padded[..., : signal.shape[-1]] = signal
        signal = padded
    elif length < signal.shape[-1]:
        signal = signal[..., :length]
    analytic = _short_hilbert(signal, -1, None, None) if signal.ndim == 1 else None
    if analytic is None:
        analytic = _in_c_order(signal.shape, "F" if signal.dtype.char == "f" else "D", axis)
        _fill_analytic(signal, analytic)
    return moved(analytic, -1, axis)


def _fill_analytic(x: Array, analytic: Array) -> None:
    transform = Transform("hilbert", x.shape[-1], True, x.dtype.char == "f")
    if transform.try_to_fill(x, analytic, threads_for(x)):
        return
    spoilt = ~np.isfinite(x).all(axis=-1)
    finite = np.where(np.expand_dims(spoilt, -1), 0, x)
    if not spoilt.all() and not transform.try_to_fill(finite, analytic, threads_for(x)):
        hand_back("samples near the largest float")
    analytic[spoilt] = complex(np.nan, np.nan)


def _pad_length(x: Array, padtype: Any, padlen: Any, taps: int) -> int:
    if padtype not in _PADTYPES:
        raise ValueError("unknown padtype")
    length = 0 if padtype is None else 3 * taps if padlen is None else operator.index(padlen)
    if not 0 <= length < x.shape[-1]:
        raise ValueError("padlen does not fit the signal")
    return length


def _padding(x: Array, padtype: str | None, length: int) -> tuple[Array, Array]:
    """What goes before and after. It is computed in the type of `x`, as SciPy computes it."""
    if padtype == "constant":
        return x[_FIRST_SAMPLE].repeat(length, -1), x[_LAST_SAMPLE].repeat(length, -1)
    head, tail = x[..., length:0:-1], x[..., -2 : -length - 2 : -1]
    if padtype == "odd":
        return 2 * x[_FIRST_SAMPLE] - head, 2 * x[_LAST_SAMPLE] - tail
    return head, tail


def _coefficients(values: Any) -> Array:
    array = plain_array(values)
    if array.dtype.char == "f":  # SciPy then finds the starting state in float32
        hand_back("float32 coefficients")
    return array.astype(np.float64, copy=False)


def _both_ways(
    design: _core.Sections | _core.DirectForm,
    x: Array,
    padtype: str | None,
    length: int,
    out: Array,
) -> Array:
    head, tail = _padding(x, padtype, length)
    design.filtfilt(head, x, tail, out, threads_for(x))
    return out


@tried_on(lambda: [(([[1, 2, 1, 1, -0.5, 0.2]], trial_signal(2, 30)), {})])
def sosfiltfilt(
    sos: Any, x: Any, axis: Any = -1, padtype: Any = "odd", padlen: Any = None
) -> Array:
    sections, signal = np.atleast_2d(_coefficients(sos)), time_last(x, axis)
    if sections.ndim != 2 or sections.shape[1] != 6 or not 0 < len(sections) <= _MOST_SECTIONS:
        raise ValueError("sos must have shape (n_sections, 6)")
    if (design := _sections(sections.tobytes())) is None:
        hand_back("an unstable or invalid filter")
    length = _pad_length(signal, padtype, padlen, design[1])
    return moved(_both_ways(design[0], signal, padtype, length, np.empty(signal.shape)), -1, axis)


@functools.lru_cache(maxsize=256)
def _sections(coefficients: bytes) -> tuple[_core.Sections, int] | None:
    """The filter, and its number of taps by SciPy's count."""
    sos = np.frombuffer(coefficients).reshape(-1, 6)
    if not (np.isfinite(sos).all() and (sos[:, 3] == 1).all() and slowest_pole(sos) < 1 - 1e-9):
        return None
    first_order = min(np.count_nonzero(sos[:, 2] == 0), np.count_nonzero(sos[:, 5] == 0))
    settle = settling(sos, longest=np.inf)
    return _core.Sections(sos.tolist(), settle), 2 * len(sos) + 1 - int(first_order)


@tried_on(lambda: [(([1, 2, 0.5], 1, trial_signal(2, 30)), {})])
def filtfilt(
    b: Any,
    a: Any,
    x: Any,
    axis: Any = -1,
    padtype: Any = "odd",
    padlen: Any = None,
    method: Any = "pad",
    irlen: Any = None,
) -> Array:
    if method != "pad":
        hand_back("Gustafsson's method" if method == "gust" else "an unknown method")
    b, a = np.atleast_1d(_coefficients(b), _coefficients(a))
    signal, taps = time_last(x, axis), max(len(b), len(a))
    if b.ndim != 1 or a.ndim != 1 or not b.size or a[0] == 0 or taps < 2:
        raise ValueError("b and a must be vectors, and a must not start with 0")
    length = _pad_length(signal, padtype, padlen, taps)
    if len(a) == 1:
        return moved(_fir_both_ways(b / a[0], signal, padtype, length), -1, axis)
    if taps > _HIGHEST_ORDER:
        hand_back("a recursive filter of very high order")
    if not _rounds_as_scipy():
        hand_back("this build of SciPy rounds in another way")
    if (design := _direct_form(b.tobytes(), a.tobytes())) is None:
        hand_back("an unstable or invalid filter")
    out = _in_c_order(signal.shape, np.float64, axis)
    return moved(_both_ways(design, signal, padtype, length, out), -1, axis)


@functools.lru_cache(maxsize=256)
def _direct_form(numerator: bytes, denominator: bytes) -> _core.DirectForm | None:
    b, a = np.frombuffer(numerator), np.frombuffer(denominator)
    if not (np.isfinite(b).all() and np.isfinite(a).all() and (abs(np.roots(a)) < 1).all()):
        return None
    rest = scipy.signal.lfilter_zi(b, a).tolist()
    b, a = ([*part / a[0], *[0.0] * (len(rest) + 1 - len(part))] for part in (b, a))  # type: ignore[assignment]
    return _core.DirectForm(list(b), list(a), rest)


@functools.cache
def _rounds_as_scipy() -> bool:
    """A compiler may have fused SciPy's multiplications and additions, as is usual on ARM."""
    b, a = np.array([0.3, 0.7, -0.1]), np.array([1.1, -1.7, 0.9])
    x = expected = np.sin(np.arange(64.0))
    rest = scipy.signal.lfilter_zi(b, a)
    for _ in range(2):
        expected = scipy.signal.lfilter(b, a, expected, zi=rest * expected[0])[0][::-1]
    design = _direct_form(b.tobytes(), a.tobytes())
    return design is not None and np.array_equal(
        _both_ways(design, x, None, 0, np.empty(64)), expected
    )


def _fir_both_ways(taps: Array, x: Array, padtype: str | None, length: int) -> Array:
    reach, threads, real = taps.size - 1, threads_for(x), _core.BandOutput.real
    if reach > checks.MAX_TAPS or not np.isfinite(taps).all():
        hand_back("an unstable or invalid filter")
    used = min(length, reach)  # padding beyond the filter's reach changes nothing
    head, tail = _padding(x, padtype, used)
    extended = np.concatenate([head, x, tail], axis=-1)
    out = np.empty(x.shape)
    if used == reach:  # the two passes are then one convolution
        convolve(extended, [np.convolve(taps, taps[::-1])], [out], real, threads, first=used)
        return out
    if not checks.all_within(x, np.inf, threads):  # the zeros of `causal` would spread it
        hand_back("NaN or Inf, with little padding")
    # Each pass starts as if its first sample had always been there.
    causal, forward = np.concatenate([np.zeros(reach), taps]), np.empty(extended.shape)
    convolve(extended, [causal], [forward], real, threads, pad="edge", padding=reach)
    convolve(forward, [causal[::-1]], [out], real, threads, pad="edge", padding=reach, first=used)
    return out
