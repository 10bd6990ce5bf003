"""Bursts in the EEG of newborns: detectors, artefacts, events and summaries."""

from .artefacts import ArtefactRules, find_artefacts
from .detect import burst_score, detect_bursts
from .detector import BurstDetector
from .events import Artefacts, Bursts
from .intervals import Intervals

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
