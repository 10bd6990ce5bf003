"""A signal on which Hilbert filters are scored, and the choice of one for it."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._engine import checks
from .._engine.checks import Array
from .._engine.stored import StoredResult
from ..fir import Fir, HilbertFilter
from ..fir.design import design_hilbert, fit_spectrum, wiener_bound
from ..fir.wiener import SHORTEST_SAMPLE, sample_spectrum
from ..operators import edo

FITTED = ("fitted", "bound")
LONGEST = 2.0  # seconds of latency; as much is left out at each end when errors are taken


@dataclass(frozen=True)
class Choice(StoredResult):
    """The filter that a trade-off advises."""

    design: str
    fir: Fir
    latency: float  # s
    score: float  # the error of the EDO, or the correlation of a rhythm's envelope


def can_fit(x: Array, fs: float) -> bool:
    """Whether each half is long enough to fit a filter to."""
    return bool(x.shape[-1] >= 2 * math.ceil(SHORTEST_SAMPLE * fs))


class Trial:
    """A signal, and its exact operator away from the ends."""

    def __init__(self, x: ArrayLike, fs: float) -> None:
        signal = checks.real_array(x)
        margin = round(LONGEST * fs)
        if signal.shape[-1] < 2.5 * margin:
            raise ValueError(
                f"x must be at least {2.5 * LONGEST:g} s long, got {signal.shape[-1] / fs:g} s"
            )
        checks.require_finite(signal, "choose a stretch without missing samples")
        signal = signal.reshape(-1, signal.shape[-1])
        self.inner = slice(margin, signal.shape[-1] - margin)
        live = (signal[:, self.inner] != signal[:, margin, None]).any(axis=1)
        if not live.any():
            raise ValueError("x must have a channel that is not flat")
        self.x = signal[live].astype(np.float64)
        self.fs, self.exact = fs, edo(self.x)

    @functools.cached_property
    def _spectra(self) -> list[Array]:
        halves = np.array_split(self.x, 2, axis=1)
        return [sample_spectrum(half, self.fs, derivative=True) for half in halves]

    def attempt(
        self, design: str, latency: float, memory: float | None = None
    ) -> tuple[HilbertFilter, Array]:
        """A filter and its operator.

        A fitted design gives the first half's filter, and each half's operator by the other's.
        """
        if design not in FITTED:
            fir = design_hilbert(self.fs, latency=latency, memory=memory, method=design)  # type: ignore[arg-type]
            return fir, edo(self.x, fir=fir)
        design_hilbert(self.fs, latency=latency, method="window")  # which checks the latency
        fit = wiener_bound if design == "bound" else fit_spectrum
        first, second = (fit(spectrum, self.fs, latency, memory) for spectrum in self._spectra)
        found, middle = edo(self.x, fir=first), (self.x.shape[1] + 1) // 2
        found[:, :middle] = edo(self.x, fir=second)[:, :middle]
        return first, found

    def error(self, found: Array) -> float:
        exact = self.exact[:, self.inner]
        gap = np.linalg.norm(found[:, self.inner] - exact, axis=1)
        return float(np.median(gap / np.linalg.norm(exact, axis=1)))

    def median_db(self, found: Array) -> float:
        found, exact = found[:, self.inner], self.exact[:, self.inner]
        both = (found > 0) & (exact > 0)
        return float(np.median(abs(10 * np.log10(found[both] / exact[both]))))

    def best(self, designs: Sequence[str], latency: float) -> Choice:
        tried = {design: self.attempt(design, latency) for design in designs}
        errors = {design: self.error(found) for design, (_, found) in tried.items()}
        name = min(errors, key=errors.__getitem__)
        return Choice(name, tried[name][0], round(latency * self.fs) / self.fs, errors[name])

    def earliest(self, designs: Sequence[str], error: float) -> Choice:
        """The first that is accurate enough as the latency rises, or else the most accurate."""
        if checks.positive(error, "error") >= 1:
            raise ValueError(f"error must be a fraction below 1, such as 0.05 for 5 %, got {error}")
        samples, best = 2, self.best(designs, 2 / self.fs)
        while best.score > error:
            samples += 1 if samples < 32 else 2 * (samples // 32)
            if samples > LONGEST * self.fs:
                break
            best = min(best, self.best(designs, samples / self.fs), key=lambda each: each.score)
        return best
