"""An earlier place of these names, which pickles and programs may refer to."""

from .latency.fft_rivals import oaconvolve_edo

__all__ = ["oaconvolve_edo"]
