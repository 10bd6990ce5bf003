"""Finds lost samples and broken clocks in the stamps of a live stream."""

from collections.abc import Iterator

import numpy as np

from .._engine.checks import Array

_LONGEST_FILL = 10.0  # s; a longer gap starts a new run
_LEARNING, _UNTIL_THEN = 0.5, 0.1  # s in which the jitter is not yet known, and the limit meanwhile
_FORGETS_IN = 60.0  # s


class Timeline:
    """A stream cannot wait to see whether a jump lasts. But jitter goes both ways and losses only
    one, so a stamp counts as late when it is well beyond the most that any has been early.
    """

    def __init__(self, fs: float) -> None:
        self.dropped = 0
        self._fs, self._seen, self._jitter = fs, 0, 0.0
        self._last: float | None = None

    def restart(self) -> None:
        self._last = None

    def pieces(self, x: Array, stamps: Array) -> Iterator[tuple[Array, Array] | None]:
        """The samples and stamps, with NaN for those that were lost, and None where a run ends."""
        period = 1 / self._fs
        before = np.concatenate(
            [[stamps[0] - period if self._last is None else self._last], stamps[:-1]]
        )
        late = stamps - before - period
        low, high = late.min(), late.max()
        self._jitter *= np.exp(-len(stamps) * period / _FORGETS_IN)
        self._jitter = max(self._jitter, -low if low > -1 else 0)
        limit = max(
            0.75 * period, 2.5 * self._jitter, _UNTIL_THEN * (self._seen < _LEARNING * self._fs)
        )
        self._seen, self._last, start = self._seen + len(stamps), float(stamps[-1]), 0
        for k in np.flatnonzero((late > limit) | (late <= -1)) if high > limit or low <= -1 else ():
            yield x[:, start:k], stamps[start:k]
            start, lost = int(k), max(round(late[k] * self._fs), 0)
            self.dropped += lost
            if 0 < late[k] <= _LONGEST_FILL:
                yield np.full((len(x), lost), np.nan), before[k] + period * np.arange(1, lost + 1)
            else:
                yield None
        yield x[:, start:], stamps[start:]
