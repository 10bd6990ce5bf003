"""How well one rhythm's envelope and phase can be estimated at each delay."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._engine import checks
from .._engine.checks import Array
from .._engine.extras import require
from .._engine.stored import StoredResult
from ..bands import Band, band_edges
from ..fir import design_rhythm
from ..fir.wiener import SHORTEST_SAMPLE
from ..operators import hilbert
from ..pipeline import Pipeline
from ..prefilter import design_prefilter
from .measure import aligned
from .trial import Choice
from .two_filters import tuned_two_filters

DELAYS = (-0.05, 0, 0.05, 0.1, 0.2, 0.4)  # s

_GOOD_CORRELATION = 0.95
_END = 3.0  # s that are not scored, since the truth wraps around there


@dataclass(frozen=True)
class RhythmRow(StoredResult):
    """One method at one delay. Each measure is the mean over channels."""

    method: str
    delay: float  # s
    correlation: float  # of the envelopes
    phase_sd: float  # the circular standard deviation of the phase error, in degrees
    phase_offset: float  # the size of its mean, in degrees


@dataclass(frozen=True, repr=False)
class RhythmTradeoff(StoredResult):
    """The rows that `rhythm_tradeoff` measured. ``print`` shows them as a table."""

    band: tuple[float, float]
    rows: tuple[RhythmRow, ...]
    choice: Choice | None = None  # the filter that the command advises

    def to_frame(self) -> Any:
        """The rows as a pandas table."""
        return require("pandas", "tables").DataFrame(list(map(asdict, self.rows)))

    def __str__(self) -> str:
        lines = [["method", "delay, ms", "envelope r", "phase SD °", "phase offset °"]]
        lines += [
            [
                r.method,
                f"{1e3 * r.delay:.0f}",
                f"{r.correlation:.3f}",
                f"{r.phase_sd:.1f}",
                f"{r.phase_offset:.1f}",
            ]
            for r in self.rows
        ]
        return aligned(lines)


def agreement(found: Array, truth: Array) -> tuple[float, float, float]:
    """The measures of a `RhythmRow`, between two (channel, time) analytic signals."""
    correlation = [np.corrcoef(a, b)[0, 1] for a, b in zip(abs(found), abs(truth), strict=True)]
    mean = np.exp(1j * np.angle(found * truth.conj())).mean(axis=1)
    spread = np.sqrt(-2 * np.log(np.minimum(abs(mean), 1)))
    return (
        float(np.mean(correlation)),
        float(np.degrees(spread).mean()),
        float(abs(np.angle(mean, deg=True)).mean()),
    )


def true_rhythm(x: Array, fs: float, band: Band) -> Array:
    """A zero-phase filter, and the exact analytic signal."""
    return Pipeline("hilbert", sos=design_prefilter(fs, band), zero_phase=True).apply(x)


def rhythm_tradeoff(
    x: ArrayLike,
    fs: float,
    band: Band,
    *,
    delays: Iterable[float] = DELAYS,
) -> RhythmTradeoff:
    """Measure a rhythm's live envelope and phase against the offline truth, at each delay.

    The methods are `design_rhythm` with the generic spectrum (``"rhythm"``) and fitted to the first
    half of `x` (``"fitted"``), and a causal band filter before a Hilbert filter (``"two
    filters"``), whose order and width are tuned on the first half. All are scored on the second
    half.

    Parameters
    ----------
    x : array_like, shape (..., time)
        At least 20 s of finite samples. Flat channels are ignored.
    fs : float
        Sampling rate in Hz.
    band : (low, high) or str
        Edges in Hz, or a band's name.
    delays : iterable of float
        Whole delays in seconds. A negative one is a prediction.

    Returns
    -------
    RhythmTradeoff
        A row for each method and delay: the envelopes' correlation, and the phase error in degrees.

    Examples
    --------
    >>> from eegenergy.synthetic import burst_recording
    >>> result = rhythm_tradeoff(burst_recording(30).x, 256, "alpha", delays=[0.2])
    >>> result.rows[0].correlation > 0.95
    True
    """
    fs, signal = checks.rate(fs), checks.real_array(x)
    half = signal.shape[-1] // 2
    if half < SHORTEST_SAMPLE * fs:
        raise ValueError(
            f"x must be at least {2 * SHORTEST_SAMPLE:g} s long, got {2 * half / fs:g} s"
        )
    checks.require_finite(signal, "choose a stretch without missing samples")
    signal = signal.reshape(-1, signal.shape[-1]).astype(np.float64)
    if not len(signal := signal[np.ptp(signal[:, half:], axis=1) > 0]):
        raise ValueError("x must have a channel that is not flat")
    scored = np.arange(half, signal.shape[1] - round(_END * fs))
    whole, seconds = true_rhythm(signal, fs, band), list(delays)
    truth = whole[:, scored]

    def by_rhythm(delay: float, like: Array | None) -> Array:
        fir = design_rhythm(fs, band, delay=delay, like=like)
        return hilbert(signal, fir=fir)[:, scored + min(fir.delay, 0)]

    waits, tuning = [round(d * fs) for d in seconds], slice(round(_END * fs), half)
    rivals = tuned_two_filters(signal, fs, band_edges(band, fs), waits, whole, tuning)
    methods: dict[str, Callable[[float], Array]] = {
        "rhythm": lambda delay: by_rhythm(delay, None),
        "fitted": lambda delay: by_rhythm(delay, signal[:, :half]),
        "two filters": lambda delay: rivals[round(delay * fs)][:, scored],
    }
    rows = (
        RhythmRow(name, d, *agreement(method(d), truth))
        for name, method in methods.items()
        for d in seconds
    )
    return RhythmTradeoff(band_edges(band, fs), tuple(rows))


def choose_rhythm(
    result: RhythmTradeoff, x: Array, fs: float, delay: float | None, unit_gain: bool
) -> Choice:
    """The best filter at this delay, or else at the shortest one that gives a good envelope."""
    rows = [
        row for row in result.rows if row.method != "two filters" and delay in (None, row.delay)
    ]
    good = [row for row in rows if row.correlation >= _GOOD_CORRELATION and row.delay >= 0]
    row = max(rows, key=lambda row: row.correlation)
    row = min(good, key=lambda row: (row.delay, -row.correlation), default=row)
    like = x if row.method == "fitted" else None
    fir = design_rhythm(fs, result.band, delay=row.delay, like=like, unit_gain=unit_gain)
    return Choice(row.method, fir, row.delay, row.correlation)
