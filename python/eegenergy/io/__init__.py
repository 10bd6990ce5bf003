"""Files to blocks of samples, and results to files."""

from .base.source import Channel, Mark, RecordingWarning, Run
from .measures.amfm import recording_amfm
from .measures.bands import recording_bands
from .measures.dmemd import recording_dmemd
from .measures.energy import recording_energy
from .measures.power import recording_band_power
from .process import recording_bursts
from .recording import Recording, open_recording
from .results.loading import load_result, load_results
from .results.read_series import LabelledSeries

__all__ = [
    "Channel",
    "LabelledSeries",
    "Mark",
    "Recording",
    "RecordingWarning",
    "Run",
    "load_result",
    "load_results",
    "open_recording",
    "recording_amfm",
    "recording_band_power",
    "recording_bands",
    "recording_bursts",
    "recording_dmemd",
    "recording_energy",
]
