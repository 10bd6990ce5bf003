"""Energy operators on whole arrays. They are per sample (T = 1), as in the literature."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._engine import checks, lazy
from ._engine.checks import Array
from ._engine.exact import epoch_plan
from ._engine.operator_table import warn_of_unused
from .fir import Fir, HilbertFilter
from .pipeline import Pipeline, check_filter

_LONGEST = 1 << 40  # samples

# A pipeline, and the core's direct call for short and ordinary arrays, which gives None for others.
_Operator = tuple[Pipeline, Callable[[object, object, object, object], Array | None]]


@functools.lru_cache(maxsize=16)
def _operator(
    name: str,
    fir: Fir | None = None,
    wrap: bool = True,
    lags: tuple[int, int, int, int] | None = None,
) -> _Operator:
    pipeline = Pipeline(name, fir, lags=lags, wrap=wrap)
    row = pipeline.row
    if fir is None and row.combine is not None:
        return pipeline, _core.ShortExact(epoch_plan, wrap, row.differentiates, row.combine).call
    return pipeline, _core.ShortRecipe(pipeline.recipe()).call


def _with_hilbert(name: str, fir: Fir | None, wrap: bool) -> _Operator:
    if fir is not None:
        check_filter(fir, name)
        warn_of_unused(name, fir=True, wrap=wrap)
    return _operator(name, fir, bool(wrap))


def _apply(
    operator: _Operator, x: ArrayLike, axis: int, out: Array | None, workers: int | None
) -> Array:
    pipeline, direct_call = operator
    result = direct_call(x, axis, out, workers)
    return pipeline.apply(x, axis, out, workers) if result is None else result


def edo(
    x: ArrayLike,
    *,
    fir: HilbertFilter | None = None,
    wrap: bool = True,
    axis: int = -1,
    out: Array | None = None,
    workers: int | None = None,
) -> Array:
    """The envelope-derivative operator, d² + H[d]², with d[n] = (x[n+1] − x[n−1]) / 2.

    It is never negative, and gives A² sin²ω for A cos(ωn). The first and last samples are 0.
    ω is in radians per sample, so the result depends on the rate; `energy` has `scale_to` for that.

    Parameters
    ----------
    x : array_like
        Real samples, with any shape and strides. A Dask array gives a lazy result.
    fir : HilbertFilter, optional
        The filter that approximates H. Without it H is exact: it needs the whole recording, and
        refuses NaN and Inf.
    wrap : bool
        Whether the exact transform wraps around at the ends, as the DFT does. With False the
        derivative is 0 outside the recording.
    axis : int
        The time axis.
    out : ndarray, optional
        Where to put the result. It may overlap `x`.
    workers : int, optional
        The most threads to use. By default, the cores this process may use.

    Returns
    -------
    ndarray
        The shape of `x`, in its unit squared: float32 for float32, otherwise float64.

    Raises
    ------
    ValueError
        If a sample is NaN or infinite and there is no `fir`. It would spoil the whole exact
        transform, while a FIR keeps it local.

    See Also
    --------
    energy : Also filters, smooths and averages down.
    design_hilbert : Makes a `fir`.

    Examples
    --------
    >>> tone = 3 * np.cos(np.pi / 6 * np.arange(120))
    >>> edo(tone)[:4].round(6)
    array([0.  , 2.25, 2.25, 2.25])

    References
    ----------
    O'Toole, Temko and Stevenson (2014). Assessing instantaneous energy in the EEG: a non-negative,
    frequency-weighted energy operator. Proc. IEEE EMBC, 3288–3291.
    """
    return _apply(_with_hilbert("edo", fir, wrap), x, axis, out, workers)


def hilbert(
    x: ArrayLike,
    N: int | None = None,
    axis: int = -1,
    *,
    fir: Fir | None = None,
    wrap: bool = True,
    out: Array | None = None,
    workers: int | None = None,
) -> Array:
    """The analytic signal x + jH[x], as `scipy.signal.hilbert` returns it.

    Parameters
    ----------
    x : array_like
        Real samples, with any shape and strides. A Dask array gives a lazy result.
    N : int, optional
        Cut the signal to this many samples first, or pad it with zeros.
    fir : HilbertFilter or RhythmFilter, optional
        A filter that approximates H, or one that also picks a band. Without it H is exact: it
        needs the whole recording, and refuses NaN and Inf.
    wrap : bool
        Whether the exact transform wraps around at the ends, as the DFT does. With False the signal
        is 0 outside the recording.
    axis : int
        The time axis.
    out : ndarray, optional
        Where to put the result. It may overlap `x`.
    workers : int, optional
        The most threads to use. By default, the cores this process may use.

    Returns
    -------
    ndarray
        The shape of `x` (with `N` samples), in its unit: complex64 for float32, else complex128.

    Examples
    --------
    >>> z = hilbert(np.cos(np.pi / 6 * np.arange(120)))
    >>> complex(z[1].round(3))
    (0.866+0.5j)
    """
    if N is not None:
        x = _resized(x, checks.integer(N, "N", 1, _LONGEST), axis)
    return _apply(_with_hilbert("hilbert", fir, wrap), x, axis, out, workers)


def _resized(x: Any, length: int, axis: int) -> Any:
    x = x if lazy.is_lazy(x) else checks.real_array(x)
    axis = checks.axis_index(axis, x.ndim)
    if length <= x.shape[axis]:
        return x[(slice(None),) * axis + (slice(length),)]
    if lazy.is_lazy(x):
        return lazy.padded(x, axis, length - x.shape[axis])
    widths = [(0, 0)] * x.ndim
    widths[axis] = (0, length - x.shape[axis])
    return np.pad(x, widths)


def envelope(
    x: ArrayLike,
    *,
    fir: Fir | None = None,
    wrap: bool = True,
    squared: bool = False,
    axis: int = -1,
    out: Array | None = None,
    workers: int | None = None,
) -> Array:
    """The envelope |x + jH[x]|, or its square.

    Parameters
    ----------
    x : array_like
        Real samples, with any shape and strides. A Dask array gives a lazy result.
    fir : HilbertFilter or RhythmFilter, optional
        A filter that approximates H, or one that also picks a band. Without it H is exact: it
        needs the whole recording, and refuses NaN and Inf.
    wrap : bool
        Whether the exact transform wraps around at the ends, as the DFT does. With False the signal
        is 0 outside the recording.
    squared : bool
        Leave out the square root.
    axis : int
        The time axis.
    out : ndarray, optional
        Where to put the result. It may overlap `x`.
    workers : int, optional
        The most threads to use. By default, the cores this process may use.

    Returns
    -------
    ndarray
        The shape of `x`, in its unit (or that squared). float32 stays float32.

    Raises
    ------
    ValueError
        If a sample is NaN or infinite and there is no `fir`. It would spoil the whole exact
        transform, while a FIR keeps it local.

    See Also
    --------
    filter_hilbert : Filters to one or more bands first, which EEG usually needs.

    Examples
    --------
    >>> envelope(3 * np.cos(np.pi / 6 * np.arange(120)))[:3].round(6)
    array([3., 3., 3.])
    """
    name = "squared_envelope" if squared else "envelope"
    return _apply(_with_hilbert(name, fir, wrap), x, axis, out, workers)


def teager(
    x: ArrayLike, *, axis: int = -1, out: Array | None = None, workers: int | None = None
) -> Array:
    """The Teager–Kaiser operator, x[n]² − x[n+1] x[n−1].

    It gives A² sin²ω for A cos(ωn), and can be negative. The first and last samples are 0.
    ω is in radians per sample, so the result depends on the rate; `energy` has `scale_to` for that.

    Parameters
    ----------
    x : array_like
        Real samples, with any shape and strides. A Dask array gives a lazy result.
    axis : int
        The time axis.
    out : ndarray, optional
        Where to put the result. It may overlap `x`.
    workers : int, optional
        The most threads to use. By default, the cores this process may use.

    Returns
    -------
    ndarray
        The shape of `x`, in its unit squared: float32 for float32, otherwise float64.

    See Also
    --------
    edo : Is never negative, and suffers less from noise.

    Examples
    --------
    >>> teager([1, 3, 2, 5])
    array([  0.,   7., -11.,   0.])

    References
    ----------
    Kaiser (1990). On a simple algorithm to calculate the 'energy' of a signal. Proc. ICASSP,
    381–384.
    """
    return _apply(_operator("teager"), x, axis, out, workers)


def agarwal_gotman(
    x: ArrayLike, *, axis: int = -1, out: Array | None = None, workers: int | None = None
) -> Array:
    """The Agarwal–Gotman operator, x[n−1] x[n−2] − x[n] x[n−3].

    Its mean on white noise is 0. The first three samples are 0.

    Parameters
    ----------
    x : array_like
        Real samples, with any shape and strides. A Dask array gives a lazy result.
    axis : int
        The time axis.
    out : ndarray, optional
        Where to put the result. It may overlap `x`.
    workers : int, optional
        The most threads to use. By default, the cores this process may use.

    Returns
    -------
    ndarray
        The shape of `x`, in its unit squared: float32 for float32, otherwise float64.

    Examples
    --------
    >>> agarwal_gotman([1, 3, 2, 5])
    array([0., 0., 0., 1.])

    References
    ----------
    Agarwal and Gotman (1999). Adaptive segmentation of electroencephalographic data using a
    nonlinear energy operator. Proc. IEEE ISCAS 4, 199–202.
    """
    return _apply(_operator("agarwal_gotman"), x, axis, out, workers)


def nleo(
    x: ArrayLike,
    l: int,
    p: int,
    q: int,
    s: int,
    *,
    axis: int = -1,
    out: Array | None = None,
    workers: int | None = None,
) -> Array:
    """Plotkin and Swamy's general operator, x[n−l] x[n−p] − x[n−q] x[n−s].

    It is 0 where a lag leaves the recording.

    Parameters
    ----------
    x : array_like
        Real samples, with any shape and strides. A Dask array gives a lazy result.
    l, p, q, s : int
        Lags in samples, with l + p = q + s.
    axis : int
        The time axis.
    out : ndarray, optional
        Where to put the result. It may overlap `x`.
    workers : int, optional
        The most threads to use. By default, the cores this process may use.

    Returns
    -------
    ndarray
        The shape of `x`, in its unit squared: float32 for float32, otherwise float64.

    Examples
    --------
    >>> nleo([1, 3, 2, 5], 0, 0, 1, -1)
    array([  0.,   7., -11.,   0.])

    References
    ----------
    Plotkin and Swamy (1992). Nonlinear signal processing based on parameter invariant moving
    average modeling. Proc. CCECE, TM3.11.1–4.
    """
    lags = check_lags(l, p, q, s)
    if lags[0] + lags[1] != lags[2] + lags[3]:
        raise ValueError(f"the lags must satisfy l + p = q + s, got l={l}, p={p}, q={q}, s={s}")
    return _apply(_operator("nleo", lags=lags), x, axis, out, workers)


def check_lags(*lags: int) -> tuple[int, int, int, int]:
    l, p, q, s = (
        checks.integer(lag, f"lag {name}", -checks.MAX_LAG, checks.MAX_LAG)
        for name, lag in zip("lpqs", lags, strict=True)
    )
    return l, p, q, s
