"""FIR Hilbert filters, as users hold and store them."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._engine import checks
from .._engine.checks import Array
from .._engine.stored import check_format

_FORMAT = 1


class HilbertFilter:
    """A FIR approximation of the Hilbert transform: ``h[n] = Σₖ taps[k] x[n + delay − k]``.

    Make one with `design_hilbert` or `HilbertFilter.from_taps`. Filters are immutable, and can be
    compared and pickled.
    """

    def __init__(
        self,
        rungs: Sequence[Mapping[int, float]],
        delay: int,
        length: int,
        fs: float | None,
        method: str,
    ) -> None:
        # Rung j weights lags of the input smoothed by (1, 2, 1) at spacings 2, 4, ..., 2ʲ.
        self._rungs = [{int(k): float(w) for k, w in sorted(rung.items())} for rung in rungs]
        self._delay = delay
        self._fs = fs
        self._method = method
        self._taps = _equivalent_taps(self._rungs, delay, length)
        self._spec = _core.FirSpec(self._rungs, delay, length - 1 - delay)

    @classmethod
    def from_taps(cls, taps: ArrayLike, delay: int, *, fs: float | None = None) -> Self:
        """Wrap any taps. Zero taps cost nothing, and antisymmetric pairs share a multiply.

        Parameters
        ----------
        taps : array_like, shape (n_taps,)
        delay : int
            The index of the tap that meets the current sample, which is also the look-ahead.
        fs : float, optional
            The sampling rate in Hz, for `response`.

        Examples
        --------
        >>> HilbertFilter.from_taps([-0.6, 0.0, 0.6], delay=1).multiplies
        1
        """
        values = checks.real_array(taps, "taps")
        if values.ndim != 1 or not 1 <= values.size <= checks.MAX_TAPS:
            raise ValueError(
                f"taps must be 1 to {checks.MAX_TAPS} values in one dimension, "
                f"got shape {values.shape}"
            )
        if not np.isfinite(values).all():
            raise ValueError(f"taps must be finite, got {values[~np.isfinite(values)][0]}")
        delay = checks.integer(delay, "delay", 0, values.size - 1)
        used = np.flatnonzero(values)
        rung = dict(zip((used - delay).tolist(), values[used].tolist(), strict=True))
        return cls([rung], delay, values.size, None if fs is None else checks.rate(fs), "taps")

    @property
    def taps(self) -> Array:
        """The impulse response, read-only."""
        return self._taps

    @property
    def delay(self) -> int:
        """The look-ahead in samples. The envelope-derivative operator waits one sample more."""
        return self._delay

    @property
    def fs(self) -> float | None:
        """The sampling rate the filter was made for, if known."""
        return self._fs

    @property
    def method(self) -> str:
        """``"eeg"``, ``"fitted"``, ``"window"``, ``"remez"`` or ``"taps"``."""
        return self._method

    @property
    def multiplies(self) -> int:
        """Multiplications by a weight for each output sample."""
        count = 0
        for rung in self._rungs:
            for lag, weight in rung.items():
                shares_a_multiply = lag < 0 and rung.get(-lag) == -weight
                if weight != 0 and not shares_a_multiply:
                    count += 1
        return count

    def response(self, freqs: ArrayLike) -> Array:
        """The complex response with the delay taken out; the ideal is −j at positive frequencies.

        `freqs` are in Hz, or in cycles per sample if the filter has no `fs`.

        Examples
        --------
        >>> from eegenergy import design_hilbert
        >>> bool(abs(design_hilbert(256).response(10.0) + 1j) < 0.03)
        True
        """
        hertz = checks.real_array(np.atleast_1d(freqs), "freqs").astype(np.float64)
        omega = 2 * np.pi * hertz / (self._fs or 1.0)
        total = np.zeros(omega.shape, np.complex128)
        for j, rung in enumerate(self._rungs):
            terms = sum(weight * np.exp(-1j * omega * lag) for lag, weight in rung.items())
            total += smoothing_gain(omega, j) * terms
        return total.reshape(np.shape(freqs))

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the filter as ``.json`` or ``.csv``, which `eegenergy.io.load_result` opens.

        Parameters
        ----------
        path : path-like
            A ``.csv`` file gets its JSON description beside it.
        overwrite : bool
            Replace an earlier file.
        """
        from ..io.results.filters import save_filter

        save_filter(self, Path(path), overwrite)

    def _add_analytic(self, recipe: _core.Recipe, combine: _core.Combine) -> None:
        recipe.analytic(self._spec, combine)

    def __getstate__(self) -> dict[str, Any]:
        return {
            "format": _FORMAT,
            "rungs": self._rungs,
            "delay": self._delay,
            "length": self._taps.size,
            "fs": self._fs,
            "method": self._method,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format(state, "filter", _FORMAT)
        fields = (state[key] for key in ("rungs", "delay", "length", "fs", "method"))
        HilbertFilter.__init__(self, *fields)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, HilbertFilter) and self.__getstate__() == other.__getstate__()

    def __hash__(self) -> int:
        return hash((self._delay, self._taps.tobytes()))

    def __repr__(self) -> str:
        return (
            f"<HilbertFilter {self._method}: {self._taps.size} taps, delay {self._delay}, "
            f"{self.multiplies} multiplies>"
        )


def reach(level: int) -> int:
    """How many samples to each side the smoothing of rung `level` spreads."""
    return int(2 ** (level + 1)) - 2


def smoothing_gain(omega: Array, level: int) -> Array:
    """The frequency response of that smoothing."""
    gain = np.ones_like(omega)
    for j in range(1, level + 1):
        gain *= 2 + 2 * np.cos(omega * 2**j)
    return gain


def _equivalent_taps(rungs: list[dict[int, float]], delay: int, length: int) -> Array:
    """Also checks the rungs, which may come from a pickle, before the core trusts them."""
    taps = np.zeros(checks.integer(length, "the number of taps", 1, checks.MAX_TAPS))
    checks.integer(delay, "delay", 0, length - 1)
    if not rungs or not all(rungs[1:]) or 2 * reach(len(rungs) - 1) >= length:
        raise ValueError(f"{len(rungs)} rungs, or empty ones, do not fit a filter of {length} taps")
    for j, rung in enumerate(rungs):
        spread = reach(j)
        triangle = np.zeros(2 * spread + 1)
        triangle[::2] = 2**j - abs(np.arange(-spread, spread + 1, 2)) // 2
        for lag, weight in rung.items():
            if not spread <= delay + lag < length - spread:
                raise ValueError(f"lag {lag} of rung {j} lies outside the filter's {length} taps")
            taps[delay + lag - spread : delay + lag + spread + 1] += weight * triangle
    taps.flags.writeable = False
    return taps


def check_fir(fir: object, fs: float | None = None) -> HilbertFilter:
    if not isinstance(fir, HilbertFilter):
        raise TypeError(
            f"fir must be a HilbertFilter, such as design_hilbert(fs), got {type(fir).__name__}"
        )
    if fs is not None and fir.fs is not None and abs(fir.fs - fs) > 1e-3 * fs:
        raise ValueError(f"fir must be designed for fs = {fs:g} Hz, got one for {fir.fs:g} Hz")
    return fir
