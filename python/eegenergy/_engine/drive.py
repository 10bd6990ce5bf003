"""Runs the core's stages on NumPy arrays: whole, or chunk by chunk."""

from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from .. import _core
from . import checks
from .checks import Array
from .memory import reused
from .samples import Block, for_core
from .threads import thread_count

_BLOCK = 1 << 21  # values; enough to keep the threads busy
_SHORTEST_BLOCK = 1024  # samples, or very many channels would spend their time on calls
_LONGEST_MEAN = 1 << 40  # samples
_FINEST_FRACTION = 1 << 16  # the largest denominator of a ratio of rates
_STATE_AT_ONCE = 1 << 23  # values of `Recipe.state`; with their delay lines they take 128 MB

Span = tuple[int, int]  # a start and a stop, in samples


def samples_per_mean(fs: float, rate: float) -> Fraction:
    """The samples to one output, when averaging from `fs` down to `rate`."""
    checks.positive(rate, "rate", high=fs)
    return Fraction(min(fs / rate, _LONGEST_MEAN)).limit_denominator(_FINEST_FRACTION)


def average_down(recipe: _core.Recipe, step: Fraction) -> None:
    """Add a stage that gives the mean of each `step` samples."""
    recipe.average_down(step.numerator, step.denominator)


def mean_edges(step: Fraction, start: int, stop: int) -> Array:
    """The edges of those means among these samples, counted from `start`, with both ends."""
    if stop == start:
        return np.zeros(1, np.int64)
    inner = np.arange(start // step + 1, (stop - 1) // step + 1, dtype=np.int64)
    cuts = -(inner * step.numerator // -step.denominator)  # rounded up
    return np.asarray(np.concatenate([[start], cuts, [stop]]) - start)


def as_planes(array: Array) -> Array:
    """View a complex array as (2, ...) reals; leave a real one as it is."""
    if array.dtype.kind != "c":
        return array
    return np.moveaxis(array[..., None].view(array.real.dtype), -1, 0)


def apply(recipe: _core.Recipe, x: Array, out: Array, workers: int, *, fresh: bool = True) -> None:
    """Fill `out` from `x`. Time is the last axis of both, and they must not overlap.

    For `fresh`, see `Computation.fill`.
    """
    if x.size == 0:
        return
    _core.apply(recipe, as_planes(x), as_planes(out), workers, fresh)


class Chunked:
    """A recipe fed (channel, time) chunks that the caller has checked. It takes no lock."""

    def __init__(
        self,
        recipe: _core.Recipe,
        channels: int,
        *,
        single: bool = False,
        dtype: np.dtype[Any] | None = None,
        workers: int | None = None,
    ) -> None:
        # A value takes 8 bytes, and its delay line as much again. Up to 16 lanes may be spare.
        needed = 16 * recipe.state * (channels + 16)
        if needed > checks.MAX_STATE_BYTES:
            raise ValueError(
                f"{channels} channels with these filters need {needed / 2**30:.1f} GiB of state, "
                f"and the limit is {checks.MAX_STATE_BYTES / 2**30:g} GiB; "
                "use fewer channels or shorter filters"
            )
        self.core = _core.Stream(recipe, channels, single)
        self._planes = recipe.planes
        self._dtype = dtype or np.dtype(np.float32 if single else np.float64)
        if recipe.is_complex:
            self._dtype = np.result_type(self._dtype, np.complex64)
        stacked = recipe.planes > 1 and not recipe.is_complex
        self._shape = (recipe.planes, channels) if stacked else (channels,)
        self._workers = thread_count(workers)

    def process(self, chunk: Block, *, interruptible: bool = False) -> Array:
        return self._fill(chunk, np.empty, interruptible)

    def process_block(self, block: Block) -> Array:
        """The same for one block of a long recording, whose output will soon be dropped."""
        return self._fill(block, reused, False)

    def _fill(self, chunk: Block, allocate: Callable[..., Array], interruptible: bool) -> Array:
        out = allocate((*self._shape, self.core.ready(chunk.shape[-1])), self._dtype)
        self.core.process(
            for_core(chunk), as_planes(out), self._planes, self._workers, interruptible
        )
        return out

    def flush(self) -> Array:
        out = np.empty((*self._shape, self.core.held()), self._dtype)
        self.core.flush(as_planes(out), self._planes, self._workers)
        return out

    def over(self, blocks: Iterable[Block]) -> Iterator[Array]:
        """The outputs for one recording. The engine is then ready for the next."""
        yield from map(self.process_block, blocks)
        yield self.flush()


def channels_at_once(state: int) -> int:
    """How many channels keep their state small. Slow filters at high rates need a lot for each."""
    # In multiples of 8, which fill the lanes of any vector of doubles.
    return max(_STATE_AT_ONCE // (state + 1) // 8, 1) * 8


def spans_of(samples: int, size: int) -> list[Span]:
    return [(start, min(start + size, samples)) for start in range(0, samples, size)]


def regrouped(blocks: Iterable[Block], spans: Iterable[Span], channels: int) -> Iterator[Array]:
    """These spans of consecutive blocks. They may overlap, but their starts must rise."""
    pending, seen = iter(blocks), 0
    held: list[tuple[int, Array]] = []  # each with its first sample
    for start, stop in spans:
        held = [(first, x) for first, x in held if first + x.shape[-1] > start]
        while seen < stop:
            block = np.asarray(next(pending))
            if seen + block.shape[-1] > start:
                held.append((seen, block))
            seen += block.shape[-1]
        parts = [x[:, max(start - first, 0) : stop - first] for first, x in held if first < stop]
        parts = parts or [np.empty((channels, 0))]
        yield np.concatenate(parts, 1, reused((channels, stop - start), parts[0].dtype))


def in_blocks(rows: Array) -> Iterator[Array]:
    """A (channel, time) array in blocks of time."""
    step = max(_BLOCK // max(len(rows), 1), _SHORTEST_BLOCK)
    return (rows[:, start : start + step] for start in range(0, rows.shape[1], step))


def collect(blocks: Iterable[Array], out: Array) -> None:
    """Put consecutive blocks of time at the start of `out`."""
    done = 0
    for block in blocks:
        out[..., done : done + block.shape[-1]] = block
        done += block.shape[-1]
