"""The Hilbert spectrum: a decomposition's energy against time and frequency."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._engine import checks
from .._engine.checks import Array, ceil_div
from .._engine.stored import StoredResult
from ..operators import hilbert
from .sifting import Decomposition

_MAX_BINS = 1 << 16
_MAX_VALUES = 1 << 28


@dataclass(frozen=True, eq=False, repr=False)
class HilbertSpectrum(StoredResult):
    """Energy against frequency and time.

    Attributes
    ----------
    energy : ndarray, shape (..., frequency, time)
        Sums of squared envelopes, in the signal's unit squared.
    edges : ndarray
        The edges of the frequency bins, in Hz.
    fs : float
        The values per second.
    """

    energy: Array
    edges: Array
    fs: float

    @property
    def frequencies(self) -> Array:
        """The middle of each bin, in Hz."""
        return np.asarray((self.edges[:-1] + self.edges[1:]) / 2)

    @property
    def times(self) -> Array:
        """The time of each column, in seconds."""
        return np.arange(self.energy.shape[-1]) / self.fs


def _edges(bins: int | ArrayLike, fs: float) -> Array:
    if isinstance(bins, numbers.Number):
        return np.linspace(0, fs / 2, checks.integer(bins, "bins", 1, _MAX_BINS) + 1)
    edges = checks.real_array(bins, "bins").astype(np.float64)
    if edges.ndim != 1 or edges.size < 2 or not (np.diff(edges) > 0).all():
        raise ValueError(f"bins must be a count, or edges in Hz that rise, got {bins!r}")
    return edges


def _frequency(z: Array, fs: float) -> Array:
    """The mean of the phase steps to and from each sample. A negative one counts as 0 Hz."""
    steps = np.pad(np.angle(z[:, 1:] * z[:, :-1].conj()), [(0, 0), (1, 1)], "edge")
    return np.asarray(((steps[:, 1:] + steps[:, :-1]) * fs / (4 * np.pi)).clip(0, fs / 2))


def hilbert_spectrum(
    modes: Decomposition,
    fs: float,
    *,
    bins: int | ArrayLike = 128,
    decim: int = 1,
    workers: int | None = None,
) -> HilbertSpectrum:
    """Add each IMF's squared envelope into the bin of its instantaneous frequency, at each time.

    Parameters
    ----------
    modes : Decomposition
        From `emd`, `eemd`, `iceemdan` or `memd`. The residue is left out.
    fs : float
        Sampling rate in Hz.
    bins : int or array_like
        A number of equal bins up to fs / 2, or their edges in Hz. What lies outside them is left
        out.
    decim : int
        Give the mean of each `decim` samples.
    workers : int, optional
        The most threads to use.

    Returns
    -------
    HilbertSpectrum
        Its energy has shape (..., frequency, time). By default it sums to the IMFs' squared
        envelopes, which is about twice the sum of their squares.

    Examples
    --------
    >>> from eegenergy import emd
    >>> spectrum = hilbert_spectrum(emd(np.sin(2 * np.pi * 10.5 * np.arange(512) / 256)), 256)
    >>> float(spectrum.frequencies[spectrum.energy.sum(axis=1).argmax()])
    10.5

    References
    ----------
    Huang et al. (1998). The empirical mode decomposition and the Hilbert spectrum for nonlinear
    and non-stationary time series analysis. Proc R Soc A 454, 903–995.
    """
    if not isinstance(modes, Decomposition):
        raise TypeError(f"modes must be a Decomposition, got {type(modes).__name__}")
    fs, decim = checks.rate(fs), checks.integer(decim, "decim", 1, 1 << 40)
    edges = _edges(bins, fs)
    *leading, samples = modes.residue.shape
    column = np.arange(samples) // decim
    signals, shape = math.prod(leading), (edges.size - 1, ceil_div(samples, decim))
    if signals * math.prod(shape) > _MAX_VALUES:
        raise ValueError(
            f"the spectrum may have at most {_MAX_VALUES} values, got shape {(*leading, *shape)}; "
            "use fewer bins, or decim"
        )
    energy = np.zeros((signals, *shape))
    for imf in modes.imfs:
        z = hilbert(imf.reshape(signals, samples).astype(np.float64), wrap=False, workers=workers)
        hertz = _frequency(z, fs)
        signal, sample = np.nonzero((hertz >= edges[0]) & (hertz <= edges[-1]))
        row = np.searchsorted(edges[1:-1], hertz[signal, sample], "right")
        np.add.at(energy, (signal, row, column[sample]), abs(z[signal, sample]) ** 2)
    energy /= np.bincount(column)
    return HilbertSpectrum(
        energy.reshape(*leading, *shape).astype(modes.residue.dtype, copy=False), edges, fs / decim
    )
