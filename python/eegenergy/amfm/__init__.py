"""Instantaneous amplitude and frequency."""

from .demodulation import AmFm, DemodulationStream, demodulate
from .ornstein_uhlenbeck import OuParameters, fit_ou

__all__ = ["AmFm", "DemodulationStream", "OuParameters", "demodulate", "fit_ou"]
