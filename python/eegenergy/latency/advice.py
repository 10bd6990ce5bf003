"""The filter to use: the best of all designs at a latency, or the earliest within an error."""

from dataclasses import dataclass

from .._engine.checks import Array
from ..fir import Fir, HilbertFilter, design_hilbert, design_rhythm
from ..fir.design import METHODS
from ..operators import edo
from .measure import LONGEST, Trial, next_latency
from .rhythm import RhythmTradeoff

GOOD_CORRELATION = 0.95


@dataclass(frozen=True)
class Choice:
    design: str
    fir: Fir
    latency: float  # s
    score: float  # the error of the EDO, or the correlation of a rhythm's envelope


def best_design(trial: Trial, latency: float) -> Choice:
    """A fitted filter is scored on samples that it was not fitted to, and then fitted to all."""
    fs = trial.fs
    firs: dict[str, HilbertFilter] = {
        name: design_hilbert(fs, latency=latency, method=name) for name in METHODS
    }
    errors = {name: trial.error(edo(trial.x, fir=fir)) for name, fir in firs.items()}
    if trial.can_fit:
        errors["fitted"] = trial.error(trial.cross_fitted("fitted", latency)[1])
    name = min(errors, key=errors.__getitem__)
    fir = firs.get(name) or design_hilbert(fs, latency=latency, like=trial.x)
    return Choice(name, fir, round(latency * fs) / fs, errors[name])


def earliest_design(trial: Trial, error: float) -> Choice:
    """Doubles the latency until it is enough, then tries the steps below that in rising order."""
    fs = trial.fs
    longest, low, high = round(LONGEST * fs), 0, 2
    while (found := best_design(trial, high / fs)).score > error:
        if high >= longest:
            raise ValueError(
                f"no latency up to {LONGEST:g} s reaches an error of {100 * error:g} %; at that "
                f"latency it is {100 * found.score:.2g} %. Use the exact operator"
            )
        low, high = high, min(2 * high, longest)
    while (low := next_latency(low)) < high:
        if (earlier := best_design(trial, low / fs)).score <= error:
            return earlier
    return found


def earliest_rhythm(result: RhythmTradeoff, x: Array, fs: float) -> Choice:
    """The shortest measured delay with a good envelope, or else the best envelope."""
    rows = [row for row in result.rows if row.method != "two filters"]
    good = [row for row in rows if row.correlation >= GOOD_CORRELATION and row.delay >= 0]
    row = max(rows, key=lambda row: row.correlation)
    row = min(good, key=lambda row: (row.delay, -row.correlation), default=row)
    like = x if row.method == "fitted" else None
    fir = design_rhythm(fs, result.band, delay=row.delay, like=like)
    return Choice(row.method, fir, row.delay, row.correlation)
