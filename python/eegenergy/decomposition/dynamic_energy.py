"""Dynamic MEMD energy (Cui, Yin, Tanaka and Cao): the energy of chosen IMFs in each segment."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._engine import checks
from .._engine.checks import Array
from .._engine.drive import Chunked
from .._engine.notices import warn
from .._engine.options import StopRule
from .._engine.stored import StoredResult
from .._engine.threads import thread_count
from ..bands import Band, band_edges
from ..pipeline import Pipeline
from .sifting import MAX_ITERATIONS, ConvergenceWarning, Sifter

BAND = (0.5, 40.0)

_AVERAGE = 3.0  # s, of the paper's moving average
_MOST_EXCESS = 2.0  # of the chosen IMFs' energy over the signal's own
_STEEP_DRIFT = 0.9  # the share of a segment's variance that a straight line explains
_SHORTEST_SEGMENT = 8  # samples
_LONGEST_SEGMENT = 120.0  # s that make sense
_LONG_SEGMENT = 1 << 17  # values; from here on threads split the directions, not the segments
_BATCH = 1 << 18  # values handed to the threads at a time


@dataclass(frozen=True, eq=False, repr=False)
class DynamicEnergy(StoredResult):
    """Energy over time, in the signal's unit squared times seconds (µV²·s for µV).

    Attributes
    ----------
    energy : ndarray, shape (channel, segment), or (segment,) for a vector
        NaN for a segment with a missing sample in any channel, or without a sound decomposition.
    times : ndarray, shape (segment,)
        The start of each segment in seconds.
    mean, smoothed : ndarray, shape (segment,)
        The mean over channels, and its centred 3 s moving average, which ignores NaN.
    converged : ndarray, shape (segment,)
        False where sifting reached a cap.
    denoised : ndarray or None
        The sum of the chosen IMFs, in the signal's shape; NaN where there is no energy.
    """

    energy: Array
    times: Array
    mean: Array
    smoothed: Array
    converged: Array
    denoised: Array | None


def _without_steep_drift(x: Array) -> Array:
    """A drift belongs to the residue, but a steep one hides the extrema that sifting needs."""
    signal = x.astype(np.float64)
    time = np.arange(x.shape[1]) - (x.shape[1] - 1) / 2
    drift = np.outer((signal - signal[:, :1]) @ time / (time @ time), time)
    is_steep = drift.var(axis=1).sum() > _STEEP_DRIFT * signal.var(axis=1).sum()
    return signal - drift if is_steep else signal


class SegmentEnergy:
    """Checked settings of `dynamic_memd_energy`, applied to blocks of whole segments."""

    def __init__(
        self,
        channels: int,
        fs: float,
        segment: float,
        band: Band | None,
        keep_lowest: int | None,
        directions: int | str | ArrayLike | None = None,
        stop: StopRule = "s-number",
        max_iterations: int = MAX_ITERATIONS,
        workers: int | None = None,
    ) -> None:
        self._fs = checks.rate(fs)
        self.length = checks.samples(segment, self._fs, "segment")
        if self.length < _SHORTEST_SEGMENT:
            raise ValueError(
                f"segment must be at least {_SHORTEST_SEGMENT} samples "
                f"({_SHORTEST_SEGMENT / fs:g} s at {fs:g} Hz), got {segment} s"
            )
        self.seconds = self.length / self._fs
        checks.warn_if_milliseconds(segment, "segment", _LONGEST_SEGMENT)
        self._keep = (
            None if keep_lowest is None else checks.integer(keep_lowest, "keep_lowest", 1, 64)
        )
        if band is BAND:  # the default suits any rate
            band = (BAND[0], min(BAND[1], self._fs / 2))
        self._edges = band_edges(band, self._fs)
        self._sift = Sifter(channels, directions, stop, max_iterations)
        self._workers = thread_count(workers)
        self._long = channels * self.length >= _LONG_SEGMENT
        self.block = self.length * max(_BATCH // (channels * self.length), self._workers)
        self.converged = self.unconverged = self._unsound = 0  # counts of segments

    def __call__(self, x: Array, denoised: Array | None = None) -> tuple[Array, Array]:
        """The energy, and whether sifting converged, of the whole segments in (channel, time)."""
        count = x.shape[1] // self.length
        energy, converged = np.full((len(x), count), np.nan), np.ones(count, bool)
        unsound = np.zeros(count, bool)
        serial = self._long or count == 1 or self._workers == 1

        def work(index: int) -> None:
            span = slice(index * self.length, (index + 1) * self.length)
            if not np.isfinite(x[:, span]).all():
                return
            signal = _without_steep_drift(x[:, span])
            modes = self._sift(signal, self._workers if serial else 1)
            kept = self._choose(modes.imfs).sum(axis=0)
            if np.vdot(kept, kept) > _MOST_EXCESS * self.length * signal.var(axis=1).sum():
                unsound[index] = True
                return
            energy[:, index] = np.einsum("ct,ct->c", kept, kept) / self._fs
            converged[index] = modes.complete and modes.converged.all()
            if denoised is not None:
                denoised[:, span] = kept

        if serial:
            for index in range(count):
                work(index)
        else:
            with ThreadPoolExecutor(self._workers) as pool:
                list(pool.map(work, range(count)))
        self._unsound += int(unsound.sum())
        self.converged += int(converged.sum())
        self.unconverged += int(count - converged.sum())
        return energy, converged

    def _choose(self, imfs: Array) -> Array:
        if self._keep is not None:
            return imfs[-self._keep :]
        # A tone's steps have 4 sin²(ω/2) times its power. Channels are pooled, as they share IMFs.
        steps = np.diff(imfs)
        ratio = np.einsum("ict,ict->i", steps, steps) / np.einsum("ict,ict->i", imfs, imfs)
        hertz = np.arcsin(np.minimum(np.sqrt(ratio) / 2, 1)) * self._fs / np.pi
        return np.asarray(imfs[(hertz >= self._edges[0]) & (hertz <= self._edges[1])])

    def warn_of_caps(self) -> None:
        if self._unsound:
            warn(
                f"in {self._unsound} of {self.converged + self.unconverged} segments the chosen "
                "IMFs have far more energy than the signal, so their energy is NaN",
                ConvergenceWarning,
            )
        if self.unconverged:
            warn(
                f"sifting reached its cap without meeting the stopping rule in {self.unconverged} "
                f"of {self.converged + self.unconverged} segments",
                ConvergenceWarning,
            )


def with_means(energies: Iterable[Array], segment: float) -> Iterator[Array]:
    """Add two rows to consecutive blocks of energy: the channel mean and its moving average."""
    window = max(round(_AVERAGE / segment), 1)
    average = Chunked(Pipeline(window=window).recipe(), 2, workers=1)

    def joined(rows: Array, sums: Array) -> Array:
        smoothed = np.divide(sums[0], sums[1], out=rows[-1].copy(), where=~np.isnan(rows[-1]))
        return np.vstack([rows, smoothed])

    held = None
    for energy in energies:
        rows = np.vstack([energy, energy.mean(axis=0)])
        known = ~np.isnan(rows[-1])
        # The mean of the known values over the share that is known passes over NaN.
        sums = average.process(np.array([np.where(known, rows[-1], 0), known.astype(float)]))
        held = rows if held is None else np.hstack([held, rows])
        yield joined(held[:, : sums.shape[1]], sums)
        held = held[:, sums.shape[1] :]
    if held is not None:
        yield joined(held, average.flush())


def dynamic_memd_energy(
    x: ArrayLike,
    fs: float,
    *,
    segment: float = 1.0,
    band: Band | None = BAND,
    keep_lowest: int | None = None,
    denoised: bool = False,
    directions: int | str | ArrayLike | None = None,
    stop: StopRule = "s-number",
    max_iterations: int = MAX_ITERATIONS,
    workers: int | None = None,
) -> DynamicEnergy:
    """Decompose each segment by MEMD, sum the chosen IMFs, and take Σx² / fs for each channel.

    A last segment that is too short is left out, since its energy would not be comparable.

    Parameters
    ----------
    x : array_like, shape (channel, time) or (time,)
    fs : float
        Sampling rate in Hz.
    segment : float
        Seconds, rounded to whole samples.
    band : (low, high) or str
        Keep the IMFs whose mean frequency lies in this band. The residue is never kept.
    keep_lowest : int, optional
        Keep this many of the slowest IMFs instead. The paper keeps 5, at 1000 Hz.
    denoised : bool
        Also return the sum of the chosen IMFs.
    directions : int, str or array_like, optional
        A count of directions to project on, ``"angles"``, or your own vectors.
    stop : {"s-number", "rilling"}
        The rule that ends an IMF; see `memd`.
    max_iterations : int
        The cap on sifting steps for each IMF.
    workers : int, optional
        The most threads to use. By default, the cores this process may use.

    Returns
    -------
    DynamicEnergy
        Energy of shape (channel, segment), in the unit of `x` squared times seconds.

    Examples
    --------
    >>> t = np.arange(1000) / 250
    >>> alpha, hum = 10 * np.sin(2 * np.pi * 10 * t), 10 * np.sin(2 * np.pi * 50 * t + 1)
    >>> dynamic_memd_energy([alpha + hum, alpha], 250).mean.round(-1)
    array([50., 50., 50., 50.])

    References
    ----------
    Cui, Yin, Tanaka and Cao (2014). EEG energy analysis for evaluating consciousness level using
    dynamic MEMD. Proc. IJCNN.
    """
    signal = checks.real_array(x)
    rows = checks.channels_by_time(signal)
    method = SegmentEnergy(
        len(rows), fs, segment, band, keep_lowest, directions, stop, max_iterations, workers
    )
    dtype = checks.result_dtype(signal.dtype)
    clean = np.full(rows.shape, np.nan, dtype) if denoised else None
    spans = [slice(i, i + method.block) for i in range(0, max(rows.shape[1], 1), method.block)]
    parts = [method(rows[:, span], None if clean is None else clean[:, span]) for span in spans]
    method.warn_of_caps()
    energies = (energy for energy, _ in parts)
    table = np.hstack(list(with_means(energies, method.seconds))).astype(dtype)
    return DynamicEnergy(
        energy=table[:-2] if signal.ndim == 2 else table[0],
        times=np.arange(table.shape[1]) * method.seconds,
        mean=table[-2],
        smoothed=table[-1],
        converged=np.concatenate([converged for _, converged in parts]),
        denoised=None if clean is None else clean.reshape(signal.shape),
    )
