"""An earlier place of these names, which pickles and programs may refer to."""

from .whole_array import burst_score, detect_bursts

__all__ = ["burst_score", "detect_bursts"]
