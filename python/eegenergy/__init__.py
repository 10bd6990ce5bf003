"""Instantaneous energy in EEG. A research tool, not a medical device."""

from . import _core
from .bands import BANDS
from .bursts import BurstDetector, detect_bursts
from .events import Bursts
from .latency import Tradeoff, shortest_latency, tradeoff
from .fir import HilbertFilter
from .fir_design import design_hilbert
from .metrics import auc, snre
from .operators import agarwal_gotman, edo, envelope, hilbert, nleo, teager
from .pipeline import energy
from .prefilter import design_prefilter
from .stream import Stream


__version__ = "0.1.0"


def simd() -> str:
    """The instruction set in use: ``"avx512"``, ``"avx2"`` or ``"baseline"`` (SSE2 or NEON)."""
    return _core.simd()
