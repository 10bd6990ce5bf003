"""Burst detection for the EEG of newborns (Palmu et al. 2010), in constant memory."""

import math
import warnings
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .._engine import checks
from .._engine.checks import Array
from .._engine.drive import Chunked, average_down
from ..fir.design import design_hilbert
from ..pipeline import Pipeline
from .events import Bursts, Intervals

THRESHOLDS = {"palmu": 1.5, "edo": 0.75}  # µV², for energy per sample at 256 Hz
RATE = 16  # Hz, of the energy that meets the threshold

_PUBLISHED_FS = 256
_LOWEST_FS = 32
_SMOOTH = 1.5  # s
_BASELINE = 60  # s
# The zeros and poles of the analog elliptic prototype: order 6, 1 dB ripple, 80 dB stop band.
_ELLIPTIC = (
    (6.35563991623413, -0.25035052782079104 + 0.29410135439034385j),
    (2.4220577852021257, -0.16040353521432865 + 0.7639573588016897j),
    (1.8430210453644853, -0.05155269587391506 + 0.9954357494402694j),
)
_BLOCK = 1 << 21  # samples
# The mean energy of EEG in µV is above 0.01. The lower bound lets a flat line's rounding pass.
_LOOKS_LIKE_VOLTS = (1e-19, 1e-4)


def _published_filter(fs: float) -> Array:
    """An elliptic low-pass at 10 Hz and a first-order Butterworth high-pass at 0.5 Hz.

    This is the bilinear transform of a fixed prototype. Importing scipy.signal to do it would
    take more than half as long as a whole day's recording does.
    """
    k = 1 / math.tan(math.pi * 10 / fs)
    rows = []
    for zero, pole in _ELLIPTIC:
        s2, s1, s0 = k * k * np.array([1, -2, 1]), k * np.array([1, 0, -1]), np.array([1, 2, 1])
        b, a = s2 + zero**2 * s0, s2 - 2 * pole.real * s1 + abs(pole) ** 2 * s0
        rows.append(np.concatenate([b * (abs(pole) / zero) ** 2, a]) / a[0])
    rows[0][:3] *= 10 ** (-1 / 20)  # an even order starts at the bottom of its ripple
    k = 1 / math.tan(math.pi * 0.5 / fs)
    return np.array([*rows, np.array([k, -k, 0, k + 1, 1 - k, 0]) / (k + 1)])


class _Runs:
    """Collects the stretches where a (channel, time) condition holds, block by block."""

    def __init__(self, channels: int, shortest: float) -> None:
        self._since = np.full(channels, -1)  # the start of each open stretch
        self._shortest = shortest
        self._seen = 0
        self._closed = [np.empty((3, 0), np.uint32)]

    def add(self, holds: Array) -> None:
        framed = np.zeros((len(holds), holds.shape[1] + 3), bool)
        framed[:, 1], framed[:, 2:-1] = self._since >= 0, holds
        channel, edge = np.divmod(np.flatnonzero(np.diff(framed)), framed.shape[1] - 1)
        channel, start, stop = channel[::2], edge[::2] - 1, edge[1::2] - 1
        is_open = stop == holds.shape[1]
        start = np.where(start < 0, self._since[channel], start + self._seen)
        stop = stop + self._seen
        self._since[:] = -1
        self._since[channel[is_open]] = start[is_open]
        keep = ~is_open & (stop - start >= self._shortest)
        if keep.any():  # 32 bits count eight years at 16 Hz
            self._closed.append(np.array([start, stop, channel])[:, keep].astype(np.uint32))
        self._seen += holds.shape[1]

    def finish(self, seconds: float) -> tuple[Array, Array, Array]:
        """Onsets, durations and channels, in a recording that ends at `seconds`."""
        self.add(np.zeros((self._since.size, 1), bool))
        start, stop, channel = np.hstack(self._closed)
        self._closed.clear()
        return start / RATE, np.minimum(stop / RATE, seconds) - start / RATE, channel.astype(int)


class BurstDetector:
    """`detect_bursts` for a recording that comes in (channels, samples) chunks.

    Call `process` for each chunk and then `finish`, once. The chunking does not change the result.
    """

    def __init__(
        self,
        n_channels: int,
        fs: float,
        *,
        method: str = "palmu",
        threshold: float | None = None,
        min_duration: float = 1.0,
        workers: int | None = None,
    ) -> None:
        self._channels = checks.integer(n_channels, "n_channels", 1, checks.MAX_CHANNELS)
        self._fs = checks.rate(fs)
        if fs < _LOWEST_FS:
            raise ValueError(f"fs must be at least {_LOWEST_FS} Hz to detect bursts, got {fs}")
        default = THRESHOLDS[checks.choice(method, "method", THRESHOLDS)]
        self.threshold = default if threshold is None else checks.positive(threshold, "threshold")
        shortest = checks.positive(min_duration, "min_duration", zero=True) * RATE

        # At low rates the operators' gain droops within the pass band, so samples are repeated to
        # come near the published rate. The low-pass removes the images.
        self._repeat = math.ceil(200 / self._fs)
        inner = self._fs * self._repeat
        self._scale = (inner / _PUBLISHED_FS) ** 2
        sos = _published_filter(inner)
        if method == "palmu":
            recipe = Pipeline("agarwal_gotman", sos=sos, absolute=True).recipe()
        else:
            recipe = Pipeline("edo", design_hilbert(inner), sos).recipe()
        # Averaging down first gives the same 1.5 s means at a sixteenth of the work.
        average_down(recipe, inner, RATE)
        recipe.mean(round(_SMOOTH * RATE))
        recipe.subtract_baseline(_BASELINE * RATE)
        self._engine = Chunked(recipe, self._channels, workers=workers)
        self._bursts = _Runs(self._channels, shortest - 1e-9)
        self._missing = _Runs(self._channels, 0)
        self._total = np.zeros(2)  # the sum and the count of finite energies
        self._samples = 0
        self._finished = False

    def process(self, chunk: ArrayLike) -> Array:
        """Take samples in µV. Returns the energy that is ready: (channels, time) at 16 Hz."""
        self._check_open()
        x = checks.real_array(chunk, "chunk")
        if x.ndim != 2 or len(x) != self._channels:
            raise ValueError(f"chunk must have shape ({self._channels}, samples), got {x.shape}")
        self._samples += x.shape[1]
        return self._collect(
            self._engine.process(x if self._repeat == 1 else np.repeat(x, self._repeat, axis=1))
        )

    def finish(self) -> tuple[Bursts, Array]:
        """End the recording. Returns its bursts, and the last of the energy."""
        self._check_open()
        self._finished = True
        energy = self._collect(self._engine.flush())
        low, high = _LOOKS_LIKE_VOLTS
        if self.threshold > high and low * self._total[1] < self._total[0] < high * self._total[1]:
            warnings.warn(
                "the data look like volts or millivolts, but the burst threshold expects "
                "microvolts (µV); scale them (volts by 1e6), or state their unit",
                stacklevel=3,
            )
        seconds = self._samples / self._fs
        bursts = Bursts.sorted(
            *self._bursts.finish(seconds),
            missing=Intervals.sorted(*self._missing.finish(seconds)),
            shape=(self._channels, self._samples),
            fs=self._fs,
        )
        return bursts, energy

    def _check_open(self) -> None:
        if self._finished:
            raise ValueError("this detector has finished; make a new one for another recording")

    def _collect(self, energy: Array) -> Array:
        energy *= self._scale
        finite = np.isfinite(energy)
        self._bursts.add(finite & (energy > self.threshold))
        self._missing.add(~finite)
        self._total += energy.sum(where=finite), np.count_nonzero(finite)
        return energy


def detect_bursts(
    x: ArrayLike,
    fs: float,
    *,
    method: str = "palmu",
    threshold: float | None = None,
    min_duration: float = 1.0,
    workers: int | None = None,
) -> Bursts:
    """Find bursts: where the 0.5–10 Hz energy, over 1.5 s, stands above the last minute's lowest.

    Parameters
    ----------
    x : array_like, shape (channels, time) or (time,)
        In µV. The published thresholds are for bipolar derivations of newborn EEG.
    fs : float
        Sampling rate in Hz, at least 32. The threshold means the same at every rate.
    method : {"palmu", "edo"}
        The absolute Agarwal–Gotman operator, as published, or the envelope-derivative operator.
    threshold : float, optional
        In µV². By default 1.5 for ``"palmu"`` and 0.75 for ``"edo"``.
    min_duration : float
        Shorter bursts are dropped. In seconds.
    workers : int, optional
        The most threads to use.

    Examples
    --------
    >>> from eegenergy.synthetic import burst_recording
    >>> detect_bursts(burst_recording(60, n_channels=2).x, 256).summary()["n_bursts"]
    array([5, 5])
    """
    signal = checks.real_array(x)
    if signal.ndim > 2:
        raise ValueError(f"x must have shape (channels, time) or (time,), got {signal.shape}")
    rows = np.atleast_2d(signal)
    detector = BurstDetector(
        len(rows),
        fs,
        method=method,
        threshold=threshold,
        min_duration=min_duration,
        workers=workers,
    )
    step = max(_BLOCK // len(rows), 1024)
    for start in range(0, rows.shape[1], step):
        detector.process(rows[:, start : start + step])
    return replace(detector.finish()[0], shape=signal.shape)
