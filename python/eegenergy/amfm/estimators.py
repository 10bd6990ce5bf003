"""Amplitude and frequency estimators as recipes for the core."""

import math
from dataclasses import dataclass

import numpy as np

from .. import _core
from .._engine import checks
from .._engine.notices import ignored
from ..bands import Band, band_edges
from ..fir.hilbert import HilbertFilter, check_fir
from ..prefilter import add_prefilter, design_prefilter

TRACKERS = ("hybrid", "anc")
METHODS = (*TRACKERS, "teo", "desa1", "desa2", "hilbert")

_ADAPT = 0.75  # s, the tracker's time constant unless the band is slow
_LOWEST = 0.1  # Hz, when the band has no low edge
_SILENCE = 0.25  # s at one value that count as silence, when the band has no low edge
_FEWEST = 16  # samples in the start window, the tracker's memory and a silence


@dataclass(frozen=True)
class Demodulator:
    """Checked settings, as plain values that can be stored. Lengths are in samples."""

    method: str
    fs: float
    sos: list[list[float]] | None
    fir: HilbertFilter | None
    window: int
    lowest: float  # radians per sample; estimates beyond these two are undefined
    highest: float
    step: float
    start: int
    silence: int

    @classmethod
    def checked(
        cls,
        method: str,
        fs: float,
        band: Band | None,
        smooth: float | None,
        fir: HilbertFilter | None,
        adapt: float | None,
    ) -> "Demodulator":
        fs = checks.rate(fs)
        checks.choice(method, "method", METHODS)
        if fir is not None and method != "hilbert":
            raise ValueError(f"fir must be None unless method is 'hilbert', got method {method!r}")
        if adapt is not None and method not in TRACKERS:
            ignored("adapt", f"with method {method!r}, which has no tracker")
        low, high = band_edges(band, fs)
        # The filter passes a little beyond its edges, and so may the estimates.
        margin = (high - low) / 2
        floor = min(_LOWEST, fs / 1000)
        lowest = max(low - margin, low / 2) if low else min(floor, high / 10)
        highest = min(high + margin, (high + fs / 2) / 2, fs / 2 - floor / 10)
        cycle = 1 / low if low else 0.0
        if adapt is None:
            adapt = max(_ADAPT, 4 / (low + high))  # two cycles of the band's centre
        else:
            longest = max(20, 40 / (low + high))
            checks.warn_if_milliseconds(checks.positive(adapt, "adapt"), "adapt", longest)
        return cls(
            method=method,
            fs=fs,
            sos=None if band is None else design_prefilter(fs, band, kind="flat").tolist(),
            fir=None if fir is None else check_fir(fir, fs),
            window=checks.window(smooth, fs),
            lowest=2 * math.pi * lowest / fs,
            highest=2 * math.pi * highest / fs,
            step=1 / max(checks.positive(adapt, "adapt") * fs, _FEWEST / 2),
            start=_length(max(1.0, cycle), fs),
            silence=_length(cycle or _SILENCE, fs),
        )

    @property
    def exact(self) -> bool:
        """Whether the whole recording is needed."""
        return self.method == "hilbert" and self.fir is None

    def recipe(self, offline: bool, longest: int = checks.MAX_WINDOW) -> _core.Recipe:
        """Samples to amplitude and frequency. Offline, the filter and the start look ahead."""
        recipe = _core.Recipe()
        add_prefilter(recipe, None if self.sos is None else np.array(self.sos), offline, longest)
        if self.fir is not None:
            recipe.analytic(self.fir._spec, _core.Combine.quadrature)
        self._estimate(recipe, offline)
        recipe.mute_silence(self.silence)
        return recipe

    def from_analytic(self) -> _core.Recipe:
        """The analytic signal to amplitude and frequency."""
        recipe = _core.Recipe(input_planes=2)
        self._estimate(recipe, offline=True)
        return recipe

    def silences(self) -> _core.Recipe:
        """Samples to themselves, with NaN in silences."""
        recipe = _core.Recipe()
        recipe.mute_silence(self.silence)
        return recipe

    def _estimate(self, recipe: _core.Recipe, offline: bool) -> None:
        method = _core.Method.__members__[self.method]
        lowest, highest = self.lowest, self.highest
        if self.method in TRACKERS:
            tracking = _core.Tracking(self.method == "anc", self.step, lowest, highest)
            recipe.track(tracking, self.start, offline)
            # A tracker that stands at its limit has lost the signal.
            lowest, highest = lowest * (1 + 1e-3), highest * (1 - 1e-6)
        else:
            recipe.terms(method)
        if self.method == "teo":  # its estimate is sin ω
            spans_peak = lowest < math.pi / 2 < highest
            lowest, highest = sorted([math.sin(lowest), math.sin(highest)])
            if spans_peak:
                highest = 1.5  # the sine reaches 1 there, and noise takes the estimate past it
        if self.window > 1:
            recipe.mean(self.window)
        recipe.separate(_core.Separation(method, lowest, highest, self.fs / (2 * math.pi)))


def _length(seconds: float, fs: float) -> int:
    return min(max(round(seconds * fs), _FEWEST), checks.MAX_WINDOW)
