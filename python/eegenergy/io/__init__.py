"""Files to blocks of samples, and results to files."""

from .process import recording_bursts
from .recording import Recording, open_recording
from .source import Channel, RecordingWarning, Run

__all__ = ["Channel", "Recording", "RecordingWarning", "Run", "open_recording", "recording_bursts"]
