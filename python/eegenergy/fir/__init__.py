"""FIR filters that stand for the Hilbert transform, and their designs."""

from .design import design_hilbert
from .hilbert import HilbertFilter

__all__ = ["HilbertFilter", "design_hilbert"]
