"""Figures. Each function returns a Matplotlib Figure, made without pyplot; save it with savefig."""

from .decomposition import compare_energy, dynamic_energy, hilbert_spectrum, imfs
from .envelopes import bands
from .latency import tradeoff
from .operators import fir_error, show_operators
from .recording import amplitude_frequency, bursts, energy, overview

__all__ = [
    "amplitude_frequency",
    "bands",
    "bursts",
    "compare_energy",
    "dynamic_energy",
    "energy",
    "fir_error",
    "hilbert_spectrum",
    "imfs",
    "overview",
    "show_operators",
    "tradeoff",
]
