"""Files to blocks of samples, and results to files."""

from .base.source import Channel, RecordingWarning, Run
from .process import recording_bursts
from .recording import Recording, open_recording
from .results.loading import load_result
from .results.read_series import LabelledSeries

__all__ = [
    "Channel",
    "LabelledSeries",
    "Recording",
    "RecordingWarning",
    "Run",
    "load_result",
    "open_recording",
    "recording_bursts",
]
