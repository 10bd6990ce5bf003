"""From a source's stored samples to the blocks that computations take."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .. import _core
from .._engine import drive
from .._engine.checks import Array
from .._engine.computation import Blocks
from .._engine.drive import Span
from .._engine.samples import Block, Samples
from .._engine.threads import ahead, stop_if_asked
from ..prefilter import settling
from .base.source import Run, Source

_FORGOTTEN = 1e-9  # of where the notch's backward pass starts; results are stored in float32
_NOTCH_MARGIN = 1.0  # s around an excerpt, in which the notch removes 99.8 % of the hum


@dataclass(frozen=True, eq=False)
class Feed:
    """Reads some channels in µV, forms the rows from them, and applies any notch."""

    source: Source
    indices: Sequence[int]  # of the stored channels that are read
    scales: Array
    pairs: Array | None  # as in `Samples`, counting within `indices`; None keeps every channel
    averaged: Sequence[int]  # likewise, the channels of the reference
    notch: Array | None
    fs: float
    block: int  # samples that are read at a time

    @property
    def rows(self) -> int:
        return len(self.indices if self.pairs is None else self.pairs)

    def underived(self) -> Feed:
        return replace(self, pairs=None)

    def of_rows(self, rows: slice) -> Feed:
        assert self.pairs is not None
        return replace(self, pairs=self.pairs[rows])

    def derive(self, stored: Samples) -> Samples:
        return stored if self.pairs is None else stored.derived(self.pairs, self.averaged)

    def stored(self, start: int, stop: int) -> Samples:
        stop_if_asked()
        if start == stop:
            return Samples.of(np.empty((len(self.indices), 0)))
        return self.source.samples(self.indices, start, stop).scaled(self.scales)

    def unfiltered(self, start: int, stop: int) -> Samples:
        return self.derive(self.stored(start, stop))

    def excerpt(self, run: Run, start: int, stop: int) -> Array:
        if self.notch is None:
            return np.asarray(self.unfiltered(start, stop))
        margin = round(_NOTCH_MARGIN * self.fs)
        first, past = max(start - margin, run.start), min(stop + margin, run.stop)
        filtered = self._filtered([self.unfiltered(first, past)], past - first, 1)
        return np.hstack(list(filtered))[:, start - first : stop - first]

    def blocks(self, run: Run, workers: int) -> Blocks:
        """One run. With more than one worker, the next block is read while this one is used."""

        def read_spans(spans: Sequence[Span]) -> Iterator[Samples]:
            blocks = (self.unfiltered(run.start + a, run.start + b) for a, b in spans)
            return ahead(blocks) if workers > 1 and len(spans) > 1 else blocks

        read = partial(read_spans, drive.spans_of(run.samples, self.block))
        if self.notch is None:
            return Blocks(read, self.rows, run.samples, read_spans, self.source.sample_bytes)
        return Blocks(lambda: self._filtered(read(), run.samples, workers), self.rows, run.samples)

    def before_and_after_notch(
        self, run: Run, workers: int, watch: Callable[[Samples], None] | None = None
    ) -> Iterator[tuple[Block, Block]]:
        """Each block of a run, as recorded and filtered. `watch` sees its stored channels."""
        spans = drive.spans_of(run.samples, self.block)
        waiting: deque[Samples] = deque()

        def unfiltered() -> Iterator[Samples]:
            for start, stop in spans:
                stored = self.stored(run.start + start, run.start + stop)
                if watch is not None:
                    watch(stored)
                waiting.append(self.derive(stored))
                yield waiting[-1]

        blocks: Iterable[Block] = unfiltered()
        if self.notch is not None:  # which holds samples back, so its blocks are cut again
            blocks = drive.regrouped(self._filtered(blocks, run.samples, workers), spans, self.rows)
        return ((waiting.popleft(), block) for block in blocks)

    def _filtered(self, blocks: Iterable[Block], samples: int, workers: int) -> Iterator[Array]:
        assert self.notch is not None
        recipe = _core.Recipe()
        recipe.filter(self.notch.tolist())
        recipe.filter_backward(self.notch.tolist(), min(settling(self.notch, _FORGOTTEN), samples))
        return drive.Chunked(recipe, self.rows, workers=workers).over(blocks)
