"""Bursts in the EEG of newborns: detectors, artefacts, events and summaries."""

from .artefacts import ArtefactRules
from .detector import BurstDetector
from .events import Artefacts, Bursts
from .finder import find_artefacts
from .intervals import Intervals
from .whole_array import burst_score, detect_bursts

__all__ = [
    "ArtefactRules",
    "Artefacts",
    "BurstDetector",
    "Bursts",
    "Intervals",
    "burst_score",
    "detect_bursts",
    "find_artefacts",
]
