"""Instantaneous energy in EEG. A research tool, not a medical device."""

from . import _core, reference, synthetic
from .amfm import AmFm, DemodulationStream, demodulate
from .bands import BANDS
from .bursts import BurstDetector, detect_bursts
from .decomposition import ConvergenceWarning, Decomposition, emd, memd
from .directions import sphere_directions
from .dynamic_memd import DynamicEnergy, dynamic_memd_energy
from .events import Bursts
from .fir import HilbertFilter
from .fir_design import design_hilbert
from .latency import Tradeoff, shortest_latency, tradeoff
from .metrics import auc, snre
from .operators import agarwal_gotman, edo, envelope, hilbert, nleo, teager
from .ornstein_uhlenbeck import OuParameters, fit_ou
from .pipeline import energy
from .prefilter import design_prefilter
from .stream import Stream

__version__ = "0.1.0"

__all__ = [
    "BANDS",
    "AmFm",
    "BurstDetector",
    "Bursts",
    "ConvergenceWarning",
    "Decomposition",
    "DemodulationStream",
    "DynamicEnergy",
    "HilbertFilter",
    "OuParameters",
    "Stream",
    "Tradeoff",
    "agarwal_gotman",
    "auc",
    "demodulate",
    "design_hilbert",
    "design_prefilter",
    "detect_bursts",
    "dynamic_memd_energy",
    "edo",
    "emd",
    "energy",
    "envelope",
    "fit_ou",
    "hilbert",
    "memd",
    "nleo",
    "reference",
    "shortest_latency",
    "simd",
    "snre",
    "sphere_directions",
    "synthetic",
    "teager",
    "tradeoff",
]


def simd() -> str:
    """The instruction set in use: ``"avx512"``, ``"avx2"`` or ``"baseline"`` (SSE2 or NEON)."""
    return _core.simd()
