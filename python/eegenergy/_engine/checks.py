"""Checks of arguments. Each error names the argument, what is allowed and what was given."""

import math
import numbers
import sys
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .. import _core
from .notices import warn

Array = NDArray[Any]

MAX_TAPS = 1 << 20
MAX_LAG = 1 << 16
MAX_WINDOW = 1 << 23  # samples of smoothing, or of a zero-phase filter's settling
MAX_CHANNELS = 1 << 16
MAX_STATE_BYTES = 1 << 32
MAX_FS = 1e7

_LARGE = 1 << 27  # values; a GiB of float64
_USUAL_CHANNELS = 128  # at most; a matrix with so few samples and far more rows looks transposed


class ComplexInputError(TypeError, ValueError):
    """Complex samples: a wrong type here, and a wrong value to code that was written for SciPy."""


def real_array(values: ArrayLike, name: str = "x") -> Array:
    """Return an array that the core can read, without a copy where possible."""
    if type(values) is not np.ndarray and _has_masked(values):
        raise ValueError(
            f"{name} has masked samples; mark them as missing with {name}.filled(np.nan)"
        )
    if not isinstance(values, np.ndarray) and hasattr(values, "ch_names"):
        raise TypeError(
            f"{name} must be an array, got MNE's {type(values).__name__}; use "
            "eegenergy.mne.energy, filter_hilbert or detect_bursts, or pass its get_data()"
        )
    if not isinstance(values, np.ndarray) and hasattr(values, "excerpts"):
        raise TypeError(
            f"{name} must be an array, got a Recording; use eegenergy.io.recording_energy, "
            "recording_bands, recording_band_power, recording_bursts, recording_amfm or "
            "recording_dmemd, or pass its read()"
        )
    if not isinstance(values, np.ndarray) and _is_on_disk(values):
        warn(
            f"{name} is a lazy or large {type(values).__name__}, and is loaded whole; to work in "
            "pieces, give an operator dask.array.from_array(x), or use xarray.apply_ufunc with "
            'dask="allowed"'
        )
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of real numbers: {error}") from None
    kind = array.dtype.kind
    if kind == "c":
        raise ComplexInputError(f"{name} must hold real numbers, got dtype {array.dtype}")
    if kind not in "fiub":
        raise TypeError(f"{name} must hold real numbers, got dtype {array.dtype}")
    if array.ndim == 0:
        raise ValueError(f"{name} must have at least one dimension, got the scalar {array}")
    if kind == "f" and array.itemsize not in (4, 8):
        return array.astype(np.float64)
    return array


def _is_on_disk(values: Any) -> bool:
    """Whether converting this to an array reads or computes it."""
    library = type(values).__module__.partition(".")[0]
    if library == "xarray":
        return not getattr(getattr(values, "variable", values), "_in_memory", True)
    if library in ("h5py", "zarr", "netCDF4", "dask"):
        return True
    return library != "pandas" and math.prod(getattr(values, "shape", ())) > _LARGE


def _has_masked(values: object) -> bool:
    if "numpy.ma" not in sys.modules:
        return False
    if isinstance(values, list | tuple):
        return any(_has_masked(item) for item in values if not isinstance(item, float | int))
    return isinstance(values, np.ma.MaskedArray) and bool(np.ma.getmaskarray(values).any())


def result_dtype(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """float32 stays float32; every other real type gives float64."""
    return np.dtype(np.float32 if dtype.kind == "f" and dtype.itemsize == 4 else np.float64)


def float_dtype(dtype: DTypeLike) -> np.dtype[Any]:
    try:
        parsed = np.dtype(dtype)
        if parsed in (np.float32, np.float64):
            return parsed
    except TypeError:
        pass
    raise ValueError(f"dtype must be float32 or float64, got {dtype!r}")


def integer(value: object, name: str, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, got {value!r}")
    if not low <= int(value) <= high:
        raise ValueError(f"{name} must be from {low} to {high}, got {value}")
    return int(value)


def positive(value: object, name: str, *, zero: bool = False, high: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, got {value!r}")
    number = float(value)
    if not (math.isfinite(number) and 0 <= number <= high and (zero or number > 0)):
        allowed = "0 or more" if zero else "above 0"
        limit = "finite" if math.isinf(high) else f"at most {high:g}"
        raise ValueError(f"{name} must be {allowed} and {limit}, got {value}")
    return number


def rate(fs: object) -> float:
    return positive(fs, "fs", high=MAX_FS)


def samples(seconds: object, fs: float, name: str, high: int = MAX_WINDOW) -> int:
    """Convert a duration to the nearest number of samples."""
    count = positive(seconds, name, zero=True) * fs
    if count > high:
        raise ValueError(
            f"{name} must be at most {high} samples ({high / fs:g} s at {fs:g} Hz), got {seconds} s"
        )
    return round(count)


def warn_if_milliseconds(seconds: float, name: str, longest: float) -> None:
    """Warn of a duration that is longer than any that makes sense here."""
    if seconds > longest:
        warn(
            f"{name} is in seconds, and {seconds:g} s is very long; "
            f"for {seconds:g} ms, give {seconds / 1000:g}"
        )


def window(smooth: float | None, fs: float) -> int:
    """The length of the moving average in samples; 1 is none."""
    return 1 if smooth is None else max(samples(smooth, fs, "smooth"), 1)


def choice(value: object, name: str, allowed: Collection[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, allowed))}, got {value!r}")
    return value


def ceil_div(a: int, b: int) -> int:
    return (a + b - 1) // b


def axis_index(axis: object, ndim: int) -> int:
    return integer(axis, "axis", -ndim, ndim - 1) % ndim


def warn_if_transposed(shape: tuple[int, ...], axis: object = -1) -> None:
    """Warn of a matrix that looks transposed. The axis is never guessed."""
    if len(shape) != 2 or axis != -1:
        return
    rows, samples = shape
    if 0 < samples <= _USUAL_CHANNELS and rows > max(8 * samples, 2 * _USUAL_CHANNELS):
        warn(
            f"x has {rows} channels of only {samples} samples, and time must be the last "
            "axis; if it is the first, pass x.T"
        )


def channels_by_time(x: ArrayLike) -> Array:
    """A matrix or a vector, as a matrix."""
    signal = real_array(x)
    if signal.ndim > 2:
        raise ValueError(f"x must have shape (channels, time) or (time,), got {signal.shape}")
    warn_if_transposed(signal.shape)
    return np.atleast_2d(signal)


def output(out: Array | None, like: Array, dtype: np.dtype[Any]) -> Array:
    """Check `out`, or allocate it in the memory order of the input."""
    if out is None:
        order: Any = "C" if 0 in like.strides else "K"
        return np.empty_like(like, dtype=dtype, order=order, subok=False)
    return output_of_shape(out, like.shape, dtype)


def output_of_shape(out: Array | None, shape: tuple[int, ...], dtype: np.dtype[Any]) -> Array:
    """Check `out`, or allocate it in C order."""
    if out is None:
        return np.empty(shape, dtype)
    if not isinstance(out, np.ndarray) or isinstance(out, np.ma.MaskedArray):
        raise TypeError(f"out must be a plain NumPy array, got {type(out).__name__}")
    if out.dtype != dtype:
        raise TypeError(f"out must have dtype {dtype} for this input, got {out.dtype}")
    if out.shape != shape:
        raise ValueError(f"out must have the result's shape {shape}, got {out.shape}")
    if not out.flags.writeable:
        raise ValueError("out must be writeable, got a read-only array")
    reach = out.itemsize  # the bytes that the axes with smaller strides cover
    for stride, size in sorted(zip(map(abs, out.strides), out.shape, strict=True)):
        if out.size and size > 1 and stride < reach:
            raise ValueError(f"out must not overlap itself, got strides {out.strides}")
        reach += stride * (size - 1)
    return out


class NonFiniteError(ValueError):
    """NaN or Inf where it would spoil a whole result."""


def all_within(x: Array, limit: float, workers: int = 1) -> bool:
    """Whether every sample is finite and at most `limit` in size. Integers always are."""
    in_memory_order = x.transpose(np.argsort([-abs(stride) for stride in x.strides]))
    if in_memory_order.flags.c_contiguous:
        in_memory_order = in_memory_order.reshape(-1)
    return _core.all_within(in_memory_order, limit, workers)


def require_finite(
    x: Array, advice: str, workers: int = 1, origin: Sequence[float] | None = None
) -> None:
    """`origin` is where `x` starts within a larger array, if it is a chunk of one."""
    if all_within(x, math.inf, workers):
        return
    index = np.unravel_index(np.argmin(np.isfinite(x)), x.shape)
    place = np.add(index, origin or 0)
    known = bool(np.isfinite(place).all())
    *channel, sample = map(int, place if known else index)
    name = tuple(channel) if len(channel) > 1 else (channel[0] if channel else 0)
    raise NonFiniteError(
        f"x is {x[index]} at channel {name}, sample {sample}{'' if known else ' of a chunk'}, "
        f"which would spoil the whole result; {advice}"
    )
