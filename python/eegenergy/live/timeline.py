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

Piece = tuple[Array, Array]  # (channel, time) samples, and their stamps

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


class Timeline:
    def __init__(self, fs: float) -> None:
        self.dropped = 0
        self._nominal = 1 / fs
        self._published = -np.inf  # the latest stamp that was given out
        self.restart()

    def restart(self) -> None:
        """The next sample starts a new run."""
        self._period, self._received, self._lost = self._nominal, 0, 0
        self._floors: deque[_Floor] = deque(maxlen=_FLOORS)
        self._bin: list[Array] = []
        self._origin = np.inf  # the line is origin + period × the samples before, lost ones too
        self._last: float | None = None
        self._step, self._exact_steps = 0.0, 0  # the latest step, and how many in a row were equal
        self._shift = 0.0  # which keeps a run that was set back after the one before it

    def pieces(self, x: Array, stamps: Array, correction: float = 0.0) -> Iterator[Piece | None]:
        """The samples with their times, NaN for those that were lost, and None where a run ends.

        `correction` takes the stamps to this computer's clock. The times always rise.
        """
        while len(stamps):
            if self._last is not None and not -_SET_BACK < stamps[0] - self._last < _LONGEST_FILL:
                self.dropped += max(round((stamps[0] - self._last) / self._period) - 1, 0)
                self.restart()
                yield None
            if self._last is None:
                self._shift = max(self._published + self._period - stamps[0] - correction, 0)
                self._shift = self._shift if self._shift > _SET_BACK else 0.0
            lost = self._lost_from_exact(stamps)
            if self._bin and stamps[0] >= self._bin[0][0] + _BIN:
                self._close_bin()
                lost += self._judge()
            if lost:
                yield np.full((len(x), lost), np.nan), self._times(lost, correction)
                self._lost, self.dropped = self._lost + lost, self.dropped + lost
            count = self._take(stamps, lost)
            yield x[:, :count], self._times(count, correction)
            self._received += count
            x, stamps = x[:, count:], stamps[count:]

    def _times(self, count: int, correction: float) -> Array:
        """The line at the next samples. Where it has fallen, half steps wait for it."""
        ahead = self._period * np.arange(count)
        start = self._origin + self._period * (self._received + self._lost) + self._shift
        times = np.maximum(start + correction + ahead, self._published + (ahead + self._period) / 2)
        self._published = float(times[-1])
        return np.asarray(times)

    def _lost_from_exact(self, stamps: Array) -> int:
        """The samples missing before the first stamp, if exact stamps show them for certain."""
        if self._last is None or not self._is_exact():
            return 0
        gap = stamps[0] - self._last
        lost = round(gap / self._step) - 1
        if len(stamps) > 1:  # after a stall, the next stamps would crowd together
            goes_on = abs(stamps[1] - stamps[0] - self._step) < _EXACT
        else:
            goes_on = abs(gap - (lost + 1) * self._step) < _EXACT
        return lost if lost > 0 and goes_on else 0

    def _is_exact(self) -> bool:
        return self._exact_steps * self._step >= _PROOF

    def _take(self, stamps: Array, lost: int) -> int:
        """Add stamps to the bin, up to its end or a step that needs a look. Returns how many."""
        steps = np.diff(stamps)
        bin_start = self._bin[0][0] if self._bin else stamps[0]
        stops = (stamps[1:] >= bin_start + _BIN) | (steps <= -_SET_BACK)
        if self._is_exact():
            stops |= abs(steps - self._step) >= _EXACT
        count = int(np.argmax(stops)) + 1 if stops.any() else len(stamps)
        stamps, steps = stamps[:count], steps[: count - 1]
        if self._last is not None and not (lost and self._is_exact()):
            steps = np.concatenate([[stamps[0] - self._last], steps])
        if len(steps):
            unequal = np.flatnonzero(abs(np.diff(steps, prepend=self._step)) >= _EXACT)
            equal = len(steps) - 1 - unequal[-1] if len(unequal) else self._exact_steps + len(steps)
            self._step, self._exact_steps = float(steps[-1]), int(equal)
        origins = stamps - self._period * (self._received + self._lost + np.arange(count))
        self._origin = float(origins[0] if self._is_exact() else min(self._origin, origins.min()))
        if lost and self._bin:  # a loss of an exact source must not lie within a bin
            self._close_bin(lost)
        self._bin.append(stamps)
        self._last = float(stamps[-1])
        return count

    def _close_bin(self, lost_since: int = 0) -> None:
        stamps, self._bin = np.concatenate(self._bin), []
        least = int(np.argmin(stamps - self._period * np.arange(len(stamps))))
        packets = 1 + np.count_nonzero(np.diff(stamps) > self._period / 2)
        received = self._received - len(stamps) + least
        self._floors.append(
            _Floor(stamps[least], received, self._lost - lost_since, len(stamps) / packets)
        )

    def _judge(self) -> int:
        """Fit the line to the floors, and return the samples whose loss has now become clear."""
        floors = self._floors
        stamps, received, lost, packets = np.transpose(
            [(f.stamp, f.received, f.lost, f.packet) for f in floors]
        )
        if len(floors) < _FEWEST_FLOORS:
            self._origin = stamps[-1] - self._period * (received[-1] + lost[-1])
            return 0
        self._period, jitter = _period_and_jitter(np.diff(stamps), np.diff(received), self._nominal)
        least = max(SMALLEST_LOSS, np.median(packets) / 2) * self._period  # packets are lost whole
        least = max(least, _SCHEDULING, RISE_OVER_FALL * jitter)
        origins, newly_lost = stamps - self._period * (received + lost), 0
        lasting = np.minimum.accumulate(origins[::-1])[::-1]
        trusted = len(floors)  # the floors from here on await their verdict
        for k in np.flatnonzero(np.diff(lasting) > least) + 1:
            middle = (k + len(floors) + 1) // 2
            is_catching_up = origins[k:middle].min() - lasting[k] > least
            if stamps[-1] - stamps[k] < _LASTS or is_catching_up:
                trusted = int(k)
                break
            count = round((lasting[k] - lasting[k - 1]) / self._period)
            newly_lost += count
            for floor in list(floors)[k:]:
                floor.lost += count
        self._origin = (
            lasting[max(min(trusted - 1, len(floors) - 3), 0)] - newly_lost * self._period
        )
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
