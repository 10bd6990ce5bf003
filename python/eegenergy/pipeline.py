"""Filter, operator, absolute value and moving average: the pipeline of O'Toole et al. (2014)."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from . import _core, hum
from ._engine import checks, drive, lazy
from ._engine.checks import Array
from ._engine.computation import Blocks, Local
from ._engine.exact import NAN_ADVICE, Transform
from ._engine.notices import ignored, warn
from ._engine.operator_table import OPERATORS as OPERATORS
from ._engine.operator_table import TABLE, Lags, Operator, warn_of_unused
from ._engine.options import EnergyOperator
from ._engine.samples import Block
from .bands import Band
from .fir import Fir, RhythmFilter
from .fir.hilbert import check_fir
from .prefilter import add_prefilter, choose_sections, settling

_CHANNELS_AT_ONCE = 32  # when averaging down, which bounds the memory for the exact transform
# A moving average that is this many times the signal's length, and not short, is probably a slip.
_WINDOW_OVER_LENGTH, _SHORT_WINDOW = 2, 10_000


def check_filter(fir: Fir | None, operator: str, fs: float | None = None) -> None:
    if isinstance(fir, RhythmFilter) and TABLE[operator].differentiates:
        raise TypeError(
            "fir must be a HilbertFilter for 'edo'; a RhythmFilter is for 'envelope' and 'hilbert'"
        )
    if fir is not None:
        check_fir(fir._real if isinstance(fir, RhythmFilter) else fir, fs)


@dataclass(frozen=True, eq=False)
class Pipeline(Local):
    """What a caller asked for, checked. Arrays, streams and files all start from one."""

    operator: str | None = None
    fir: Fir | None = None
    sos: Array | None = None
    zero_phase: bool = False
    absolute: bool = False
    window: int = 1
    lags: Lags | None = None  # for the operator "nleo"
    gain: float = 1.0  # on the operator's output
    wrap: bool = True  # the exact transform wraps around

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

    def before(self) -> Pipeline:
        """The filter alone."""
        return Pipeline(sos=self.sos, zero_phase=self.zero_phase)

    def after(self) -> Pipeline:
        """What follows the operator."""
        return Pipeline(gain=self.gain, window=self.window, per_mean=self.per_mean)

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
        if self.per_mean != 1:
            drive.average_down(recipe, self.per_mean)
        return recipe

    @property
    def reach(self) -> int:
        return self.recipe().reach

    def dtype(self, given: np.dtype[Any]) -> np.dtype[Any]:
        real = checks.result_dtype(given)
        is_complex = self.operator is not None and self.row.is_complex
        return np.result_type(real, np.complex64) if is_complex else real

    def warn_if_short(self, samples: int, what: str = "the signal") -> None:
        if self.window > max(_WINDOW_OVER_LENGTH * samples, _SHORT_WINDOW) and samples:
            warn(
                f"smooth is in seconds, and covers {self.window} samples, where {what} has only "
                f"{samples}; was it given in milliseconds?"
            )

    def fill(self, x: Array, out: Array, workers: int, fresh: bool) -> None:
        if self.per_mean != 1:
            self._fill_in_blocks(np.atleast_2d(x), np.atleast_2d(out), workers)
        elif self.exact:
            self._fill_exactly(x, out, workers, fresh)
        else:
            drive.apply(self.recipe(), x, out, workers, fresh=fresh)

    def of_part(self, x: Array, first: int, samples: int, workers: int) -> Array:
        out = np.empty(x.shape, self.dtype(x.dtype))
        self.fill(x, out, workers, fresh=True)
        return out[..., first : first + samples]

    def transform(self, length: int, given: np.dtype[Any]) -> Transform:
        """The exact operator alone. Beside a filter or smoothing it computes in float64."""
        single = checks.result_dtype(given) == np.float32 and self.sos is None and self.window == 1
        return Transform(self.operator or "", length, self.wrap, single)

    def _fill_exactly(self, x: Array, out: Array, threads: int, fresh: bool) -> None:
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

    def _fill_in_blocks(self, x: Array, out: Array, workers: int) -> None:
        """The result is then never held at the full rate."""
        if self.exact:
            checks.require_finite(x, NAN_ADVICE, workers)
        for index in np.ndindex(x.shape[:-2]):
            for first in range(0, x.shape[-2], _CHANNELS_AT_ONCE):
                group = (*index, slice(first, first + _CHANNELS_AT_ONCE))
                source = Blocks(partial(drive.in_blocks, x[group]), *x[group].shape)
                drive.collect(self.over(source, out.dtype, workers), out[group])

    def over(
        self, source: Blocks, dtype: np.dtype[Any], workers: int, first: int = 0
    ) -> Iterator[Array]:
        """The exact transform reads the source twice, and needs it finite."""

        def through(part: Pipeline, blocks: Iterable[Block], dtype: Any) -> Iterator[Array]:
            recipe = part.recipe(source.samples)
            engine = drive.Chunked(recipe, source.channels, dtype=dtype, workers=workers)
            return engine.over(blocks)

        def filtered() -> Iterable[Array]:
            if self.sos is None:
                return map(np.asarray, source.read())
            return through(self.before(), source.read(), None)

        if not self.exact:
            return through(self, source.read(), dtype)
        transform = self.transform(source.samples, np.dtype(np.float64))
        return through(self.after(), transform.in_two_passes(filtered, workers), dtype)

    def split_lazily(self, x: Any, workers: int) -> tuple[Any, Self | None]:
        rest = self
        if self.exact:
            x = lazy.finite(x)
            if x.numblocks[-1] > 1 and x.shape[-1] <= _core.LONGEST_EPOCH:
                x = x.rechunk({x.ndim - 1: -1})
        if x.numblocks[-1] > 1:
            if self.sos is not None:
                settle = settling(self.sos) if self.zero_phase else None
                x, rest = lazy.filtered(x, self.sos, settle, workers), replace(rest, sos=None)
            if self.exact:
                x = lazy.transformed(x, self.transform(x.shape[-1], x.dtype), workers)
                rest = replace(rest, operator=None)
        is_done = rest.operator is None and rest.window == 1 and rest.gain == 1
        return x, None if is_done else rest


def energy(
    x: ArrayLike,
    fs: float,
    *,
    operator: EnergyOperator = "edo",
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
        ``"power"`` is x², which averages A²/2 for a tone of amplitude A. In `filter_hilbert`, it
        is the squared envelope, A².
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
        Whether the exact transform wraps around at the ends, as the DFT does.
    scale_to : float, optional
        Scale the energy to this sampling rate, by a factor of (fs / scale_to)².
    rate : float, optional
        Average the result down to this many values per second, without holding it at the full rate.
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

    Raises
    ------
    ValueError
        If a sample is NaN or infinite and there is no `fir`. It would spoil the whole exact
        transform, while a FIR keeps it local.

    See Also
    --------
    filter_hilbert : The envelope, power or phase of several bands.
    Stream : The same energy, chunk by chunk.
    eegenergy.mne.energy : The same for MNE's objects.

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
    return pipeline.averaged_to(rate, fs).apply(x, axis, out, workers)
