"""Filter, operator, absolute value and moving average: the pipeline of O'Toole et al. (2014)."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from . import _core, hum
from ._engine import checks, drive, lazy
from ._engine.checks import Array
from ._engine.exact import NAN_ADVICE, Transform
from ._engine.notices import ignored
from ._engine.operator_table import OPERATORS as OPERATORS
from ._engine.operator_table import TABLE, Lags, Operator, warn_of_unused
from ._engine.threads import thread_count
from .bands import Band
from .fir import Fir, RhythmFilter
from .fir.hilbert import check_fir
from .prefilter import add_prefilter, choose_sections, settling

_CHANNELS_AT_ONCE = 32  # when averaging down, which bounds the memory for the exact transform


def check_filter(fir: Fir | None, operator: str, fs: float | None = None) -> None:
    if isinstance(fir, RhythmFilter) and TABLE[operator].differentiates:
        raise TypeError(
            "fir must be a HilbertFilter for 'edo'; a RhythmFilter is for 'envelope' and 'hilbert'"
        )
    if fir is not None:
        check_fir(fir._real if isinstance(fir, RhythmFilter) else fir, fs)


@dataclass(frozen=True, eq=False)
class Pipeline:
    """What a caller asked for, checked. Arrays, streams and files all start from one."""

    operator: str | None = None
    fir: Fir | None = None
    sos: Array | None = None
    zero_phase: bool = False
    absolute: bool = False
    window: int = 1
    lags: Lags | None = None  # for the operator "nleo"
    gain: float = 1.0  # on the operator's output
    wrap: bool = True  # the exact transform lets the two ends meet

    @classmethod
    def checked(
        cls,
        operator: str,
        fs: float | None,
        fir: Fir | None,
        band: Band | None,
        sos: ArrayLike | None,
        zero_phase: bool,
        absolute: bool,
        smooth: float | None,
        allowed: Collection[str] = OPERATORS,
        wrap: bool = True,
    ) -> Self:
        checks.choice(operator, "operator", allowed)
        check_filter(fir, operator, fs)
        if smooth is not None and fs is None:
            raise ValueError(f"fs must be given with smooth, got smooth={smooth!r} and no fs")
        warn_of_unused(operator, fir=fir is not None, wrap=wrap)
        return cls(
            operator,
            fir if TABLE[operator].has_hilbert else None,
            choose_sections(fs, band, sos),
            bool(zero_phase),
            bool(absolute),
            checks.window(smooth, fs or 1.0),
            wrap=bool(wrap),
        )

    @property
    def row(self) -> Operator:
        """What the table says of the operator. There must be one."""
        return TABLE[self.operator or ""]

    def scaled_to(self, scale_to: float | None, fs: float) -> Self:
        """Give the energy per sample that another rate would. It falls with the rate squared."""
        if scale_to is None:
            return self
        ratio = fs / checks.positive(scale_to, "scale_to", high=checks.MAX_FS)
        if not self.row.per_sample:
            ignored("scale_to", f"on {self.operator}, which does not depend on the rate")
            return self
        return replace(self, gain=ratio**2)

    def before(self) -> Self:
        """The filter alone."""
        return replace(self, operator=None, gain=1.0, window=1)

    def after(self) -> "Pipeline":
        """What follows the operator."""
        return Pipeline(gain=self.gain, window=self.window)

    @property
    def exact(self) -> bool:
        """Whether the operator needs the whole recording."""
        return self.operator is not None and self.row.has_hilbert and self.fir is None

    def recipe(self, longest: int = checks.MAX_WINDOW) -> _core.Recipe:
        """The core's stages, to which a caller may add more. The operator must not be exact."""
        recipe = _core.Recipe()
        add_prefilter(recipe, self.sos, self.zero_phase, longest)
        if self.operator is not None:
            self.row.add_stage(recipe, self)
        if self.gain != 1:
            recipe.scale(self.gain)
        if self.window > 1:
            recipe.mean(self.window)
        return recipe

    def apply(
        self, x: ArrayLike, axis: int = -1, out: Array | None = None, workers: int | None = None
    ) -> Array:
        """Check the arguments that all array functions share, and compute the result."""
        threads = thread_count(workers)
        if lazy.is_lazy(x):
            return self._apply_lazily(x, axis, out, workers or 1)
        signal = checks.real_array(x)
        checks.warn_if_transposed(signal.shape, axis)
        axis = checks.axis_index(axis, signal.ndim)
        result = checks.output(out, signal, self._dtype(signal.dtype))
        source, target = np.moveaxis(signal, axis, -1), np.moveaxis(result, axis, -1)
        if self.exact:
            self._apply_exactly(source, target, threads, fresh=out is None)
        else:
            drive.apply(self.recipe(), source, target, threads, fresh=out is None)
        return result

    def transform(self, length: int, given: np.dtype[Any]) -> Transform:
        """The exact operator alone. Beside a filter or smoothing it computes in float64."""
        single = checks.result_dtype(given) == np.float32 and self.sos is None and self.window == 1
        return Transform(self.operator or "", length, self.wrap, single)

    def _apply_exactly(self, x: Array, out: Array, threads: int, fresh: bool) -> None:
        transform = self.transform(x.shape[-1], x.dtype)
        if self.sos is not None:
            checks.require_finite(x, NAN_ADVICE, threads)  # the filter would move the fault
            raw, x = x, np.empty(x.shape)
            drive.apply(self.before().recipe(), raw, x, threads)
        if self.window == 1:
            transform.apply(x, out, threads, fresh=fresh)
            if self.gain != 1:
                out *= self.gain
            return
        unsmoothed = np.empty(x.shape)
        transform.apply(x, unsmoothed, threads)
        del x
        drive.apply(self.after().recipe(), unsmoothed, out, threads, fresh=fresh)

    def _dtype(self, given: np.dtype[Any]) -> np.dtype[Any]:
        real = checks.result_dtype(given)
        is_complex = self.operator is not None and self.row.is_complex
        return np.result_type(real, np.complex64) if is_complex else real

    def _apply_lazily(self, x: Any, axis: int, out: Array | None, workers: int) -> Array:
        x, axis = lazy.with_time_last(x, axis, out)
        return np.moveaxis(self._in_chunks(x, workers), -1, axis)

    def _in_chunks(self, x: Any, workers: int) -> Array:
        """The result for a Dask array whose last axis is time."""
        dtype, rest, depth = self._dtype(x.dtype), self, 0
        if self.exact:
            x = lazy.finite(x)
            if x.numblocks[-1] > 1 and x.shape[-1] <= _core.LONGEST_EPOCH:
                x = x.rechunk({x.ndim - 1: -1})
        if x.numblocks[-1] > 1:
            if self.sos is not None:
                x = lazy.filtered(
                    x, self.sos, settling(self.sos) if self.zero_phase else None, workers
                )
                rest = replace(rest, sos=None)
            if self.exact:
                x = lazy.transformed(x, self.transform(x.shape[-1], x.dtype), workers)
                rest = replace(rest, operator=None)
            depth = rest.recipe().reach
        if rest.operator is not None or rest.window > 1 or rest.gain != 1:
            function = partial(rest.apply, workers=workers)
            x = lazy.overlapping(function, x, depth, rest._dtype(x.dtype))
        result: Array = x.astype(dtype)
        return result


class Blockwise:
    """A pipeline for recordings that come in (channel, time) blocks, in bounded memory.

    Each output is the mean of `step` samples. No recording is longer than `longest`.
    """

    def __init__(
        self,
        pipeline: Pipeline,
        channels: int,
        longest: int,
        step: Fraction,
        dtype: np.dtype[Any],
        workers: int | None,
    ) -> None:
        self._pipeline, self._threads = pipeline, thread_count(workers)
        recipe = (pipeline.after() if pipeline.exact else pipeline).recipe(longest)
        self._prefilter = None
        if pipeline.exact and pipeline.sos is not None:
            alone = pipeline.before().recipe(longest)
            self._prefilter = drive.Chunked(alone, channels, workers=workers)
        if step != 1:
            drive.average_down(recipe, step)
        self._engine = drive.Chunked(recipe, channels, dtype=dtype, workers=workers)

    def over(
        self, blocks: Iterable[Array], again: Callable[[], Iterable[Array]], samples: int
    ) -> Iterator[Array]:
        """One recording's outputs. The exact transform reads it `again`; it must be finite."""
        if self._pipeline.exact:
            transform = self._pipeline.transform(samples, np.dtype(np.float64))
            passes = self._filtered(again()), self._filtered(blocks)
            blocks = transform.in_two_passes(*passes, self._threads)
        return self._engine.over(blocks)

    def _filtered(self, blocks: Iterable[Array]) -> Iterable[Array]:
        return blocks if self._prefilter is None else self._prefilter.over(blocks)


def _averaged_down(
    pipeline: Pipeline, step: Fraction, x: Any, axis: int, out: Array | None, workers: int | None
) -> Array:
    """The pipeline's result as means of `step` samples, never held at the full rate."""
    if lazy.is_lazy(x):
        x, axis = lazy.with_time_last(x, axis, out)
        full = pipeline.apply(x, workers=workers)
        means = partial(_averaged_down, Pipeline(), step, axis=x.ndim - 1, out=None, workers=1)
        averaged: Array = lazy.averaged(means, full, step, full.dtype)
        return np.moveaxis(averaged, -1, axis)
    threads = thread_count(workers)
    signal = checks.real_array(x)
    checks.warn_if_transposed(signal.shape, axis)
    axis = checks.axis_index(axis, signal.ndim)
    samples, shape = signal.shape[axis], list(signal.shape)
    shape[axis] = (samples - 1) // step + 1 if samples else 0
    result = checks.output_of_shape(out, tuple(shape), checks.result_dtype(signal.dtype))
    if np.may_share_memory(signal, result):
        signal = signal.copy(order="K")
    source, target = (np.atleast_2d(np.moveaxis(a, axis, -1)) for a in (signal, result))
    if pipeline.exact:
        checks.require_finite(source, NAN_ADVICE, threads)
    if result.size == 0:
        return result
    for index in np.ndindex(source.shape[:-2]):
        for first in range(0, source.shape[-2], _CHANNELS_AT_ONCE):
            group = (*index, slice(first, first + _CHANNELS_AT_ONCE))
            blocks = partial(drive.in_blocks, source[group])
            engine = Blockwise(pipeline, len(source[group]), samples, step, result.dtype, threads)
            done = 0
            for block in engine.over(blocks(), blocks, samples):
                target[group][:, done : done + block.shape[1]] = block
                done += block.shape[1]
    return result


def energy(
    x: ArrayLike,
    fs: float,
    *,
    operator: str = "edo",
    fir: Fir | None = None,
    band: Band | None = None,
    zero_phase: bool = True,
    absolute: bool = False,
    smooth: float | None = None,
    sos: ArrayLike | None = None,
    wrap: bool = True,
    scale_to: float | None = None,
    rate: float | None = None,
    axis: int = -1,
    out: Array | None = None,
    workers: int | None = None,
) -> Array:
    """Filter, apply an operator, take the absolute value and smooth, in one pass.

    The energy is per sample, so it depends on the rate: at twice the rate a rhythm gives about a
    quarter as much. To compare recordings of different rates, give `scale_to`.

    Parameters
    ----------
    x : array_like
        Real samples.
    fs : float
        Sampling rate in Hz.
    operator : {"edo", "teager", "agarwal_gotman", "envelope", "power"}
        ``"power"`` is x².
    fir : HilbertFilter, optional
        For ``"edo"`` and ``"envelope"``. Without it they use the exact transform.
    band : (low, high) or str, optional
        A Butterworth filter of order 4, with edges in Hz. An edge may be None.
    zero_phase : bool
        Filter forwards and backwards. With False, and the same `fir`, the result equals that of a
        `Stream`. The defaults differ: a stream takes a FIR, and this the exact transform.
    absolute : bool
        Take the absolute value of the operator.
    smooth : float, optional
        The length of a centred moving average in seconds.
    sos : array_like, shape (n_sections, 6), optional
        Any stable filter in place of `band`; see `design_prefilter`.
    wrap : bool
        Whether the exact transform lets the two ends meet, as the DFT does.
    scale_to : float, optional
        Give the energy that this sampling rate would, by a factor of (fs / scale_to)².
    rate : float, optional
        Average the result down to this many values a second, without holding it at the full rate.
    axis : int
        The time axis.
    out : ndarray, optional
        Where to put the result. It may overlap `x`.
    workers : int, optional
        The most threads to use. By default, the cores this process may use.

    Returns
    -------
    ndarray
        The shape of `x`, in its unit squared (its own unit for ``"envelope"``). With `rate`, value
        k is the mean over the k-th interval of 1 / `rate` seconds, and the last may be shorter.

    Examples
    --------
    >>> tone = 10 * np.cos(2 * np.pi * 8 * np.arange(2560) / 256)
    >>> e = energy(tone, 256, operator="teager", band=(0.5, 30), smooth=1.5)
    >>> round(float(e[1280]), 1)
    3.8

    References
    ----------
    O'Toole, Temko and Stevenson (2014). Assessing instantaneous energy in the EEG: a non-negative,
    frequency-weighted energy operator. Proc. IEEE EMBC, 3288–3291.
    """
    pipeline = Pipeline.checked(
        operator, checks.rate(fs), fir, band, sos, zero_phase, absolute, smooth, wrap=wrap
    ).scaled_to(scale_to, fs)
    if pipeline.sos is None and not isinstance(fir, RhythmFilter):
        hum.check_array(x, fs, axis, pipeline.row.per_sample)
    if rate is None:
        return pipeline.apply(x, axis, out, workers)
    return _averaged_down(pipeline, drive.samples_per_mean(fs, rate), x, axis, out, workers)
