"""The calls of MNE's `filter_data` and `tfr_array_morlet` that the filter bank can take.

MNE is imported inside the functions, since the patch wraps them while MNE is still being imported.
"""

import contextlib
import operator
import os
from typing import Any

import numpy as np

from .. import _core
from .._engine import checks
from .._engine.checks import Array
from .._engine.convolution import convolve
from .._engine.threads import thread_count
from ._replacement import hand_back, workers
from ._scipy import plain_array

_PADS = {"reflect_limited": "reflect", "edge": "edge", "constant": "zeros"}
_OUTPUTS = {
    "complex": (_core.BandOutput.analytic, np.complex128),
    "power": (_core.BandOutput.power, np.float64),
    "phase": (_core.BandOutput.phase, np.float64),
}
_VALUES_AT_ONCE = 1 << 20  # in a temporary array
_LARGEST_SAMPLE = 1e100


def _threads(n_jobs: Any) -> int:
    if os.environ.get("MNE_FORCE_SERIAL", "").lower() in ("true", "1"):
        return 1
    if n_jobs is None:
        return thread_count(workers.get())
    if isinstance(n_jobs, str):
        hand_back(f"n_jobs={n_jobs!r}")
    count = operator.index(n_jobs)
    return thread_count(count if count >= 0 else max(thread_count(None) + 1 + count, 1))


def _require_finite(x: Array, threads: int) -> None:
    """What NaN spoils in MNE depends on the lengths of its own transforms."""
    if not checks.all_within(x, _LARGEST_SAMPLE if x.itemsize == 8 else np.inf, threads):
        hand_back("NaN or Inf")


def _picked_runs(picks: Any, channels: int) -> list[slice]:
    """The picked channels, as slices of neighbours."""
    if picks is None:
        return [slice(0, channels)]
    if not isinstance(picks, slice) and np.asarray(picks).dtype.kind not in "iu":
        hand_back("picks that are not indices")
    rows = np.sort(np.atleast_1d(np.arange(channels)[picks]))
    if rows.ndim != 1 or not rows.size or not np.diff(rows).all():
        hand_back("picks that are empty or repeated")
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    return [slice(int(run[0]), int(run[-1]) + 1) for run in runs]


def filter_data(
    data: Any,
    sfreq: Any,
    l_freq: Any,
    h_freq: Any,
    picks: Any = None,
    filter_length: Any = "auto",
    l_trans_bandwidth: Any = "auto",
    h_trans_bandwidth: Any = "auto",
    n_jobs: Any = None,
    method: Any = "fir",
    iir_params: Any = None,
    copy: Any = True,
    phase: Any = "zero",
    fir_window: Any = "hamming",
    fir_design: Any = "firwin",
    pad: Any = "reflect_limited",
    *,
    verbose: Any = None,
) -> Array:
    from mne.filter import create_filter

    if method not in ("fir", "fft"):
        hand_back(f"method={method!r}")
    if pad not in _PADS:
        hand_back(f"pad={pad!r}")
    if type(data) not in (np.ndarray, np.memmap) or data.dtype != np.float64:
        hand_back("not a plain float64 array")
    if not data.size or not 1 <= data.ndim <= 3 or (l_freq is None and h_freq is None):
        raise ValueError("nothing to filter")
    in_place = copy is not True
    if in_place and not (data.flags.writeable and (data.ndim < 3 or data.flags.c_contiguous)):
        raise ValueError("the data cannot be filtered in place")
    x = data[(np.newaxis,) * (3 - data.ndim)]  # (epoch, channel, time)
    threads, runs = _threads(n_jobs), _picked_runs(picks, x.shape[1])
    for run in runs:
        _require_finite(x[:, run], threads)
    design = (filter_length, l_trans_bandwidth, h_trans_bandwidth, method, iir_params, phase)
    taps = create_filter(data, sfreq, l_freq, h_freq, *design, fir_window, fir_design, verbose)
    if taps.size == 1 or (phase == "zero" and taps.size % 2 == 0):
        raise ValueError("the filter has no centre, or nothing else")
    options = {"pad": _PADS[pad], "padding": min(taps.size, x.shape[-1]) - 1}
    if phase == "zero-double":
        taps = np.convolve(taps, taps[::-1])
    elif phase != "zero":  # a causal filter, whose first tap is its centre
        taps = np.concatenate([np.zeros(taps.size - 1), taps])

    def fill(source: Array, target: Array) -> None:
        convolve(source, [taps], [target], _core.BandOutput.real, threads, **options)

    if not in_place:
        result = np.empty(x.shape) if runs == [slice(0, x.shape[1])] else x.copy()
        for run in runs:
            fill(x[:, run], result[:, run])
        return result.reshape(data.shape)
    step = max(_VALUES_AT_ONCE // x.shape[-1], 1)
    scratch = np.empty((step, x.shape[-1]))
    for run in runs:
        part = x[:, run]
        channels = min(part.shape[1], step)
        for epoch in range(0, len(part), step // channels):
            for channel in range(0, part.shape[1], channels):
                rows = part[epoch : epoch + step // channels, channel : channel + channels]
                filtered = scratch[: rows.shape[0] * rows.shape[1]].reshape(rows.shape)
                fill(rows, filtered)
                rows[...] = filtered
    return data  # type: ignore[no-any-return]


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
    import mne

    x, threads = plain_array(data), _threads(n_jobs)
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
        and isinstance(decim, int | slice)
        and output in (*_OUTPUTS, "avg_power", "itc", "avg_power_itc")
    )
    if not are_usual:
        raise ValueError("MNE would refuse these arguments")
    kept = range(x.shape[-1])[decim if isinstance(decim, slice) else slice(None, None, decim)]
    if kept.step < 1 or not kept:
        raise ValueError("decim must keep some samples, in order")
    with contextlib.nullcontext() if verbose is None else mne.use_log_level(verbose):
        wavelets = mne.time_frequency.morlet(sfreq, freqs, n_cycles, zero_mean=zero_mean)
    if max(map(len, wavelets)) > x.shape[-1]:
        hand_back("a wavelet that is longer than the signal")
    _require_finite(x, threads)

    def transform(epochs: Array, kind: _core.BandOutput, dtype: Any) -> Array:
        result = np.empty((*epochs.shape[:-1], len(wavelets), len(kept)), dtype)
        bands = list(np.moveaxis(result, -2, 0))
        convolve(epochs, wavelets, bands, kind, threads, first=kept.start, decim=kept.step)
        return result

    if output in _OUTPUTS:
        return transform(x, *_OUTPUTS[output])

    def mean_over_epochs(kind: _core.BandOutput, dtype: Any) -> Array:
        total = np.zeros((x.shape[1], len(wavelets), len(kept)), dtype)
        rows = max(_VALUES_AT_ONCE // total[0].size, 32)
        channels = max(rows // len(x), 1)
        for channel in range(0, x.shape[1], channels):
            own = slice(channel, channel + channels)
            for epoch in range(0, len(x), rows):
                total[own] += transform(x[epoch : epoch + rows, own], kind, dtype).sum(axis=0)
        return np.asarray(total / len(x))

    if output == "avg_power":
        return mean_over_epochs(*_OUTPUTS["power"])
    coherence = abs(mean_over_epochs(_core.BandOutput.phasor, np.complex128))
    return coherence if output == "itc" else mean_over_epochs(*_OUTPUTS["power"]) + 1j * coherence
