"""What a computation must offer, and the drivers that run one on an array or a Dask array."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any, Self, cast

import numpy as np

from . import checks, lazy
from .checks import Array
from .drive import Span, regrouped, samples_per_mean
from .samples import Block
from .threads import thread_count


@dataclass(frozen=True)
class Blocks:
    """One recording without gaps, as (channel, time) blocks that can be read more than once."""

    read: Callable[[], Iterable[Block]]
    channels: int
    samples: int
    read_spans: Callable[[Sequence[Span]], Iterable[Block]] | None = None  # if any can be read
    sample_bytes: int = 8

    def spans(self, spans: Sequence[Span]) -> Iterable[Block]:
        """A block for each span. They may overlap, but their starts must rise."""
        if self.read_spans is None:
            return regrouped(self.read(), spans, self.channels)
        return self.read_spans(spans)


@dataclass(frozen=True, eq=False, kw_only=True)
class Computation(ABC):
    """Turns (..., time) samples into (..., *shape, time) outputs.

    It gives an output for every `decim`-th sample, or else the mean of each `per_mean` samples.
    """

    decim: int = 1
    per_mean: Fraction = Fraction(1)

    @property
    def shape(self) -> tuple[int, ...]:
        """The axes that it adds before time."""
        return ()

    @abstractmethod
    def dtype(self, given: np.dtype[Any]) -> np.dtype[Any]:
        """The type of the output, for samples of this type."""

    @abstractmethod
    def fill(self, x: Array, out: Array, workers: int, fresh: bool) -> None:
        """Compute a whole recording.

        `fresh` says that `out` was allocated for this call. Its pages are then new, and an error
        may leave it half written, since it holds nothing of the caller's.
        """

    @abstractmethod
    def over(
        self, source: Blocks, dtype: np.dtype[Any], workers: int, first: int = 0
    ) -> Iterator[Array]:
        """The outputs in blocks, in bounded memory. Decimation starts at sample `first`."""

    def warn_if_short(self, samples: int, what: str = "the signal") -> None:  # noqa: B027
        """Warn of a recording that is too short for a sound result."""

    @property
    def step(self) -> Fraction:
        """The samples for each output."""
        return self.decim * self.per_mean

    def outputs(self, samples: int) -> int:
        return (samples - 1) // self.step + 1 if samples else 0

    def averaged_to(self, rate: float | None, fs: float) -> Self:
        return self if rate is None else replace(self, per_mean=samples_per_mean(fs, rate))

    def apply(
        self, x: Any, axis: int = -1, out: Array | None = None, workers: int | None = None
    ) -> Array:
        """Check the arguments that all array functions share, and compute the result."""
        threads = thread_count(workers)
        if lazy.is_lazy(x):
            chunked, axis = lazy.with_time_last(x, axis, out)
            made = lazy.moved(self._of_lazy(chunked, workers or 1), *self._own_axes(axis)[::-1])
            return cast(Array, lazy.like(x, made))
        signal = checks.real_array(x)
        checks.warn_if_transposed(signal.shape, axis)
        axis = checks.axis_index(axis, signal.ndim)
        self.warn_if_short(signal.shape[axis])
        own = *self.shape, self.outputs(signal.shape[axis])
        shape, dtype = (
            (*signal.shape[:axis], *own, *signal.shape[axis + 1 :]),
            self.dtype(signal.dtype),
        )
        if shape == signal.shape:
            result = checks.output(out, signal, dtype)
        else:
            result = checks.output_of_shape(out, shape, dtype)
        if np.may_share_memory(signal, result):
            signal = signal.copy(order="K")
        if result.size:
            target = np.moveaxis(result, *self._own_axes(axis))
            self.fill(np.moveaxis(signal, axis, -1), target, threads, out is None)
        return result

    def _own_axes(self, axis: int) -> tuple[range, range]:
        """Where the added axes and time are in the caller's result, and where in ours."""
        count = len(self.shape) + 1
        return range(axis, axis + count), range(-count, 0)

    @abstractmethod
    def _of_lazy(self, x: Any, workers: int) -> Any:
        """The outputs for a Dask array, as another."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Local(Computation):
    """A computation that has a value for each sample, from the samples near it."""

    @property
    @abstractmethod
    def reach(self) -> int:
        """The samples to each side that an output depends on, after `split_lazily`."""

    @abstractmethod
    def of_part(self, x: Array, first: int, samples: int, workers: int) -> Array:
        """The outputs for `samples` samples from `first` on. The rest of `x` is their context."""

    def split_lazily(self, x: Any, workers: int) -> tuple[Any, Self | None]:
        """Apply any steps of unlimited reach to a Dask array; return it with what is left to do."""
        return x, self

    def _of_lazy(self, x: Any, workers: int) -> Any:
        if self.step != 1 and np.isnan(x.shape[-1]):
            lazy.require_known_chunks(x)
        self.warn_if_short(x.shape[-1])
        dtype = self.dtype(x.dtype)
        x, rest = replace(self, per_mean=Fraction(1)).split_lazily(x, workers)
        if rest is not None:
            reach = rest.reach if x.numblocks[-1] > 1 else 0
            function = partial(rest.of_part, workers=workers)
            x = lazy.in_context(function, x, reach, rest.decim, rest.shape, rest.dtype(x.dtype))
        x = x.astype(dtype)
        return x if self.per_mean == 1 else lazy.averaged(x, self.per_mean)
