"""What to compute on a live stream, and how its result is named."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from .._engine import checks
from .._engine.checks import Array
from .._engine.notices import ignored
from .._engine.options import BurstMethod, StreamOperator
from ..bands import Band
from ..bursts import BurstDetector
from ..bursts.detector import METHODS
from ..fir import Fir, design_hilbert, design_rhythm
from ..io.base.names import MICROVOLT
from ..pipeline import OPERATORS
from ..stream import Stream

ANALYTIC = ("envelope", "phase", "hilbert")
LIVE_OPERATORS = (*OPERATORS, "phase", "hilbert", "bursts")


@dataclass(frozen=True)
class Task:
    """What a `Relay` computes.

    Parameters
    ----------
    operator : str
        One of `Stream`'s, ``"phase"`` in radians, or ``"bursts"``. ``"hilbert"`` gives the real
        parts and then the imaginary ones, and ``"bursts"`` the scores and then 1 where each is
        above its threshold.
    band : (low, high) or str, optional
        For ``"envelope"``, ``"phase"`` and ``"hilbert"``, the band of a rhythm filter. For the
        other operators, a causal filter before them.
    delay : float
        The delay of the rhythm filter, in seconds. If negative, it predicts.
    latency : float
        The latency of the Hilbert filter, in seconds.
    smooth : float, optional
        Seconds of centred moving average.
    calibrate : float, optional
        Fit the filter to this many seconds at the start, at least 10. Output starts after them.
    method : {"palmu", "edo", "otoole"}
        The burst detector.
    unit_gain : bool
        Scale the rhythm filter so that a tone in the middle of the band keeps its amplitude.

    Examples
    --------
    >>> Task("envelope", band="alpha", delay=0.1).stream(8, 250).delay
    25
    """

    operator: str = "edo"
    band: Band | None = None
    delay: float = 0.0
    latency: float = 0.0625
    smooth: float | None = None
    calibrate: float | None = None
    method: BurstMethod = "palmu"
    unit_gain: bool = False

    def __post_init__(self) -> None:
        checks.choice(self.operator, "operator", LIVE_OPERATORS)
        checks.choice(self.method, "method", METHODS)
        for option in ("band", "smooth"):
            if self.operator == "bursts" and getattr(self, option) is not None:
                ignored(option, "on bursts, whose detector has its own filters")
        if self.unit_gain and not self.is_rhythm:
            ignored("unit_gain", "without a rhythm filter")
        if self.calibrate is None:
            return
        if not 10 <= checks.positive(self.calibrate, "calibrate") <= 600:
            raise ValueError(f"calibrate must be from 10 to 600 s, got {self.calibrate}")
        if not (self.is_rhythm or self.operator == "edo"):
            raise ValueError(
                f"calibrate needs 'edo' or a rhythm's band, got {self.operator!r} alone"
            )

    @property
    def is_rhythm(self) -> bool:
        """Whether one rhythm filter does the work."""
        return self.operator in ANALYTIC and self.band is not None

    def stream(self, channels: int, fs: float, like: Array | None = None) -> Stream | BurstDetector:
        """The stream that does this task. `like` is the sample to calibrate on."""
        if self.operator == "bursts":
            return BurstDetector(channels, fs, method=self.method, workers=1)
        fir: Fir | None = None
        if self.is_rhythm and self.band is not None:
            fir = design_rhythm(
                fs, self.band, delay=self.delay, like=like, unit_gain=self.unit_gain
            )
        elif self.operator in (*ANALYTIC, "edo"):
            fir = design_hilbert(fs, latency=self.latency, like=like)
        operator = "hilbert" if self.operator == "phase" else self.operator
        band = None if self.is_rhythm else self.band
        name = cast(StreamOperator, operator)
        return Stream(name, channels, fir=fir, fs=fs, band=band, smooth=self.smooth, workers=1)

    def rows(self, result: Array, stream: Stream | BurstDetector) -> Array:
        """A stream's latest result as real channels."""
        if isinstance(stream, BurstDetector):
            score = np.where(stream.stuck, np.nan, result)
            in_burst = np.where(score > stream.threshold, 1.0, 0.0)
            return np.vstack([score, np.where(np.isnan(score), np.nan, in_burst)])
        if self.operator == "phase":
            return np.asarray(np.angle(result))
        return np.vstack([result.real, result.imag]) if self.operator == "hilbert" else result

    def channels(self, labels: Sequence[str], units: Sequence[str]) -> list[tuple[str, str]]:
        """The label and unit of each of those channels."""
        score = METHODS[self.method].unit.replace(MICROVOLT, "{}")
        parts = {
            "envelope": [("", "{}")],
            "phase": [("", "radians")],
            "hilbert": [(" real", "{}"), (" imaginary", "{}")],
            "bursts": [(" score", score), (" burst", "")],
        }.get(self.operator, [("", "{}²")])
        pairs = list(zip(labels, units, strict=True))
        return [(label + end, form.format(unit)) for end, form in parts for label, unit in pairs]
