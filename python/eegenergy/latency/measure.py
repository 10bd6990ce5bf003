"""What a short Hilbert filter costs in accuracy, measured on the user's own signal."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._engine import checks
from .._engine.checks import Array
from .._engine.extras import require
from .._engine.options import HilbertDesign
from .._engine.stored import StoredResult
from ..fir.design import METHODS, design_hilbert, wiener_bound
from ..fir.hilbert import HilbertFilter
from ..fir.wiener import SHORTEST_SAMPLE
from ..metrics import auc
from ..operators import edo
from ..stream import Stream
from .fft_rivals import oaconvolve_edo, sliding_fft_edo, sliding_fft_filter

RIVALS = ("sliding_fft", "oaconvolve")
FITTED = ("fitted", "bound")

_UNFITTED = (*METHODS, *RIVALS)

LONGEST = 2.0  # seconds of latency; as much is left out at each end when errors are taken
_TONES = (2.0, 100.0)  # Hz


def aligned(lines: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.rjust, line, widths)) for line in lines)


@dataclass(frozen=True)
class TradeoffRow(StoredResult):
    """One way to compute the envelope-derivative operator at one latency. Errors are fractions."""

    method: str
    latency: int  # samples allowed
    measured_latency: int | None  # samples that a running stream took; None for the FFT rivals
    call_time: float | None  # median seconds for one sample of one channel through that stream
    taps: int
    multiplies: int | None
    error: float  # ‖found − exact‖₂ / ‖exact‖₂, the median over channels
    median_db: float  # the median of |10 log₁₀(found / exact)| over samples
    tone_error: float  # the same norm on the worst tone from 2 Hz to 100 Hz or 0.4 fs
    throughput: float  # samples per second
    auc: float | None  # the median over channels, if marks were given


@dataclass(frozen=True, repr=False)
class Tradeoff(StoredResult):
    """The rows that `tradeoff` measured. ``print`` shows them as a table."""

    fs: float
    rows: tuple[TradeoffRow, ...]
    exact_auc: float | None

    def to_frame(self) -> Any:
        """The rows as a pandas table."""
        return require("pandas", "tables").DataFrame(list(map(asdict, self.rows)))

    def __str__(self) -> str:
        def cell(value: float | None, spec: str, scale: float = 1) -> str:
            return "-" if value is None else format(value * scale, spec)

        head = (
            "method,latency,ms,measured,µs/call,taps,multiplies,error %,median dB,tone %,MS/s,AUC"
        )
        lines = [head.split(",")]
        lines += [
            [
                row.method,
                str(row.latency),
                cell(row.latency, ".1f", 1e3 / self.fs),
                cell(row.measured_latency, "d"),
                cell(row.call_time, ".1f", 1e6),
                str(row.taps),
                cell(row.multiplies, "d"),
                cell(row.error, ".2f", 100),
                cell(row.median_db, ".3f"),
                cell(row.tone_error, ".1f", 100),
                cell(row.throughput, ".1f", 1e-6),
                cell(row.auc, ".3f"),
            ]
            for row in self.rows
        ]
        if self.exact_auc is None:
            return aligned([line[:-1] for line in lines])  # without the column for the AUC
        return f"{aligned(lines)}\nexact AUC: {self.exact_auc:.3f}"


class Trial:
    """A signal, and its exact operator away from the ends."""

    def __init__(self, x: ArrayLike, fs: float) -> None:
        signal = checks.real_array(x)
        margin = round(LONGEST * fs)
        if signal.shape[-1] < 2.5 * margin:
            raise ValueError(
                f"x must be at least {2.5 * LONGEST:g} s long, got {signal.shape[-1] / fs:g} s"
            )
        checks.require_finite(signal, "choose a stretch without missing samples")
        signal = signal.reshape(-1, signal.shape[-1])
        self.inner = slice(margin, signal.shape[-1] - margin)
        live = (signal[:, self.inner] != signal[:, margin, None]).any(axis=1)
        if not live.any():
            raise ValueError("x must have a channel that is not flat")
        self.x = signal[live].astype(np.float64)
        self.fs, self.exact = fs, edo(self.x)
        self.can_fit = self.x.shape[1] >= 2 * math.ceil(SHORTEST_SAMPLE * fs)
        self.designs = [*METHODS, "fitted"] if self.can_fit else list(METHODS)
        self.all_methods = [*_UNFITTED, *FITTED] if self.can_fit else list(_UNFITTED)

    def measure(
        self,
        methods: Iterable[str],
        latencies: Iterable[float] | None,
        marks: ArrayLike | None,
        workers: int,
    ) -> Tradeoff:
        if latencies is None:
            longest = round(LONGEST * self.fs)
            latencies = [*(2**k / self.fs for k in range(1, (longest - 1).bit_length())), LONGEST]

        def score(found: Array) -> float | None:
            return None if marks is None else float(np.median([auc(row, marks) for row in found]))

        exact_auc = score(self.exact)
        rows = (
            _measure(self, method, latency, score, workers)
            for method, latency in product(methods, latencies)
        )
        return Tradeoff(self.fs, tuple(rows), exact_auc)

    def cross_fitted(self, method: str, latency: float) -> tuple[HilbertFilter, Array]:
        """The first half's filter, and the operator of each half by the other half's filter."""
        halves = np.array_split(self.x, 2, axis=1)
        first, second = (
            wiener_bound(half, self.fs, latency)
            if method == "bound"
            else design_hilbert(self.fs, latency=latency, like=half)
            for half in halves
        )
        found, middle = edo(self.x, fir=first), halves[0].shape[1]
        found[:, :middle] = edo(self.x, fir=second)[:, :middle]
        return first, found

    def error(self, found: Array) -> float:
        exact = self.exact[:, self.inner]
        gap = np.linalg.norm(found[:, self.inner] - exact, axis=1)
        return float(np.median(gap / np.linalg.norm(exact, axis=1)))

    def median_db(self, found: Array) -> float:
        found, exact = found[:, self.inner], self.exact[:, self.inner]
        both = (found > 0) & (exact > 0)
        return float(np.median(abs(10 * np.log10(found[both] / exact[both]))))


def tradeoff(
    x: ArrayLike,
    fs: float,
    *,
    marks: ArrayLike | None = None,
    latencies: Iterable[float] | None = None,
    methods: Iterable[str] = _UNFITTED,
    workers: int = 1,
) -> Tradeoff:
    """Measure the accuracy and speed of the FIR envelope-derivative operator at each latency.

    Parameters
    ----------
    x : array_like, shape (..., time)
        At least 5 s of finite samples. Flat channels are ignored.
    fs : float
        Sampling rate in Hz.
    marks : array_like, shape (time,), optional
        1 where the energy should be high, for the AUC.
    latencies : iterable of float, optional
        In seconds. By default 2, 4, 8, ... samples, and 2 s.
    methods : iterable of str
        Designs of `design_hilbert`, and the rivals ``"sliding_fft"`` (a DFT of the latest samples
        for each output, at the same look-ahead) and ``"oaconvolve"`` (SciPy's FFT convolution with
        the ``"eeg"`` taps, on the whole array). From 20 s on, the default also has ``"fitted"``
        (``like=``) and ``"bound"``, the best filter of that latency and memory. Those two are
        fitted to each half of `x`, and scored on the other.
    workers : int
        Threads for the FIR designs. The rivals use one.

    Returns
    -------
    Tradeoff
        A row for each method and latency. ``print`` shows them as a table.

    Examples
    --------
    >>> from eegenergy.synthetic import burst_recording
    >>> result = tradeoff(burst_recording(20).x, 256, latencies=[0.0625], methods=["eeg", "window"])
    >>> result.rows[0].error < result.rows[1].error
    True
    """
    fs = checks.rate(fs)
    names = [checks.choice(name, "methods", (*_UNFITTED, *FITTED)) for name in methods]
    trial = Trial(x, fs)
    if set(names) & set(FITTED) and not trial.can_fit:
        raise ValueError(
            f"x must be at least {2 * SHORTEST_SAMPLE:g} s long to fit a filter to half of it"
        )
    return trial.measure(
        trial.all_methods if methods is _UNFITTED else names, latencies, marks, workers
    )


def shortest_latency(
    x: ArrayLike, fs: float, error: float, *, method: HilbertDesign = "eeg"
) -> float:
    """The shortest latency at which the FIR EDO is accurate enough on `x`.

    Latencies up to 2 s are tried in rising order: each even number of samples up to 32, then
    steps of 3 % to 6 %.

    Parameters
    ----------
    x : array_like, shape (..., time)
        At least 5 s of finite samples.
    fs : float
        Sampling rate in Hz.
    error : float
        The most ‖FIR − exact‖₂ / ‖exact‖₂ to accept, as a fraction.
    method : {"eeg", "window", "remez"}
        The design, from `design_hilbert`.

    Returns
    -------
    float
        Seconds, for the `latency` of `design_hilbert`.

    Examples
    --------
    >>> from eegenergy.synthetic import burst_recording
    >>> shortest_latency(burst_recording(20).x, 256, 0.05) < 0.1
    True
    """
    fs = checks.rate(fs)
    if checks.positive(error, "error") >= 1:
        raise ValueError(f"error must be a fraction below 1, such as 0.05 for 5 %, got {error}")
    trial = Trial(x, fs)
    latency, best = 2, np.inf
    while latency <= LONGEST * fs:
        fir = design_hilbert(fs, latency=latency / fs, method=method)
        best = min(best, trial.error(edo(trial.x, fir=fir)))
        if best <= error:
            return latency / fs
        latency = next_latency(latency)
    raise ValueError(
        f"no latency up to {LONGEST:g} s reaches an error of {error:g}; the best is {best:.2g}. "
        "Use the exact operator"
    )


def next_latency(samples: int) -> int:
    return samples + 2 * max(samples // 32, 1)


def _measure(
    trial: Trial, method: str, latency: float, score: Callable[[Array], float | None], workers: int
) -> TradeoffRow:
    fs = trial.fs
    if method in FITTED:
        fir, found = trial.cross_fitted(method, latency)
    else:
        fir = design_hilbert(fs, latency=latency, method=method if method in METHODS else "eeg")
    timed, compute = trial.x, partial(edo, workers=workers)
    if method == "sliding_fft":
        # Its output is that of a FIR, which gives the errors; only a short stretch is timed.
        fir = sliding_fft_filter(fir.taps.size, fir.delay, fs)
        timed, compute = trial.x[:1, : max(2**20 // fir.taps.size, 8)], partial(sliding_fft_edo)
    elif method == "oaconvolve":
        compute = partial(oaconvolve_edo)
    if method not in FITTED:
        found = compute(trial.x, fir=fir) if method == "oaconvolve" else edo(trial.x, fir=fir)
    row = TradeoffRow(
        method=method,
        latency=round(latency * fs),
        measured_latency=None,
        call_time=None,
        taps=fir.taps.size,
        multiplies=None,
        error=trial.error(found),
        median_db=trial.median_db(found),
        tone_error=_tone_error(fir, fs),
        throughput=timed.size / min(_seconds(partial(compute, timed, fir=fir)) for _ in range(3)),
        auc=score(found),
    )
    if method in RIVALS:
        return row
    waited, call_time = _watch_stream(fir, trial.x[0])
    return replace(row, measured_latency=waited, call_time=call_time, multiplies=fir.multiplies)


def _seconds(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def _watch_stream(fir: HilbertFilter, x: Array) -> tuple[int, float]:
    """Feed a running stream single samples; count those that follow one before its output comes."""
    stream = Stream("edo", 1, fir=fir)
    sample = x[:1].copy()
    call_time = float(np.median([_seconds(lambda: stream.process(sample)) for _ in range(101)]))
    stream.reset()
    fed = 2 * fir.taps.size
    produced = stream.process(np.resize(x, fed)).size
    waited = -1
    while produced <= fed:  # until the output for sample number `fed` is out
        produced += stream.process(sample).size
        waited += 1
    return waited, call_time


def _tone_error(fir: HilbertFilter, fs: float) -> float:
    # With response G, a unit tone gives 1 + (|G|² − 1)/2 and a ripple of amplitude |1 + G²|/2.
    gain = fir.response(np.geomspace(_TONES[0], min(_TONES[1], 0.4 * fs), 400))
    return float(np.sqrt((abs(gain) ** 2 - 1) ** 2 / 4 + abs(1 + gain**2) ** 2 / 8).max())
