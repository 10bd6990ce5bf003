"""Amplitude and frequency in several bands at once."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._engine import checks, drive
from .._engine.options import AmFmMethod
from .._engine.threads import thread_count
from ..bands import Band, choose_bands
from ..fir.design import design_hilbert
from .demodulation import AmFm
from .estimators import Demodulator

_HILBERT_LATENCY = 2.0  # s; long enough for the delta band


def band_recipe(
    method: str, fs: float, band: Band, smooth: float | None, adapt: float | None, longest: int
) -> _core.Recipe:
    """One band's stages, which need no whole recording."""
    fir = design_hilbert(fs, latency=_HILBERT_LATENCY, band=band) if method == "hilbert" else None
    return Demodulator.checked(method, fs, band, smooth, fir, adapt).recipe(
        offline=True, longest=longest
    )


def demodulate_bands(
    x: ArrayLike,
    fs: float,
    bands: Iterable[Band] | None = None,
    *,
    method: AmFmMethod = "hybrid",
    smooth: float | None = None,
    adapt: float | None = None,
    axis: int = -1,
    workers: int | None = None,
) -> dict[str, AmFm]:
    """Estimate the amplitude and frequency in each of several bands, as ``eegenergy amfm`` does.

    Parameters
    ----------
    x : array_like
        Real samples.
    fs : float
        Sampling rate in Hz.
    bands : iterable of str or (low, high), optional
        Names, or edges in Hz. By default delta to gamma, as far as the rate allows.
    method : {"hybrid", "anc", "teo", "desa1", "desa2", "hilbert"}
        The estimators of `demodulate`. Here ``"hilbert"`` uses a FIR designed for each band.
    smooth : float, optional
        Seconds of centred moving average.
    adapt : float, optional
        The tracker's time constant in seconds.
    axis : int
        The time axis.
    workers : int, optional
        The most threads to use.

    Returns
    -------
    dict of str to AmFm
        For each band, the amplitude in the unit of `x` and the frequency in Hz, shaped like `x`.

    Examples
    --------
    >>> x = 20 * np.sin(2 * np.pi * 10.5 * np.arange(2560) / 256)
    >>> found = demodulate_bands(x, 256, ["alpha", (9, 12)])
    >>> {name: round(float(band.amplitude[1280])) for name, band in found.items()}
    {'alpha': 20, '9-12 Hz': 20}
    """
    fs, signal = checks.rate(fs), checks.real_array(x)
    checks.warn_if_transposed(signal.shape, axis)
    axis = checks.axis_index(axis, signal.ndim)
    found = {}
    for name, band in choose_bands(bands, fs).items():
        result = np.empty((2, *signal.shape), checks.result_dtype(signal.dtype))
        source, target = np.moveaxis(signal, axis, -1), np.moveaxis(result, axis + 1, -1)
        recipe = band_recipe(method, fs, band, smooth, adapt, source.shape[-1])
        drive.apply(recipe, source, target, thread_count(workers))
        found[name] = AmFm(*result)
    return found
