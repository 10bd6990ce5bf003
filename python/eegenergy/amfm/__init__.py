"""Instantaneous amplitude and frequency."""

from .demodulation import AmFm, DemodulationStream, demodulate
from .multiband import demodulate_bands
from .ornstein_uhlenbeck import OuParameters, fit_ou

__all__ = ["AmFm", "DemodulationStream", "OuParameters", "demodulate", "demodulate_bands", "fit_ou"]
