"""Bursts in the EEG of newborns: detectors, events and summaries."""

from .detector import BurstDetector, detect_bursts
from .events import Bursts, Intervals

__all__ = ["BurstDetector", "Bursts", "Intervals", "detect_bursts"]
