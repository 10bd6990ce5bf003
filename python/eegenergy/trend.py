"""An earlier place of these names, which pickles and programs may refer to."""

from .io.trend import Trend

__all__ = ["Trend"]
