"""The exact Hilbert transform: on a whole array, or in two passes over its pieces."""

import functools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from .. import _core
from . import checks
from .checks import Array
from .drive import as_planes
from .operator_table import TABLE

NAN_ADVICE = "pass fir=design_hilbert(fs), which keeps it local, or repair the sample"

Piece = tuple[Array, int]  # samples, and the number of the first

_FEWEST_TILES = 4  # evaluated at a time; each call also reads one on either side


# No sum overflows below this share of the largest float: a tile has at most 2**28 samples, and the
# core wants room for a further factor of 2**24.
_SUMMABLE = 2.0**-52

epoch_plan = functools.lru_cache(maxsize=32)(_core.epoch_plan)


@functools.lru_cache(maxsize=64)
def multipole_plan(length: int, wrap: bool, single: bool) -> _core.Plan:
    return (_core.SinglePlan if single else _core.Plan)(length, wrap)


@dataclass(frozen=True)
class Transform:
    """An operator with a Hilbert transform, on recordings of one length. Time is the last axis."""

    operator: str
    length: int
    wrap: bool
    single: bool = False  # compute in float32

    @property
    def plan(self) -> _core.Plan:
        """For the two passes, which need more than `_core.LONGEST_EPOCH` samples."""
        return multipole_plan(self.length, self.wrap, self.single)

    @property
    def _differentiates(self) -> bool:
        return TABLE[self.operator].differentiates

    @property
    def _combine(self) -> _core.Combine:
        combine = TABLE[self.operator].combine
        assert combine is not None
        return combine

    @property
    def dtype(self) -> str:
        if TABLE[self.operator].is_complex:
            return "complex64" if self.single else "complex128"
        return "float32" if self.single else "float64"

    @property
    def margin(self) -> int:
        """How many samples of each end the other end needs. A tile needs fewer beside it."""
        return 2 * self.plan.tile + 1

    def apply(self, x: Array, out: Array, workers: int, *, fresh: bool = True) -> None:
        """Fill `out`, which must not overlap `x`. Only a `fresh` one may be left half done."""
        if x.size == 0:
            return
        if fresh or checks.all_within(x, _SUMMABLE * float(np.finfo(self.dtype).max), workers):
            self._fill(x, out, workers)
        else:  # it may be refused part of the way through
            checks.require_finite(x, NAN_ADVICE, workers)
            result = np.empty_like(out)
            self._fill(x, result, workers)
            out[...] = result

    def try_to_fill(self, x: Array, out: Array, workers: int) -> bool:
        """Returns False, with `out` half filled, if the samples have no finite sum."""
        key = self.length, self.wrap, self.single
        plan = epoch_plan(*key) or multipole_plan(*key)
        return plan.apply(x, self._differentiates, self._combine, as_planes(out), workers)

    def _fill(self, x: Array, out: Array, workers: int) -> None:
        if self.try_to_fill(x, out, workers):
            return
        checks.require_finite(x, NAN_ADVICE, workers)
        if not (self.single and replace(self, single=False).try_to_fill(x, out, workers)):
            raise ValueError(f"x must be small enough to sum, got {abs(x).max():g}")

    def moments(self, pieces: list[Piece], begin: int, end: int, workers: int) -> Array:
        """The first pass over these tiles: (channel, tile, moment)."""
        return self.plan.summarise(pieces, self._differentiates, begin, end, workers)

    def evaluate(self, pieces: list[Piece], begin: int, fields: Array, workers: int) -> Array:
        """The second pass, over as many tiles as there are `fields`."""
        tile = self.plan.tile
        count = min(fields.shape[1] * tile, self.length - begin * tile)
        out = np.empty((*pieces[0][0].shape[:-1], count), self.dtype)
        self.plan.evaluate(
            pieces, self._differentiates, begin, fields, self._combine, as_planes(out), workers
        )
        return out

    def in_two_passes(self, read: Callable[[], Iterable[Array]], workers: int) -> Iterator[Array]:
        """Transform finite (channel, time) blocks, which are read twice, in bounded memory."""
        if self.length <= _core.LONGEST_EPOCH:
            x = np.hstack(list(read()))
            out = np.empty(x.shape)
            self.apply(x, out, workers)
            yield out
            return
        plan = self.plan
        table, ends = np.empty(0), []
        for pieces, begin, end in self._spans(read()):
            inner = max(begin, 1), min(end, plan.tiles - 1)
            moments = self.moments(pieces, *inner, workers)
            if begin == 0:
                table = np.empty((len(moments), plan.slots, moments.shape[2]), moments.dtype)
                ends = _cut(pieces, 0, self.margin)
            table[:, slice(*inner)] = moments
            if end == plan.tiles:
                ends += _cut(pieces, self.length - self.margin, self.length)
        # The outermost tiles wait for the other end, since the derivative may wrap around.
        table[:, :1] = self.moments(ends, 0, 1, workers)
        table[:, plan.tiles - 1 :] = self.moments(ends, plan.tiles - 1, plan.slots, workers)
        plan.spread(table)
        for pieces, begin, end in self._spans(read()):
            yield self.evaluate([*pieces, *ends], begin, table[:, begin:end], workers)

    def _spans(self, blocks: Iterable[Array]) -> Iterator[tuple[list[Piece], int, int]]:
        """Ranges of tiles, each with the pieces that hold it and its margins."""
        plan, begin, seen = self.plan, 0, 0
        pieces: list[Piece] = []
        for block in blocks:
            if not block.size:
                continue
            pieces.append((block, seen))
            seen += block.shape[-1]
            end = plan.tiles if seen == self.length else (seen - 1) // plan.tile - 1
            if end == plan.tiles or end - begin >= _FEWEST_TILES:
                yield pieces, begin, end
                begin = end
                needed = begin * plan.tile - self.margin
                pieces = [(x, first) for x, first in pieces if first + x.shape[-1] > needed]


def _cut(pieces: list[Piece], start: int, stop: int) -> list[Piece]:
    """Copies of what the pieces have between these samples."""
    parts = ((x[..., max(start - at, 0) : max(stop - at, 0)], max(start, at)) for x, at in pieces)
    return [(x.copy(), at) for x, at in parts if x.size]
