"""What the drop-in's two modules share."""

from numpy.typing import ArrayLike

from .._engine import checks
from .._engine.checks import Array


def vector(x: ArrayLike) -> Array:
    """The original takes one channel, and computes in float64."""
    signal = checks.real_array(x)
    if signal.ndim != 1:
        raise ValueError(f"x must be one-dimensional, got shape {signal.shape}")
    return signal.astype(float, copy=False)


def show(x: Array, results: dict[str, Array]) -> None:
    """Draw a signal above what was made of it, for ``DBplot=True``."""
    from ..plot import show_operators

    show_operators(x, results)
