"""Instantaneous amplitude and frequency."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .. import _core
from .._engine import checks, drive, exact
from .._engine.checks import Array
from .._engine.options import AmFmMethod
from .._engine.stored import short_repr
from .._engine.streaming import LiveStream
from .._engine.threads import thread_count
from ..bands import Band
from ..fir.design import design_hilbert
from ..fir.hilbert import HilbertFilter
from ..pipeline import Pipeline
from .estimators import Demodulator


class AmFm(NamedTuple):
    """The amplitude, in the signal's unit, and the frequency in Hz. NaN where undefined."""

    amplitude: Array
    frequency: Array

    def __repr__(self) -> str:
        return short_repr(self, **self._asdict())


def demodulate(
    x: ArrayLike,
    fs: float,
    *,
    method: AmFmMethod = "hybrid",
    band: Band | None = None,
    smooth: float | None = None,
    fir: HilbertFilter | None = None,
    adapt: float | None = None,
    zero_phase: bool = True,
    axis: int = -1,
    workers: int | None = None,
) -> AmFm:
    """Estimate A and f at each sample of x = A sin φ, where f is the rate of φ.

    Parameters
    ----------
    x : array_like
        Real samples. The model holds for one rhythm without an offset, so give EEG a `band`.
    fs : float
        Sampling rate in Hz.
    method : {"hybrid", "anc", "teo", "desa1", "desa2", "hilbert"}
        ``"hybrid"`` and ``"anc"`` (Abutaleb and Soliman 2023) track the frequency by LMS, and take
        the amplitude from Teager's energy or by noise cancelling. ``"teo"`` is that paper's
        baseline, which reports sin ω for ω. ``"desa1"`` and ``"desa2"`` are the energy separation
        algorithms of Maragos, Kaiser and Quatieri. ``"hilbert"`` uses the analytic signal.
    band : (low, high) or str, optional
        In Hz, or ``"delta"``, ``"theta"``, ``"alpha"``, ``"beta"`` or ``"gamma"``. The filter is
        flat up to these edges.
    smooth : float, optional
        Seconds of centred moving average, taken before any ratio.
    fir : HilbertFilter, optional
        For ``"hilbert"``, in place of the exact transform.
    adapt : float, optional
        The tracker's time constant in seconds. By default 0.75, or two cycles of the band's centre
        if that is longer.
    zero_phase : bool
        Filter forwards and backwards, and start the tracker from the samples ahead. With False
        the result equals that of a `DemodulationStream`.
    axis : int
        The time axis.
    workers : int, optional
        The most threads to use. By default, the cores this process may use.

    Returns
    -------
    AmFm
        The amplitude in the unit of `x` and the frequency in Hz, each shaped like `x`.

    Examples
    --------
    >>> x = 20 * np.sin(2 * np.pi * 10.5 * np.arange(2560) / 256)
    >>> amplitude, frequency = demodulate(x, 256, band="alpha")
    >>> round(float(amplitude[1280])), round(float(frequency[1280]), 2)
    (20, 10.5)

    References
    ----------
    Abutaleb and Soliman (2023). The estimation of the instantaneous amplitudes and the
    instantaneous frequencies of the EEG when both are stochastic process. Biomed J Sci & Tech
    Res 48.

    Maragos, Kaiser and Quatieri (1993). Energy separation in signal modulations with application
    to speech analysis. IEEE Trans Signal Process 41, 3024–3051.
    """
    demodulator = Demodulator.checked(method, fs, band, smooth, fir, adapt)
    threads = thread_count(workers)
    signal = checks.real_array(x)
    checks.warn_if_transposed(signal.shape, axis)
    axis = checks.axis_index(axis, signal.ndim)
    result = np.empty((2, *signal.shape), checks.result_dtype(signal.dtype))
    source, target = np.moveaxis(signal, axis, -1), np.moveaxis(result, axis + 1, -1)
    if demodulator.exact:
        _exactly(demodulator, source, target, bool(zero_phase), threads)
    else:
        drive.apply(demodulator.recipe(bool(zero_phase)), source, target, threads)
    return AmFm(*result)


def _exactly(settings: Demodulator, x: Array, out: Array, zero_phase: bool, workers: int) -> None:
    checks.require_finite(x, exact.NAN_ADVICE, workers)
    drive.apply(settings.silences(), x, out[0], workers)
    silent = np.isnan(out[0])
    sos = None if settings.sos is None else np.array(settings.sos)
    analytic = Pipeline("hilbert", None, sos, zero_phase).apply(
        x.astype(np.float64, copy=False), workers=workers
    )
    drive.apply(settings.from_analytic(), analytic, out, workers)
    out[0][silent], out[1][silent] = 0, np.nan


class DemodulationStream(LiveStream):
    """`demodulate` on live data, with the methods of a `Stream`.

    Joined, the pieces equal ``demodulate(..., zero_phase=False)`` bit for bit. The adaptive methods
    give NaN for their first second, or one cycle of the band's low edge if that is longer.
    ``"hilbert"`` takes ``design_hilbert(fs, band=band)`` unless it is given a `fir`.

    Parameters
    ----------
    n_channels : int
        The number of channels.
    fs : float
        Sampling rate in Hz.
    method : {"hybrid", "anc", "teo", "desa1", "desa2", "hilbert"}
        The estimators of `demodulate`.
    band : (low, high) or str, optional
        A causal filter, flat up to these edges in Hz.
    smooth, adapt : float, optional
        Seconds of moving average, and the tracker's time constant.
    fir : HilbertFilter, optional
        For ``"hilbert"``.
    dtype : {"float64", "float32"}
        The type of the results.
    workers : int, optional
        The most threads to use. By default, the cores this process may use.

    Examples
    --------
    >>> stream = DemodulationStream(1, 256, method="desa1")
    >>> stream.process([3 * np.sin(np.pi / 8 * np.arange(6))]).frequency.round(6)
    array([[nan, nan, 16., 16.]])
    """

    def __init__(
        self,
        n_channels: int,
        fs: float,
        *,
        method: AmFmMethod = "hybrid",
        band: Band | None = None,
        smooth: float | None = None,
        fir: HilbertFilter | None = None,
        adapt: float | None = None,
        dtype: DTypeLike = "float64",
        workers: int | None = None,
    ) -> None:
        demodulator = Demodulator.checked(method, fs, band, smooth, fir, adapt)
        if demodulator.exact:
            demodulator = replace(demodulator, fir=design_hilbert(fs, band=band))
        super().__init__(
            {
                "demodulator": dict(vars(demodulator)),
                "n_channels": n_channels,
                "dtype": checks.float_dtype(dtype).name,
                "workers": workers,
            }
        )

    def _recipe(self) -> _core.Recipe:
        return Demodulator(**self._settings["demodulator"]).recipe(offline=False)

    def process(self, chunk: ArrayLike) -> AmFm:
        """Take a (channels, samples) chunk, and return the estimates that are ready."""
        return AmFm(*self._process(chunk))

    def flush(self) -> AmFm:
        """End the recording: return the estimates held back, and reset the stream."""
        return AmFm(*self._flush())
