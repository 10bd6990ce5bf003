"""The detection pipeline of O'Toole, Temko and Stevenson (2014)."""

from collections.abc import Collection

from numpy.typing import ArrayLike

from ._engine import checks
from ._engine.checks import Array
from ._stages import COMBINE, OPERATORS, Pipeline
from .bands import Band
from .fir.hilbert import HilbertFilter, check_fir
from .operators import run
from .prefilter import choose_sections


def energy(
    x: ArrayLike,
    fs: float,
    *,
    operator: str = "edo",
    fir: HilbertFilter | None = None,
    band: Band | None = None,
    zero_phase: bool = True,
    absolute: bool = False,
    smooth: float | None = None,
    sos: ArrayLike | None = None,
    axis: int = -1,
    out: Array | None = None,
    workers: int | None = None,
) -> Array:
    """Filter, apply an operator, take the absolute value and smooth, in one pass.

    Parameters
    ----------
    x : array_like
        Real samples.
    fs : float
        Sampling rate in Hz.
    operator : {"edo", "teager", "agarwal_gotman", "envelope", "power"}
    fir : HilbertFilter, optional
        For ``"edo"`` and ``"envelope"``. Without it they use the exact DFT.
    band : (low, high) or str, optional
        A Butterworth filter of order 4, with edges in Hz. An edge may be None.
    zero_phase : bool
        Filter forwards and backwards. With False the result equals that of a `Stream`.
    absolute : bool
        Take the absolute value of the operator.
    smooth : float, optional
        The length of a centred moving average in seconds.
    sos : array_like, shape (n_sections, 6), optional
        Any stable filter in place of `band`; see `design_prefilter`.
    axis, out, workers
        As in `edo`.

    Returns
    -------
    ndarray
        The shape of `x`, in its unit squared (its own unit for ``"envelope"``).

    Examples
    --------
    >>> import numpy as np
    >>> tone = 10 * np.cos(2 * np.pi * 8 * np.arange(2560) / 256)
    >>> e = energy(tone, 256, operator="teager", band=(0.5, 30), smooth=1.5)
    >>> round(float(e[1280]), 1)
    3.8
    """
    pipeline = build(operator, checks.rate(fs), fir, band, sos, zero_phase, absolute, smooth)
    return run(pipeline, x, axis, out, workers)


def build(
    operator: str,
    fs: float | None,
    fir: HilbertFilter | None,
    band: Band | None,
    sos: ArrayLike | None,
    zero_phase: bool,
    absolute: bool,
    smooth: float | None,
    allowed: Collection[str] = OPERATORS,
) -> Pipeline:
    """Check the pipeline's options, which arrays, streams and files share."""
    checks.choice(operator, "operator", allowed)
    if fir is not None:
        check_fir(fir, fs)
    if smooth is not None and fs is None:
        raise ValueError(f"fs must be given with smooth, got smooth={smooth!r} and no fs")
    return Pipeline(
        operator,
        fir if operator in COMBINE else None,
        choose_sections(fs, band, sos),
        bool(zero_phase),
        bool(absolute),
        checks.window(smooth, fs or 1.0),
    )
