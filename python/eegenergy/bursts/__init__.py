"""Bursts in the EEG of newborns: detectors, artefacts, events and summaries."""

from .artefacts import ArtefactRules, find_artefacts
from .detector import BurstDetector, burst_score, detect_bursts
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
