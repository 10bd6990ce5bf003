"""Operators on Dask arrays, through the array's own methods, so that Dask is never imported."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .checks import Array


def is_lazy(x: object) -> bool:
    return hasattr(x, "__dask_graph__") and hasattr(x, "map_overlap")


def map_in_time(
    function: Callable[[Array], Array], x: Any, axis: int, depth: int | None, dtype: np.dtype[Any]
) -> Any:
    """Apply `function`, which reaches `depth` samples to each side, or everywhere if None."""
    meta = np.empty((0,) * x.ndim, dtype)
    if depth == 0 or x.numblocks[axis] == 1:
        return x.map_blocks(function, meta=meta)
    if depth is None:
        raise ValueError(
            f"the exact transform needs time in one chunk, got {x.numblocks[axis]} chunks; use "
            f"x.rechunk({{{axis}: -1}}), or pass fir=design_hilbert(fs)"
        )
    if np.isnan(x.shape[axis]):
        raise ValueError("x must have known chunk sizes in time; call x.compute_chunk_sizes()")
    if x.shape[axis] < 2 * depth:
        return x.rechunk({axis: -1}).map_blocks(function, meta=meta)
    # With no boundary added, the chunks at the ends apply the operator's own end rules.
    return x.map_overlap(function, depth={axis: depth}, boundary="none", meta=meta)
