"""The calls of MNE's Morlet and multitaper transforms that the filter bank can take."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import mne
import numpy as np

from .. import _core
from .._engine.checks import Array, ceil_div
from .._engine.convolution import convolve
from ._mne import require_finite, threads_for
from ._replacement import Call, as_the_user, hand_back, trial_signal, tried_on
from ._scipy import plain_array

_KINDS = {
    "complex": (_core.BandOutput.analytic, np.complex128),
    "power": (_core.BandOutput.power, np.float64),
    "phase": (_core.BandOutput.phase, np.float64),
    "phasor": (_core.BandOutput.phasor, np.complex128),
}
_OUTPUTS = ("complex", "power", "phase", "avg_power", "itc", "avg_power_itc")
_VALUES_AT_ONCE = 1 << 17, 1 << 20  # in a temporary array, at least and at most
_FILTERS_AT_ONCE = 6  # at least, so that they share the signal's own transform

Wavelets = Sequence[Sequence[Array]]  # by taper, and then by frequency


def _trials() -> list[Call]:
    """One wavelet has an even length, and one an odd one."""
    call = trial_signal(2, 1, 64), 100, [10.0, 24.0], 3.0
    return [(call, {"output": output, "decim": 2, "verbose": "error"}) for output in _OUTPUTS]


@tried_on(_trials)
def tfr_array_morlet(
    data: Any,
    sfreq: Any,
    freqs: Any,
    n_cycles: Any = 7.0,
    zero_mean: Any = True,
    use_fft: Any = True,
    decim: Any = 1,
    output: Any = "complex",
    n_jobs: Any = None,
    *,
    verbose: Any = None,
) -> Array:
    x = _checked(data, sfreq, freqs, n_cycles, zero_mean, use_fft, output)
    with contextlib.nullcontext() if verbose is None else mne.use_log_level(verbose):
        wavelets = as_the_user(
            mne.time_frequency.morlet, sfreq, freqs, n_cycles, zero_mean=zero_mean
        )
    result = _Transform(x, [wavelets], decim, threads_for(n_jobs)).result(output)
    return result[:, :, 0] if output in ("complex", "phase") else result


@tried_on(_trials)
def tfr_array_multitaper(
    data: Any,
    sfreq: Any,
    freqs: Any,
    n_cycles: Any = 7.0,
    zero_mean: Any = True,
    time_bandwidth: Any = 4.0,
    use_fft: Any = True,
    decim: Any = 1,
    output: Any = "complex",
    n_jobs: Any = None,
    *,
    return_weights: Any = False,
    verbose: Any = None,
) -> Any:
    x = _checked(data, sfreq, freqs, n_cycles, zero_mean, use_fft, output)
    bandwidth = 4.0 if time_bandwidth is None else time_bandwidth
    if not (isinstance(bandwidth, int | float) and bandwidth >= 2 and np.min(freqs) > 0):
        raise ValueError("MNE would refuse these arguments")
    with contextlib.nullcontext() if verbose is None else mne.use_log_level(verbose):
        cycles = zip(np.asarray(freqs, float), np.broadcast_to(n_cycles, len(freqs)), strict=True)
        made = [_tapered(sfreq, hertz, n / hertz, bandwidth, zero_mean) for hertz, n in cycles]
    weights = np.transpose([own for _, own in made])  # (taper, frequency)
    scales = np.ones(weights.shape)
    if output not in ("complex", "phase"):  # the weighted mean of the power is then a plain sum
        scales = weights * np.sqrt(2 / (weights**2).sum(axis=0)) if len(weights) > 1 else weights
    wavelets = [
        [scale * tapers[k] for scale, (tapers, _) in zip(row, made, strict=True)]
        for k, row in enumerate(scales)
    ]
    result = _Transform(x, wavelets, decim, threads_for(n_jobs)).result(output)
    if output == "itc":  # MNE takes the mean over tapers only beside the power
        result *= len(wavelets)
    return (result, weights) if return_weights and output in ("complex", "phase") else result


def _tapered(
    fs: float, hertz: float, seconds: float, bandwidth: float, zero_mean: bool
) -> tuple[Array, Array]:
    """A tone under each Slepian taper, with an energy of 2, and the tapers' weights."""
    times, count = np.arange(0.0, seconds, 1 / fs), int(bandwidth - 1)
    windows = mne.time_frequency.dpss_windows
    tapers, concentrations = as_the_user(windows, len(times), bandwidth / 2, count, sym=False)
    if len(tapers) < count:
        raise ValueError("some tapers are poorly concentrated")
    wavelets = tapers * np.exp(2j * np.pi * hertz * (times - seconds / 2))
    if zero_mean:
        wavelets -= wavelets.mean(axis=1, keepdims=True)
    wavelets *= np.sqrt(2) / np.linalg.norm(wavelets, axis=1, keepdims=True)
    return wavelets, np.sqrt(concentrations)


def _checked(
    data: Any, sfreq: Any, freqs: Any, n_cycles: Any, zero_mean: Any, use_fft: Any, output: Any
) -> Array:
    x = plain_array(data)
    are_usual = (
        x.ndim == 3
        and x.size
        and isinstance(sfreq, int | float)
        and isinstance(freqs, list | np.ndarray)
        and np.ndim(freqs) == 1
        and np.max(freqs) <= sfreq / 2
        and isinstance(n_cycles, int | float | list | np.ndarray)
        and (isinstance(n_cycles, int | float) or len(n_cycles) == len(freqs))
        and isinstance(zero_mean, bool)
        and isinstance(use_fft, bool)
        and output in _OUTPUTS
    )
    if not are_usual:
        raise ValueError("MNE would refuse these arguments")
    return x


class _Transform:
    """Of (epoch, channel, time) samples. Results lie in memory by channel first, as MNE's do."""

    def __init__(self, x: Array, wavelets: Wavelets, decim: Any, threads: int) -> None:
        if not isinstance(decim, int | slice):
            raise ValueError("MNE would refuse this decim")
        self._kept = range(x.shape[-1])[
            decim if isinstance(decim, slice) else slice(0, None, decim)
        ]
        if self._kept.step < 1 or not self._kept:
            raise ValueError("decim must keep some samples, in order")
        if max(map(len, wavelets[0])) > x.shape[-1]:
            hand_back("a wavelet that is longer than the signal")
        require_finite(x, threads)
        self._x, self._threads = x.swapaxes(0, 1), threads
        # An even length has its centre just before the middle.
        self._wavelets = [[w if len(w) % 2 else np.append(0, w) for w in own] for own in wavelets]
        self._plane = len(wavelets[0]), len(self._kept)  # frequencies and times

    def result(self, output: str) -> Array:
        """With ``"complex"`` and ``"phase"`` it has an axis for the tapers."""
        channels, epochs, _ = self._x.shape
        if output in ("complex", "phase") or (output == "power" and len(self._wavelets) == 1):
            whole = self._part(output, slice(None), slice(None), slice(None)).swapaxes(0, 1)
            return whole[:, :, 0] if output == "power" else whole
        if output == "power":
            power = np.empty((channels, epochs, *self._plane))
            for rows, trials, bands in self._tiles(power.size):
                self._part("power", rows, trials, bands).sum(axis=2, out=power[rows, trials, bands])
            return power.swapaxes(0, 1)
        result = np.zeros((channels, *self._plane), "D" if output == "avg_power_itc" else "d")
        if "itc" in output:
            self._add_coherence(result if output == "itc" else result.imag)
        if "power" in output:
            for rows, trials, bands in self._tiles(result.size):
                result.real[rows, bands] += self._part("power", rows, trials, bands).sum(
                    axis=(1, 2)
                )
        result /= epochs
        return result

    def _add_coherence(self, out: Array) -> None:
        """The mean over tapers of the size of the sum over epochs."""
        count, shortest = self._x.shape[0] * self._x.shape[1], min(map(len, self._wavelets[0]))
        state = np.full(count, np.nan), np.zeros(count, np.int64)
        # The phase of a flat stretch is rounding error, and that of exact zeros does not exist.
        if (
            _core.equal_stretches(self._x, shortest, False, *state).size
            or state[1].max() >= shortest
        ):
            hand_back("a flat stretch")
        tiles = itertools.groupby(self._tiles(out.size), lambda tile: (tile[0], tile[2]))
        for (rows, bands), own in tiles:
            total = sum(self._part("phasor", *tile).sum(axis=1) for tile in own)
            out[rows, bands] = np.abs(total).mean(axis=1)

    def _part(self, kind: str, rows: slice, trials: slice, bands: slice) -> Array:
        """As (channel, epoch, taper, frequency, time)."""
        x, wavelets = self._x[rows, trials], [own[bands] for own in self._wavelets]
        output, dtype = _KINDS[kind]
        shape = (*x.shape[:2], len(wavelets), len(wavelets[0]), len(self._kept))
        result: Array = np.empty(shape, dtype)
        outs = [result[:, :, *place] for place in np.ndindex(result.shape[2:4])]
        grid: dict[str, Any] = {"first": self._kept.start, "decim": self._kept.step}
        convolve(x, list(itertools.chain(*wavelets)), outs, output, self._threads, **grid)
        return result

    def _tiles(self, values: int) -> Iterator[tuple[slice, slice, slice]]:
        """Channels, epochs and frequencies whose part is small beside a result of this size.

        Each part transforms its wavelets again, so it takes many rows before many frequencies.
        """
        (channels, epochs, _), (frequencies, times) = self._x.shape, self._plane
        fewest, most = _VALUES_AT_ONCE
        budget = max(min(values // 2, most), fewest, 2 * frequencies * times)
        rows_and_bands = budget // (len(self._wavelets) * times)
        wanted = min(ceil_div(_FILTERS_AT_ONCE, len(self._wavelets)), frequencies)
        rows = min(max(rows_and_bands // wanted, 1), channels * epochs)
        steps = max(rows // epochs, 1), max(rows_and_bands // rows, 1), min(rows, epochs)
        sizes = zip((channels, frequencies, epochs), steps, strict=True)
        slices = ([slice(k, k + step) for k in range(0, size, step)] for size, step in sizes)
        return ((own, trials, bands) for own, bands, trials in itertools.product(*slices))
