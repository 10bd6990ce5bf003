"""Artefacts in the EEG of newborns, by the rules of NEURAL (O'Toole and Boylan 2017)."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .. import _core
from .._engine import checks
from .._engine.checks import Array
from .._engine.drive import Chunked, in_blocks
from .._engine.notices import warn
from .._engine.stored import StoredResult
from ..fir.design import design_hilbert
from ..prefilter import settling
from .electrodes import warn_of_loose_electrodes
from .events import FLAT_ELECTRODE, Artefacts
from .intervals import Intervals
from .stretches import EqualStretches, Stretches

SCOPES = ("all", "channel")

_ENVELOPE_BAND = (0.1, 40.0)  # Hz, as published
_ENVELOPE_LATENCY = 20.0  # s; two cycles of the low edge
_LONGEST_LOOKAHEAD = 5e5  # samples, within the limit on a filter's taps
_SAMPLES_FOR_SCALE = 10_000
_FAR_BELOW = 100  # times; the range of EEG in µV is never so far below the limit on a jump
_NEVER = 1 << 60  # more samples than any recording has


@dataclass(frozen=True)
class ArtefactRules(StoredResult):
    """The limits that mark an artefact. The defaults are published for infants under 32 weeks.

    A limit of None turns its rule off. A collar is a margin in seconds, added on both sides.

    Parameters
    ----------
    zeros : float
        Seconds of exact zeros, which an impedance check leaves.
    amplitude, amplitude_collar : float
        The envelope of 0.1–40 Hz in µV, and seconds.
    flat, flat_collar : float
        Seconds at one value, and seconds.
    jump, jump_collar : float
        The step from one sample to the next in µV, and seconds.
    scope : {"all", "channel"}
        Whether a detector leaves marked time out of all channels, as published, or only out of the
        one in which it was found. A flat electrode always counts for its own pairs alone.

    Examples
    --------
    >>> ArtefactRules(jump=300, scope="channel").amplitude
    1500.0
    """

    zeros: float | None = 1.0
    amplitude: float | None = 1500.0
    amplitude_collar: float = 10.0
    flat: float | None = 0.1
    flat_collar: float = 0.5
    jump: float | None = 200.0
    jump_collar: float = 0.5
    scope: Literal["all", "channel"] = "all"

    def __post_init__(self) -> None:
        checks.choice(self.scope, "scope", SCOPES)
        for name in (field.name for field in fields(self) if field.name != "scope"):
            value, is_collar = getattr(self, name), name.endswith("collar")
            if value is not None or is_collar:
                checks.positive(value, name, zero=is_collar, high=1e9)


def chosen_rules(artefacts: object) -> ArtefactRules | None:
    if isinstance(artefacts, ArtefactRules):
        return artefacts
    if not isinstance(artefacts, bool | np.bool_):
        raise TypeError(f"artefacts must be True, False or ArtefactRules, got {artefacts!r}")
    return ArtefactRules() if artefacts else None


class ArtefactFinder:
    """Finds the artefacts of recordings with the same channels, each in two passes."""

    def __init__(self, channels: int, fs: float, rules: ArtefactRules, workers: int | None) -> None:
        self._channels, self._fs, self._rules = channels, fs, rules
        if rules.amplitude is not None:
            self._envelope = Chunked(_envelope(fs), channels, workers=workers)

    def __call__(
        self,
        first_pass: Iterable[Array],
        second_pass: Iterable[Array],
        flat_electrodes: Callable[[], Intervals] | None = None,
    ) -> Artefacts:
        """`flat_electrodes` is asked after the first pass. Until the end, times are in samples."""
        fs, rules = self._fs, self._rules
        zeros, flats, jumps, length = self._scan(first_pass)

        def widened(marks: Intervals, collar: float) -> Intervals:
            start, stop = marks.onset - collar, marks.onset + marks.duration + collar
            return Intervals.between(
                np.maximum(start, 0), np.minimum(stop, length), marks.channel
            ).merged()

        impedance = widened(zeros, 1)
        large = self._large(blanked(second_pass, impedance))
        large = widened(large, round(rules.amplitude_collar * fs))
        taken = impedance.merged(large)
        # Each rule passes over the time that the rules before it have marked.
        electrodes = flat_electrodes() if flat_electrodes else Intervals.none()
        electrodes = electrodes.without(impedance.merged(flats))
        flats = flats.without(taken)
        flats = flats.where(flats.duration >= equal_samples(rules.flat, fs, 2))
        # The published rule marks the steps of zero, which are one fewer than the equal samples.
        flats = Intervals(flats.onset, flats.duration - 1, flats.channel)
        found = [
            impedance,
            large,
            widened(flats, round(rules.flat_collar * fs)),
            widened(jumps.without(widened(taken, 1)), round(rules.jump_collar * fs)),
            widened(electrodes, round(rules.flat_collar * fs)),
        ]
        in_seconds = [Intervals(p.onset / fs, p.duration / fs, p.channel) for p in found]
        return Artefacts._of_reasons(in_seconds, length / fs)

    def _scan(self, blocks: Iterable[Array]) -> tuple[Intervals, Intervals, Intervals, int]:
        """The first pass: the zeros, the flat stretches, the jumps, and the number of samples."""
        fs, rules = self._fs, self._rules
        zeros = Stretches(self._channels, equal_samples(rules.zeros, fs, 1))
        flats = EqualStretches(self._channels, equal_samples(rules.flat, fs, 2))
        jumps, last, length = Stretches(self._channels), None, 0
        for block in (block for block in blocks if block.size):
            flats.add(block)
            zeros.add(block == 0)
            with np.errstate(invalid="ignore"):
                steps = np.subtract(block[:, 1:], block[:, :-1], dtype=np.float64)
                if last is not None:
                    jumps.add(abs(block[:, :1] - last) > (rules.jump or np.inf))
                jumps.add(np.abs(steps, out=steps) > (rules.jump or np.inf))
            last, length = block[:, -1:].astype(np.float64), length + block.shape[1]
        return (
            Intervals.between(*zeros.finish()),
            Intervals.between(*flats.finish()),
            Intervals.between(*jumps.finish()),
            length,
        )

    def _large(self, blocks: Iterable[Array]) -> Intervals:
        above = Stretches(self._channels)
        if (limit := self._rules.amplitude) is not None:
            for envelope in self._envelope.over(blocks):
                above.add(envelope > limit)
        return Intervals.between(*above.finish())

    def to_blank(self, found: Artefacts) -> Intervals:
        """The samples that a detector must not see."""
        marks = found.merged()
        if self._rules.scope == "all":
            shared = found.where(found.reason != FLAT_ELECTRODE)
            times = Intervals(shared.onset, shared.duration, np.zeros_like(shared.channel)).merged()
            marks = marks.merged(Intervals.everywhere(*times.of_channel(0), self._channels))
        return Intervals(
            (marks.onset * self._fs).round(), (marks.duration * self._fs).round(), marks.channel
        )


def equal_samples(seconds: float | None, fs: float, extra: int) -> int:
    """The samples in a row that a rule asks for: so many seconds, and `extra` more."""
    return _NEVER if seconds is None else math.ceil(seconds * fs - 1e-9) + extra


def _envelope(fs: float) -> _core.Recipe:
    """The envelope of the amplitude rule. Its filters reset after a gap."""
    butter: Any = scipy.signal.butter
    low, high = min(_ENVELOPE_BAND[0], fs / 8), min(_ENVELOPE_BAND[1], fs / 2)
    sections = [butter(2, low, "highpass", fs=fs, output="sos")]
    if high < fs / 2:
        sections.append(butter(5, high, fs=fs, output="sos"))
    sos, recipe = np.vstack(sections), _core.Recipe()
    recipe.filter(sos.tolist())
    recipe.filter_backward(sos.tolist(), settling(sos, 1e-6))
    recipe.zero_missing()
    latency = min(_ENVELOPE_LATENCY, _LONGEST_LOOKAHEAD / fs)
    fir = design_hilbert(fs, latency=latency, band=(low, high))
    recipe.analytic(fir._spec, _core.Combine.magnitude)
    return recipe


def blanked(blocks: Iterable[Array], marks: Intervals) -> Iterator[Array]:
    """The blocks, with NaN in the marked samples."""
    start, seen = marks.onset.astype(np.int64), 0
    stop = start + marks.duration.astype(np.int64)
    for block in blocks:
        within = np.flatnonzero((start < seen + block.shape[1]) & (stop > seen))
        clean = block.astype(np.float64) if within.size else block
        for k in within:
            clean[marks.channel[k], max(start[k] - seen, 0) : stop[k] - seen] = np.nan
        seen += block.shape[1]
        yield clean


def _warn_of_volts(rows: Array, rules: ArtefactRules) -> None:
    limits = [limit for limit in (rules.jump, rules.amplitude) if limit is not None]
    some = rows[:, :: rows.shape[1] // _SAMPLES_FOR_SCALE + 1].astype(np.float64)
    known = np.isfinite(some)
    ranges = some.max(1, initial=-np.inf, where=known) - some.min(1, initial=np.inf, where=known)
    if limits and (ranges > 0).any() and np.median(ranges[ranges > 0]) < min(limits) / _FAR_BELOW:
        warn(
            "the data look like volts or millivolts, but the limits on amplitude and jumps expect "
            "microvolts (µV); scale them (volts by 1e6)"
        )


def find_artefacts(
    x: ArrayLike,
    fs: float,
    *,
    rules: ArtefactRules | None = None,
    labels: Sequence[str] | None = None,
    workers: int | None = None,
) -> Artefacts:
    """Find impedance checks, high amplitudes, flat stretches and jumps in the EEG of a newborn.

    Parameters
    ----------
    x : array_like, shape (channels, time) or (time,)
        In µV. The published limits are for bipolar derivations.
    fs : float
        Sampling rate in Hz.
    rules : ArtefactRules, optional
        Limits to use in place of the published ones.
    labels : sequence of str, optional
        Names such as ``"F4"`` or ``"F4-C4"``. With them, an electrode that seems loose, or a
        derivation that seems shorted, gets a warning.
    workers : int, optional
        The most threads to use.

    Returns
    -------
    Artefacts
        Onsets and durations in seconds, each with its channel and reason.

    Examples
    --------
    >>> from eegenergy.synthetic import burst_recording
    >>> x = burst_recording(60, n_channels=2).x
    >>> x[1, 2560:] += 400
    >>> found = find_artefacts(x, 256)
    >>> found.channel, found.onset.round(1), found.reason.tolist()
    (array([1]), array([9.5]), ['jump'])

    References
    ----------
    O'Toole and Boylan (2017). NEURAL: quantitative features for newborn EEG using Matlab.
    arXiv:1704.05694.
    """
    rows, fs = checks.channels_by_time(x), checks.rate(fs)
    if labels is not None:
        if len(labels) != len(rows):
            raise ValueError(f"labels must name {len(rows)} channels, got {len(labels)}")
        warn_of_loose_electrodes([in_blocks(rows)], fs, labels, np.eye(len(rows)), labels, workers)
    rules = chosen_rules(rules or True) or ArtefactRules()
    _warn_of_volts(rows, rules)
    finder = ArtefactFinder(len(rows), fs, rules, workers)
    return finder(in_blocks(rows), in_blocks(rows))
