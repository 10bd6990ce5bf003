"""An earlier place of these names, which pickles and programs may refer to."""

from .bursts.events import Bursts
from .bursts.intervals import Intervals

__all__ = ["Bursts", "Intervals"]
