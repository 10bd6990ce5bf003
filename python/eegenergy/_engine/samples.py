"""A block of samples as a file stores it. The core decodes it while it computes."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .checks import Array
from .memory import reused

NOTHING, REFERENCE = -1, -2  # in a pair, in place of a signal's number
INT24 = np.dtype("V3")

_ENCODINGS = {INT24, *map(np.dtype, ("<i2", "<u2", "<i4", "<f4", "<f8"))}


@dataclass(frozen=True, eq=False)
class Samples:
    """Stands for a float64 (row, time) array, whose rows are formed from stored signals."""

    stored: Array  # (slot, record, sample), with any strides
    slots: Array  # the place of each signal along the first axis
    calibration: Array  # for each signal: its value is (gain × number + offset) × scale
    first: int  # counted from the start of the first record
    length: int
    pairs: Array  # each row is one signal minus another
    reference: Array = field(default_factory=lambda: np.empty(0))  # a value for each sample
    # The start, stop and row of stretches that read as NaN, sorted by row and start.
    blanks: Array = field(default_factory=lambda: np.empty((0, 3), np.int64))

    @classmethod
    def in_records(cls, stored: Array, slots: ArrayLike, first: int, length: int) -> Self:
        """The signals in these slots, each as a row, and not calibrated."""
        places = np.asarray(slots, np.int64)
        calibration, pairs = np.ones((len(places), 3)), np.full((len(places), 2), NOTHING, np.int64)
        calibration[:, 1], pairs[:, 0] = 0, np.arange(len(places))
        return cls(stored, places, calibration, first, length, pairs)

    @classmethod
    def of(cls, x: Array, rows: Sequence[int] | None = None) -> Self:
        """These rows of a (channel, time) array. Only an unusual type is copied."""
        if x.dtype not in _ENCODINGS:
            x, rows = (x if rows is None else x[list(rows)]).astype(np.float64), None
        return cls.in_records(x[:, None], range(len(x)) if rows is None else rows, 0, x.shape[1])

    def calibrated(self, gains: Array, offsets: Array) -> Self:
        return replace(self, calibration=np.column_stack([gains, offsets, self.calibration[:, 2]]))

    def scaled(self, scales: Array) -> Self:
        return replace(self, calibration=np.column_stack([self.calibration[:, :2], scales]))

    def derived(self, pairs: Array, averaged: Sequence[int] = ()) -> Self:
        """Other rows from the same signals. The reference is the mean of those that are named."""
        if not averaged:
            return replace(self, pairs=pairs)
        mean = reused((self.length,), np.float64)
        self[averaged].core.mean(mean, 1)
        return replace(self, pairs=pairs, reference=mean)

    def __getitem__(self, rows: slice | Sequence[int]) -> Self:
        """Some rows, of a block without blanks."""
        return replace(self, pairs=self.pairs[rows])

    def __len__(self) -> int:
        return len(self.pairs)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.pairs), self.length

    @functools.cached_property
    def core(self) -> _core.Samples:
        return _core.Samples(
            self.stored,
            self.slots,
            self.calibration,
            self.first,
            self.length,
            self.pairs,
            self.reference,
            self.blanks,
        )

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        """The rows, decoded into a new array."""
        rows = reused(self.shape, np.float64)
        self.core.decode(rows, 1)
        return rows


Block = Array | Samples  # (channel, time)


def for_core(block: Block) -> Array | _core.Samples:
    return block.core if isinstance(block, Samples) else block


def every(block: Block, first: int, step: int) -> Array:
    """``block[:, first::step]`` in float64. A vector counts as one row."""
    if isinstance(block, Samples):
        return block.core.every(first, step)
    return np.atleast_2d(block)[:, first::step].astype(np.float64)
