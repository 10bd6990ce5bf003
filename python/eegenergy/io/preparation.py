"""What is done to a recording before any measure: a range of time, a reference and a notch."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._engine import checks
from .._engine.checks import Array
from .base.names import electrodes, is_electrode, microvolts_per, some_of
from .base.source import Channel, Reason, Run, warn
from .channels import Derivation, excluded, resolve_loosely

_NOTCH_WIDTH = 2.0  # Hz
_HIGHEST_HARMONIC = 500.0  # Hz, itself left out
_MOST_NOTCHES = 64
_ON_A_SAMPLE = 1e-6  # of a period; a time this near a sample is that sample's

_INTRACRANIAL = ("seeg", "ecog", "dbs")
_BODY = re.compile(
    r"e[ckmo]g|\bexg\d|\b([lr]oc|chin|leg|resp\w*|effort|breath\w*|\w*flow|snore|thor\w*|abd\w*)\b",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Preparation:
    """The arguments of `open_recording` with these names."""

    tmin: float | None = None
    tmax: float | None = None
    reference: str | Sequence[str] | None = None
    notch: float | Sequence[float] | None = None

    def time_range(self, seconds: float, fs: float) -> tuple[float, float]:
        """The start and the end, within a recording of this length."""
        tmin = 0.0 if self.tmin is None else checks.positive(self.tmin, "tmin", zero=True)
        tmax = seconds if self.tmax is None else checks.positive(self.tmax, "tmax")
        if tmin >= seconds or tmax > seconds + 0.5 / fs:
            name, time = ("tmin", tmin) if tmin >= seconds else ("tmax", tmax)
            raise ValueError(
                f"{name} must lie within the recording, which lasts {seconds:.10g} s, "
                f"got {time:.10g} s"
            )
        if tmin >= tmax:
            raise ValueError(f"tmin must be before tmax, got {tmin:.10g} s and {tmax:.10g} s")
        return tmin, min(tmax, seconds)

    def notch_frequencies(self, fs: float) -> list[float]:
        if self.notch is None:
            return []
        is_mains = isinstance(self.notch, numbers.Real | str) or not np.iterable(self.notch)
        given = [self.notch] if is_mains else list(np.ravel(self.notch))
        hertz = [checks.positive(frequency, "notch") for frequency in given]
        if not hertz or min(hertz) <= _NOTCH_WIDTH or max(hertz) >= fs / 2:
            raise ValueError(
                f"notch must lie between {_NOTCH_WIDTH:g} Hz and the Nyquist frequency, "
                f"{fs / 2:g} Hz, got {self.notch}"
            )
        if is_mains:
            multiples = math.ceil(min(_HIGHEST_HARMONIC, fs / 2) / hertz[0])
            hertz += [k * hertz[0] for k in range(2, multiples)]
        checks.integer(len(hertz), "the number of notch frequencies", 1, _MOST_NOTCHES)
        return hertz


def within(runs: Sequence[Run], tmin: float, tmax: float, fs: float) -> list[Run]:
    """The samples from `tmin` up to `tmax`, at their true times."""
    kept = []
    for run in runs:
        first, past = (math.ceil((time - run.onset) * fs - _ON_A_SAMPLE) for time in (tmin, tmax))
        first, past = max(first, 0), min(past, run.samples)
        if first < past:
            kept.append(Run(run.start + first, run.start + past, run.onset + first / fs))
    if not kept:
        raise ValueError(f"the recording has no samples from {tmin:.10g} s to {tmax:.10g} s")
    return kept


def notch_sections(hertz: Sequence[float], fs: float) -> Array | None:
    """One section for each frequency f, as ``scipy.signal.iirnotch(f, f / 2, fs)`` gives it."""
    if not hertz:
        return None
    gain = 1 / (1 + math.tan(math.pi * _NOTCH_WIDTH / fs))
    middles = (-2 * gain * math.cos(2 * math.pi * frequency / fs) for frequency in hertz)
    return np.array([[gain, middle, gain, 1, middle, 2 * gain - 1] for middle in middles])


def choose_reference(
    reference: str | Sequence[str], channels: Sequence[Channel], rows: Sequence[Derivation]
) -> tuple[list[int], list[int]]:
    """The channels whose mean is the reference, and the rows from which it is subtracted."""
    fs = channels[rows[0].indices[0]].fs
    eeg = _eeg_channels(channels, fs)
    if isinstance(reference, str) and reference.lower() == "average":
        averaged = _for_the_average(eeg, channels)
    else:
        averaged = _named([reference] if isinstance(reference, str) else reference, channels, fs)
    # Only channels that were recorded against the same electrode as these can take their mean.
    against = {_recorded_against(channels[k]) for k in averaged}
    alike = {k for k in (*eeg, *averaged) if {_recorded_against(channels[k])} == against}
    changed = [k for k, row in enumerate(rows) if row.minus is None and row.plus in alike]
    kept = [row for k, row in enumerate(rows) if k not in changed]
    if pairs := [row.label for row in kept if set(row.indices) <= set(eeg)]:
        warn(f"--reference (reference=) has no effect on bipolar pairs: {some_of(pairs)}")
    if others := [row.label for row in kept if row.label not in pairs]:
        warn(f"{some_of(others)} keep their own reference, since they do not seem to be EEG")
    return (averaged, changed) if changed else ([], [])


def _eeg_channels(channels: Sequence[Channel], fs: float | None) -> list[int]:
    """Those at this rate, good or bad. A stated type counts first, then the unit and the name."""
    signals = {
        k: channel
        for k, channel in enumerate(channels)
        if channel.fs == fs and channel.auxiliary in (None, Reason.BAD, Reason.EXCLUDED)
    }
    in_volts = {k: c for k, c in signals.items() if microvolts_per(c.unit)}
    # Readers call a channel EEG when the file gives no type, so the name can still refute that.
    possible = {
        k: c
        for k, c in (in_volts or signals).items()
        if c.kind in _INTRACRANIAL or (c.kind in ("", "eeg") and not _BODY.search(c.label))
    }
    stated = [
        k
        for k, c in possible.items()
        if c.kind or is_electrode(c.label) or c.label.upper().startswith("EEG")
    ]
    return stated if 2 * len(stated) > len(possible) else list(possible)


def _for_the_average(eeg: Sequence[int], channels: Sequence[Channel]) -> list[int]:
    """The good electrodes. None, if the file holds pairs."""
    good = [k for k in eeg if not channels[k].auxiliary]
    if len(good) < 2:
        found = some_of([channels[k].label for k in good]) or "none"
        raise ValueError(
            f"an average reference needs at least two good EEG electrodes, and found {found}; "
            "name the electrodes of the reference"
        )
    if len({_recorded_against(channels[k]) for k in good}) == 1:
        return good
    single = [k for k in good if not _recorded_against(channels[k])]
    return single if len(single) > 1 else []


def _named(names: Sequence[str], channels: Sequence[Channel], fs: float | None) -> list[int]:
    if not (isinstance(names, Sequence) and names and all(isinstance(n, str) for n in names)):
        raise TypeError(f"reference must be 'average' or the names of electrodes, got {names!r}")
    found = [each for name in names for each in resolve_loosely(name, channels)]
    for each in found:
        if each.plus is None or each.minus is not None:
            raise ValueError(f"reference must name electrodes, got the pair {each.label}")
        if reason := excluded(each.indices, channels):
            raise ValueError(f"the reference must be good, but {reason}")
        if channels[each.plus].fs != fs:
            raise ValueError(f"the reference {each.label} must have the rate of the channels")
    if len({_recorded_against(channels[each.indices[0]]) for each in found}) > 1:
        labels = some_of([each.label for each in found])
        raise ValueError(f"the electrodes of a reference must share their own, got {labels}")
    return sorted({each.indices[0] for each in found})


def _recorded_against(channel: Channel) -> str:
    """The second electrode in a label. A bare number, as in ``A-012``, is none."""
    second = electrodes(channel.label)[1]
    return second if re.search(r"[^\W\d_]", second) else ""
