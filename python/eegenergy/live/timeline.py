"""The true times of a live stream's samples, and its losses, by the model in `io.base.time.model`.

A stream cannot wait to see whether lateness lasts. So samples pass at once, stamped by a steady
line, and the stamps are judged a little later:

1. Stamps are gathered in short bins. Packets, jitter and stalls only ever add lateness, so each bin
   is summed up by its least late sample: its *floor*.
2. The period is the slope between neighbouring floors, without the steps that stand out.
3. A rise of the floors that lasts is a loss. It is filled with NaN, and the line moves up to it.

A source that counts its stamps has exact ones. Once it has shown that, a loss is filled at once.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._engine.checks import Array
from ..io.base.time.model import RISE_OVER_FALL, SMALLEST_LOSS

Stamped = tuple[Array, Array]  # (channel, time) samples, and their stamps

_BIN = 0.25  # s
_FLOORS = 60  # that are kept; enough to know the period to a small part of a packet in a second
_FEWEST_FLOORS = 6  # that show the period and the jitter, and so are awaited before any verdict
_LASTS = 0.7  # s from the first raised floor to the last. The verdict then comes within 2 s.
_SCHEDULING = 0.003  # s by which a busy computer may be late for a while without any loss
_DRIFT = 0.05  # the share by which an amplifier's period may differ from the nominal one
_EXACT = 1e-6  # s; steps that agree so closely come from counting,
_PROOF = 2.0  # s, once they have done so for this long
_LONGEST_FILL = 10.0  # s; a longer gap starts a new run
_SET_BACK = 1.0  # s; and so does a longer step back


@dataclass
class _Floor:
    stamp: float
    received: int  # the samples before it that came
    lost: int  # and those that did not
    packet: float  # the samples that came together, on average over its bin


@dataclass
class _Line:
    """The times of a run: origin + period × the samples before, lost ones too."""

    period: float
    origin: float = np.inf
    received: int = 0
    lost: int = 0
    shift: float = 0.0  # which keeps a run that was set back after the one before it

    @property
    def samples(self) -> int:
        return self.received + self.lost


@dataclass
class _Steps:
    """The evidence that a source counts its stamps, and so that they are exact."""

    latest: float = 0.0
    equal: int = 0  # steps in a row, up to the latest

    @property
    def are_exact(self) -> bool:
        return self.equal * self.latest >= _PROOF

    def add(self, steps: Array) -> None:
        if len(steps):
            unequal = np.flatnonzero(abs(np.diff(steps, prepend=self.latest)) >= _EXACT)
            equal = len(steps) - 1 - unequal[-1] if len(unequal) else self.equal + len(steps)
            self.latest, self.equal = float(steps[-1]), int(equal)

    def lost_between(self, last: float, stamps: Array) -> int:
        """The samples missing before the first stamp, if exact stamps show them for certain."""
        if not self.are_exact:
            return 0
        gap = stamps[0] - last
        lost = round(gap / self.latest) - 1
        if len(stamps) > 1:  # after a stall, the next stamps would crowd together
            goes_on = abs(stamps[1] - stamps[0] - self.latest) < _EXACT
        else:
            goes_on = abs(gap - (lost + 1) * self.latest) < _EXACT
        return lost if lost > 0 and goes_on else 0


class Timeline:
    def __init__(self, fs: float) -> None:
        self.dropped = 0
        self._nominal = 1 / fs
        self._published = -np.inf  # the latest stamp that was given out
        self.restart()

    def restart(self) -> None:
        """The next sample starts a new run."""
        self._line, self._steps = _Line(self._nominal), _Steps()
        self._floors: deque[_Floor] = deque(maxlen=_FLOORS)
        self._bin: list[Array] = []  # the stamps since the last floor
        self._last: float | None = None  # the latest stamp that came

    def pieces(self, x: Array, stamps: Array, correction: float = 0.0) -> Iterator[Stamped | None]:
        """The samples with their times, NaN for those that were lost, and None where a run ends.

        `correction` takes the stamps to this computer's clock. The times always rise.
        """
        while len(stamps):
            if self._last is not None and not -_SET_BACK < stamps[0] - self._last < _LONGEST_FILL:
                self.dropped += max(round((stamps[0] - self._last) / self._line.period) - 1, 0)
                self.restart()
                yield None
            line, lost = self._line, 0
            if self._last is None:
                behind = self._published + line.period - stamps[0] - correction
                line.shift = behind if behind > _SET_BACK else 0.0
            else:
                lost = self._steps.lost_between(self._last, stamps)
            if self._bin and stamps[0] >= self._bin[0][0] + _BIN:
                self._close_bin()
                lost += _judge(line, self._floors, self._nominal)
            if lost:
                yield np.full((len(x), lost), np.nan), self._times(lost, correction)
                line.lost += lost
                self.dropped += lost
            count = self._take(stamps, lost)
            yield x[:, :count], self._times(count, correction)
            line.received += count
            x, stamps = x[:, count:], stamps[count:]

    def _times(self, count: int, correction: float) -> Array:
        """The line at the next samples. Where it has fallen, half steps wait for it."""
        line = self._line
        ahead = line.period * np.arange(count)
        start = line.origin + line.period * line.samples + line.shift
        times = np.maximum(start + correction + ahead, self._published + (ahead + line.period) / 2)
        self._published = float(times[-1])
        return np.asarray(times)

    def _take(self, stamps: Array, lost: int) -> int:
        """Add stamps to the bin, up to its end or a step that needs a look. Returns how many."""
        line, steps = self._line, np.diff(stamps)
        bin_start = self._bin[0][0] if self._bin else stamps[0]
        stops = (stamps[1:] >= bin_start + _BIN) | (steps <= -_SET_BACK)
        if self._steps.are_exact:
            stops |= abs(steps - self._steps.latest) >= _EXACT
        count = int(np.argmax(stops)) + 1 if stops.any() else len(stamps)
        stamps, steps = stamps[:count], steps[: count - 1]
        if self._last is not None and not (lost and self._steps.are_exact):
            steps = np.concatenate([[stamps[0] - self._last], steps])
        self._steps.add(steps)
        origins = stamps - line.period * (line.samples + np.arange(count))
        line.origin = float(
            origins[0] if self._steps.are_exact else min(line.origin, origins.min())
        )
        if lost and self._bin:  # a loss of an exact source must not lie within a bin
            self._close_bin(lost)
        self._bin.append(stamps)
        self._last = float(stamps[-1])
        return count

    def _close_bin(self, lost_since: int = 0) -> None:
        line, stamps, self._bin = self._line, np.concatenate(self._bin), []
        least = int(np.argmin(stamps - line.period * np.arange(len(stamps))))
        packets = 1 + np.count_nonzero(np.diff(stamps) > line.period / 2)
        received = line.received - len(stamps) + least
        self._floors.append(
            _Floor(stamps[least], received, line.lost - lost_since, len(stamps) / packets)
        )


def _judge(line: _Line, floors: deque[_Floor], nominal: float) -> int:
    """Fit the line to the floors, and return the samples whose loss has now become clear."""
    stamps, received, lost, packets = np.transpose(
        [(f.stamp, f.received, f.lost, f.packet) for f in floors]
    )
    if len(floors) < _FEWEST_FLOORS:
        line.origin = stamps[-1] - line.period * (received[-1] + lost[-1])
        return 0
    line.period, jitter = _period_and_jitter(np.diff(stamps), np.diff(received), nominal)
    least = max(SMALLEST_LOSS, np.median(packets) / 2) * line.period  # packets are lost whole
    least = max(least, _SCHEDULING, RISE_OVER_FALL * jitter)
    origins, newly_lost = stamps - line.period * (received + lost), 0
    lasting = np.minimum.accumulate(origins[::-1])[::-1]
    trusted = len(floors)  # the floors from here on await their verdict
    for k in np.flatnonzero(np.diff(lasting) > least) + 1:
        middle = (k + len(floors) + 1) // 2
        is_catching_up = origins[k:middle].min() - lasting[k] > least
        if stamps[-1] - stamps[k] < _LASTS or is_catching_up:
            trusted = int(k)
            break
        count = round((lasting[k] - lasting[k - 1]) / line.period)
        newly_lost += count
        for floor in list(floors)[k:]:
            floor.lost += count
    line.origin = lasting[max(min(trusted - 1, len(floors) - 3), 0)] - newly_lost * line.period
    return newly_lost


def _period_and_jitter(steps: Array, samples: Array, nominal: float) -> tuple[float, float]:
    """From the steps between floors, in seconds and in samples."""
    slopes = steps / samples
    likely = abs(slopes / nominal - 1) < _DRIFT
    period = np.median(slopes[likely] if likely.mean() > 0.25 else slopes)
    errors = steps - period * samples
    # Three times the usual fall is about the largest, and a stall's one large fall does not move
    # it. Few falls may all be small by chance, and so count for more.
    falls = -errors[errors <= 0]
    jitter = 3 * np.median(falls) * (1 + _FEWEST_FLOORS / len(steps)) if len(falls) else 0.0
    usual = abs(errors) <= max(jitter, _SCHEDULING)
    if usual.any():
        period = steps[usual].sum() / samples[usual].sum()
    return float(np.clip(period, nominal / 2, 2 * nominal)), float(jitter)
