"""FIR filters for the Hilbert transform and for one rhythm, and their designs."""

from .design import design_hilbert
from .hilbert import HilbertFilter
from .rhythm import RhythmFilter, design_rhythm

Fir = HilbertFilter | RhythmFilter

__all__ = ["Fir", "HilbertFilter", "RhythmFilter", "design_hilbert", "design_rhythm"]
