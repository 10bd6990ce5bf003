"""What a short Hilbert filter costs in accuracy, measured on the user's own signal."""

from __future__ import annotations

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
from ..fir.design import METHODS, design_hilbert
from ..fir.hilbert import HilbertFilter
from ..fir.wiener import SHORTEST_SAMPLE
from ..metrics import auc
from ..operators import edo
from ..stream import Stream
from .fft_rivals import oaconvolve_edo, sliding_fft_edo, sliding_fft_filter
from .trial import FITTED, LONGEST, Choice, Trial, can_fit

RIVALS = ("sliding_fft", "oaconvolve")

_UNFITTED = (*METHODS, *RIVALS)

_TONES = (2.0, 100.0)  # Hz
_USUAL_LATENCY = 0.0625  # s, near which lengths are compared if no filter is chosen
_MEMORIES = (1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1.0, 2.0)  # s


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
    """The rows that `tradeoff` measured. ``print`` shows them as a table.

    Attributes
    ----------
    rows : tuple of TradeoffRow
        For each method and latency.
    by_length : tuple of TradeoffRow
        At the chosen latency, or else the one nearest 62 ms: each design, with memories from 31 ms
        to 2 s where it has a choice.
    max_error : float or None
        The budget that was given.
    choice : Choice or None
        The filter to use, as `fir`, with its `design`, `latency` in seconds, and error as `score`.
    """

    fs: float
    rows: tuple[TradeoffRow, ...]
    exact_auc: float | None
    by_length: tuple[TradeoffRow, ...] = ()
    max_error: float | None = None
    choice: Choice | None = None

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


def tradeoff(
    x: ArrayLike,
    fs: float,
    *,
    marks: ArrayLike | None = None,
    latencies: Iterable[float] | None = None,
    methods: Iterable[str] = _UNFITTED,
    max_error: float | None = None,
    latency: float | None = None,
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
        1 where the energy should be high, for the AUC. It too leaves out 2 s at each end.
    latencies : iterable of float, optional
        In seconds. By default 2, 4, 8, ... samples, and 2 s.
    methods : iterable of str
        Designs of `design_hilbert`, and the rivals ``"sliding_fft"`` (a DFT of the latest samples
        for each output, at the same look-ahead) and ``"oaconvolve"`` (SciPy's FFT convolution with
        the ``"eeg"`` taps, on the whole array). From 20 s on, the default also has ``"fitted"``
        (``like=``) and ``"bound"``, the best filter of that latency and memory. Those two are
        fitted to each half of `x`, and scored on the other.
    max_error : float, optional
        Also choose the design with the shortest latency within this error, a fraction. If none is
        within it, the result has no `choice`.
    latency : float, optional
        In place of `max_error`: choose the best design with this latency, in seconds.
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
    if set(names) & set(FITTED) and not can_fit(trial.x, fs):
        raise ValueError(
            f"x must be at least {2 * SHORTEST_SAMPLE:g} s long to fit a filter to half of it"
        )
    if methods is _UNFITTED and can_fit(trial.x, fs):
        names += FITTED
    choice = _choose(trial, names, max_error, latency)
    counts = (
        usual_latencies(fs)
        if latencies is None
        else [checks.samples(s, fs, "latency") for s in latencies]
    )
    if latency is not None and choice is not None and round(latency * fs) not in counts:
        counts = sorted([*counts, round(latency * fs)])

    def score(found: Array) -> float | None:
        if marks is None:
            return None
        if np.shape(marks) != found.shape[1:]:
            raise ValueError(f"marks must have shape {found.shape[1:]}, got {np.shape(marks)}")
        inner = np.asarray(marks)[trial.inner]  # the exact operator wraps around at the ends
        return float(np.median([auc(row[trial.inner], inner) for row in found]))

    exact_auc = score(trial.exact)
    rows = [_measure(trial, name, n / fs, score, workers) for name, n in product(names, counts)]
    at = min(counts, key=lambda n: abs(n / fs - _USUAL_LATENCY), default=2) / fs
    at = at if choice is None else choice.latency
    by_length = (
        _measure(trial, name, at, lambda found: None, workers, memory)
        for name in names
        if name not in RIVALS
        for memory in (_MEMORIES if name in ("eeg", *FITTED) else [None])
    )
    return Tradeoff(fs, tuple(rows), exact_auc, tuple(by_length), max_error, choice)


def usual_latencies(fs: float) -> list[int]:
    """In samples: the powers of two, and 2 s."""
    longest = round(LONGEST * fs)
    return [*(2**k for k in range(1, (longest - 1).bit_length())), longest]


def _choose(
    trial: Trial, methods: list[str], max_error: float | None, latency: float | None
) -> Choice | None:
    """A fitted filter is scored on samples that it was not fitted to, and then fitted to all."""
    designs = [name for name in methods if name in (*METHODS, "fitted")]
    if latency is not None and max_error is not None:
        raise ValueError("max_error and latency each choose the filter; give one of them")
    if not designs and (latency is not None or max_error is not None):
        raise ValueError(f"methods must have a design to choose, got {methods}")
    if latency is not None:
        choice = trial.best(designs, latency)
    elif max_error is None or (choice := trial.earliest(designs, max_error)).score > max_error:
        return None
    if choice.design != "fitted":
        return choice
    return replace(choice, fir=design_hilbert(trial.fs, latency=choice.latency, like=trial.x))


def shortest_latency(
    x: ArrayLike, fs: float, error: float, *, method: HilbertDesign = "eeg"
) -> float:
    """The shortest latency at which the FIR EDO is accurate enough on `x`.

    Latencies up to 2 s are tried in rising order: each number of samples up to 32, then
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
    best = Trial(x, fs).earliest([checks.choice(method, "method", METHODS)], error)
    if best.score > error:
        raise ValueError(
            f"no latency up to {LONGEST:g} s reaches an error of {error:g}; the best is "
            f"{best.score:.2g}. Use the exact operator"
        )
    return best.latency


def _measure(
    trial: Trial,
    method: str,
    latency: float,
    score: Callable[[Array], float | None],
    workers: int,
    memory: float | None = None,
) -> TradeoffRow:
    fs = trial.fs
    fir, found = trial.attempt("eeg" if method in RIVALS else method, latency, memory)
    timed, compute = trial.x, partial(edo, workers=workers)
    if method == "sliding_fft":
        # Its output is that of a FIR, which gives the errors; only a short stretch is timed.
        fir = sliding_fft_filter(fir.taps.size, fir.delay, fs)
        timed, compute = trial.x[:1, : max(2**20 // fir.taps.size, 8)], partial(sliding_fft_edo)
    elif method == "oaconvolve":
        compute = partial(oaconvolve_edo)
    if method in RIVALS:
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
