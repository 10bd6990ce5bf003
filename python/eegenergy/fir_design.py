"""An earlier place of these names, which pickles and programs may refer to."""

from .fir.design import design_hilbert

__all__ = ["design_hilbert"]
