"""An earlier place of these names, which pickles and programs may refer to."""

from .base.source import Channel, Hints, Reason, RecordingWarning, Run

__all__ = ["Channel", "Hints", "Reason", "RecordingWarning", "Run"]
