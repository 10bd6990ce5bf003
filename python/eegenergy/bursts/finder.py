"""Applies the rules for artefacts to a recording, block by block."""

from __future__ import annotations

import functools
import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from operator import itemgetter

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._engine import checks
from .._engine.checks import Array
from .._engine.drive import Chunked, channels_at_once, in_blocks
from .._engine.notices import warn
from .._engine.samples import Block, Samples
from ..fir.design import design_hilbert
from ..prefilter import one_sided_butterworth, settling
from .artefacts import ArtefactRules, chosen_rules
from .electrodes import ElectrodeCheck
from .events import FLAT_ELECTRODE, Artefacts
from .intervals import Intervals
from .stretches import EqualStretches, StretchesBeyond

_ENVELOPE_BAND = (0.1, 40.0)  # Hz, as published
_ENVELOPE_LATENCY = 20.0  # s; two cycles of the low edge
_LONGEST_LOOKAHEAD = 5e5  # samples, within the limit on a filter's taps
_SAMPLES_FOR_SCALE = 10_000
_FAR_BELOW = 100  # times; the range of EEG in µV is never so far below the limit on a jump
_NEVER = 1 << 60  # more samples than any recording has

# Each block as it was recorded, and after any notch. The rules on equal samples need the first.
Versions = Iterable[tuple[Block, Block]]


class ArtefactFinder:
    """Finds the artefacts of recordings with the same channels. Times are in samples within it."""

    def __init__(self, channels: int, fs: float, rules: ArtefactRules, workers: int | None) -> None:
        self._channels, self._fs, self._rules = channels, fs, rules
        self._together = channels  # the channels whose envelope is computed in one pass
        if rules.amplitude is not None:
            self._together = min(channels, channels_at_once(_envelope(fs).state))
            self._envelope = Chunked(_envelope(fs), self._together, workers=workers)

    def __call__(
        self,
        blocks: Versions,
        again: Callable[[], Iterable[Block]],
        flat_electrodes: Callable[[], Intervals] = Intervals.none,
    ) -> Artefacts:
        """One pass serves all rules. Very many channels are read `again` for their envelopes.

        `flat_electrodes` is asked after the first pass.
        """
        scan = _Scan(self._channels, self._fs, self._rules)
        large = self._large(scan.without_zeros(blocks, self._together), 0)
        impedance = _widened(Intervals.between(*scan.zeros.finish()), 1, scan.samples)
        for group in range(self._together, self._channels, self._together):
            first = min(group, self._channels - self._together)  # the last group is full too
            own = map(itemgetter(slice(first, first + self._together)), again())
            marks = replace(impedance, channel=impedance.channel - first)
            marks = marks.where((marks.channel >= 0) & (marks.channel < self._together))
            large = large.merged(self._large(blanked(own, marks), first))
        return self._with_collars(scan, impedance, large, flat_electrodes())

    def _large(self, blocks: Iterable[Block], first_channel: int) -> Intervals:
        above, limit = StretchesBeyond(self._rules.amplitude), self._rules.amplitude
        for envelope in blocks if limit is None else self._envelope.over(blocks):
            above.add(np.asarray(envelope))
        start, stop, channel = above.finish()
        return Intervals.between(start, stop, channel + first_channel)

    def _with_collars(
        self, scan: _Scan, impedance: Intervals, large: Intervals, electrodes: Intervals
    ) -> Artefacts:
        """Each rule passes over the time that the rules before it have marked."""
        fs, rules = self._fs, self._rules

        def widened(marks: Intervals, collar: float) -> Intervals:
            return _widened(marks, round(collar * fs), scan.samples)

        flats = Intervals.between(*scan.flats.finish())
        jumps = Intervals.between(*scan.jumps.finish()).merged()
        large = widened(large, rules.amplitude_collar)
        taken = impedance.merged(large)
        electrodes = electrodes.without(impedance.merged(flats))
        flats = flats.without(taken)
        flats = flats.where(flats.duration >= equal_samples(rules.flat, fs, 2))
        # The published rule marks the steps of zero, which are one fewer than the equal samples.
        flats = Intervals(flats.onset, flats.duration - 1, flats.channel)
        found = [
            impedance,
            large,
            widened(flats, rules.flat_collar),
            widened(jumps.without(_widened(taken, 1, scan.samples)), rules.jump_collar),
            widened(electrodes, rules.flat_collar),
        ]
        in_seconds = [Intervals(p.onset / fs, p.duration / fs, p.channel) for p in found]
        return Artefacts._of_reasons(in_seconds, scan.samples / fs)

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


class _Scan:
    """The zeros, the flat stretches and the jumps of one recording."""

    def __init__(self, channels: int, fs: float, rules: ArtefactRules) -> None:
        shortest = equal_samples(rules.zeros, fs, 1)
        self.zeros = EqualStretches(channels, shortest, only_zeros=True)
        self.flats = EqualStretches(channels, equal_samples(rules.flat, fs, 2))
        self.jumps = StretchesBeyond(rules.jump, of_steps=True)
        self.samples = 0
        self._lag = 0 if rules.zeros is None else shortest + 1

    def without_zeros(self, blocks: Versions, rows: int) -> Iterator[Block]:
        """Scan the blocks, and pass on their first rows with NaN for each impedance check.

        A block waits until enough has followed it to tell whether it ends in such a check.
        """
        waiting: deque[tuple[int, Array]] = deque()
        for recorded, filtered in blocks:
            signal = np.asarray(filtered)
            for stretches in (self.zeros, self.flats):
                stretches.add(signal if recorded is filtered else recorded)
            self.jumps.add(signal)
            waiting.append((self.samples, signal[:rows]))
            self.samples += signal.shape[1]
            while waiting and waiting[0][0] + waiting[0][1].shape[1] + self._lag <= self.samples:
                yield self._blanked(*waiting.popleft())
        yield from (self._blanked(first, block) for first, block in waiting)

    def _blanked(self, first: int, block: Array) -> Block:
        if not (known := [zeros for zeros in self.zeros.since(first) if zeros[2] < len(block)]):
            return block
        return blank(block, first, _widened(Intervals.between(*np.transpose(known)), 1, math.inf))


def _widened(marks: Intervals, collar: float, length: float) -> Intervals:
    start, stop = marks.onset - collar, marks.onset + marks.duration + collar
    return Intervals.between(np.maximum(start, 0), np.minimum(stop, length), marks.channel).merged()


def equal_samples(seconds: float | None, fs: float, extra: int) -> int:
    """The samples in a row that a rule asks for: so many seconds, and `extra` more."""
    return _NEVER if seconds is None else math.ceil(seconds * fs - 1e-9) + extra


@functools.lru_cache(maxsize=8)
def _envelope(fs: float) -> _core.Recipe:
    """The envelope of the amplitude rule. Its filters reset after a gap."""
    low, high = min(_ENVELOPE_BAND[0], fs / 8), min(_ENVELOPE_BAND[1], fs / 2)
    sections = [one_sided_butterworth(2, low, fs, high_pass=True)]
    if high < fs / 2:
        sections.append(one_sided_butterworth(5, high, fs))
    sos, recipe = np.vstack(sections), _core.Recipe()
    recipe.filter(sos.tolist())
    recipe.filter_backward(sos.tolist(), settling(sos, 1e-6))
    recipe.zero_missing()
    latency = min(_ENVELOPE_LATENCY, _LONGEST_LOOKAHEAD / fs)
    fir = design_hilbert(fs, latency=latency, band=(low, high))
    recipe.analytic(fir._spec, _core.Combine.magnitude)
    return recipe


def blank(block: Block, first: int, marks: Intervals) -> Block:
    """The block that starts at sample `first`, with NaN where these merged marks lie."""
    start, stop = marks.onset - first, marks.onset + marks.duration - first
    if not (within := (start < block.shape[1]) & (stop > 0)).any():
        return block
    blanks = np.column_stack([start[within], stop[within], marks.channel[within]]).astype(np.int64)
    return replace(block if isinstance(block, Samples) else Samples.of(block), blanks=blanks)


def blanked(blocks: Iterable[Block], marks: Intervals) -> Iterator[Block]:
    first = 0
    for block in blocks:
        yield blank(block, first, marks)
        first += block.shape[1]


def unfiltered(rows: Array) -> Versions:
    return ((block, block) for block in in_blocks(rows))


def artefacts_of(rows: Array, finder: ArtefactFinder) -> Artefacts:
    """Those of a whole (channel, time) array."""
    return finder(unfiltered(rows), lambda: in_blocks(rows))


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
        electrodes = ElectrodeCheck(fs, labels, np.eye(len(rows)), labels, workers)
        for block in in_blocks(rows):
            electrodes.add(block)
        electrodes.finish()
    rules = chosen_rules(rules or True) or ArtefactRules()
    _warn_of_volts(rows, rules)
    return artefacts_of(rows, ArtefactFinder(len(rows), fs, rules, workers))
