"""What a method of burst detection provides. `detector.METHODS` lists them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from .. import _core
from .._engine import checks
from .._engine.checks import Array


@dataclass(frozen=True)
class Stages:
    """From samples in µV to the score."""

    recipe: _core.Recipe
    repeat: int = 1  # how often each sample is given to the recipe
    scale: float = 1.0  # on the recipe's output


class Method(ABC):
    """A score for each instant, and the published rules that turn it into bursts."""

    name: str
    rate: int  # Hz, of the score
    threshold: float
    unit = "µV²"  # of both
    min_duration = 1.0  # s
    shortest_interval = 0  # values of the score; a shorter quiet stretch is part of a burst
    largest_offset: float | None = None  # µV, if an offset misleads the method
    largest_drift: float | None = 20.0  # µV/s, likewise; a first-order high-pass makes it an offset

    @abstractmethod
    def stages(self, fs: float) -> Stages: ...

    @abstractmethod
    def looks_like_volts(self, mean_score: float, threshold: float) -> bool:
        """Whether a recording with this mean score was probably not in µV."""

    def checked_threshold(self, threshold: float) -> float:
        return checks.positive(threshold, "threshold")

    def is_quiet(self, score: Array, threshold: float) -> Array:
        return score <= threshold
