"""Runs the core's filter bank."""

from collections.abc import Sequence

import numpy as np

from .. import _core
from .checks import Array
from .drive import as_planes
from .samples import Block, for_core


def convolve(
    x: Block,
    filters: Sequence[Array],
    outs: Sequence[Array],
    output: _core.BandOutput,
    workers: int,
    *,
    pad: str = "zeros",
    padding: int = 0,
    first: int = 0,
    decim: int = 1,
    edges: Sequence[int] = (),
    single: bool = False,
) -> None:
    """Fill an output for each filter of centred taps. Time is the last axis; nothing overlaps.

    The outputs belong to samples `first`, `first + decim`, ... With `edges`, the result is their
    sum from each edge to the next. Beyond each end come `padding` samples of the kind that `pad`
    names, and then zeros. `single` lets the core compute in float32.
    """
    taps = [np.ascontiguousarray(values, np.complex128) for values in filters]
    padding, reflect = 0 if pad == "zeros" else padding, pad == "reflect"
    planes = [as_planes(out) for out in outs]
    _core.filter_bank(
        for_core(x), taps, first, decim, padding, reflect, edges, output, single, planes, workers
    )
