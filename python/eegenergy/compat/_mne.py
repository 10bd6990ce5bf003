"""The calls of MNE's `filter_data` that the filter bank can take."""

import operator
import os
from typing import Any

import mne
import numpy as np

from .. import _core
from .._engine import checks
from .._engine.checks import Array
from .._engine.convolution import convolve
from .._engine.threads import available_cores, thread_count
from ._replacement import as_the_user, hand_back, trial_signal, tried_on, workers

_PADS = {"reflect_limited": "reflect", "edge": "edge", "constant": "zeros"}
_VALUES_AT_ONCE = 1 << 20  # in a temporary array
_LARGEST_SAMPLE = 1e100


def threads_for(n_jobs: Any) -> int:
    if os.environ.get("MNE_FORCE_SERIAL", "").lower() in ("true", "1"):
        return 1
    if n_jobs is None:
        return thread_count(workers.get())
    if isinstance(n_jobs, str):
        hand_back(f"n_jobs={n_jobs!r}")
    count = operator.index(n_jobs)
    asked = thread_count(count if count >= 0 else max(available_cores()[0] + 1 + count, 1))
    return min(asked, workers.get() or asked)


def require_finite(x: Array, threads: int) -> None:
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


def _rough_taps(fs: Any, low: Any, high: Any, length: Any, below: Any, above: Any) -> float:
    """By MNE's documented rules. Designing a long filter takes as long as applying it."""
    if not isinstance(length, str):
        return float(length)
    if length != "auto":
        unit = 1e-3 if "ms" in length.lower() else 1.0
        return float(length.lower().rstrip("ms")) * unit * float(fs)
    widths = [fs]
    for edge, given, is_low in ((low, below, True), (high, above, False)):
        if edge is None or not np.any(edge):
            continue
        room = np.min(edge) if is_low else fs / 2 - np.max(edge)
        usual = min(max(np.min(edge) / 4, 2), room)
        widths.append(usual if isinstance(given, str) else np.min(given))
    return float(3.3 * fs / min(width for width in widths if width > 0))


def _most_taps(x: Array, in_place: bool) -> float:
    """The bank holds a block of several filter lengths in every lane, where MNE holds one.

    Up to here it needs no more memory. The figures are from benchmarks/drop_in_sweep.py.
    """
    most = 6000 + x.shape[-1] / 25 + (0 if in_place else x.size / 500)
    return float(most if _core.simd() == "avx512" else 1.5 * most)


@tried_on(lambda: [((trial_signal(2, 300), 100, 10, 20), {"verbose": "error"})])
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
    threads, runs = threads_for(n_jobs), _picked_runs(picks, x.shape[1])
    lengths = filter_length, l_trans_bandwidth, h_trans_bandwidth
    if _rough_taps(sfreq, l_freq, h_freq, *lengths) > _most_taps(x, in_place):
        hand_back("a filter that is long beside the signal")
    for run in runs:
        require_finite(x[:, run], threads)
    design: tuple[Any, ...] = (
        filter_length,
        l_trans_bandwidth,
        h_trans_bandwidth,
        method,
        iir_params,
        phase,
    )
    design += (fir_window, fir_design, verbose)
    taps = as_the_user(mne.filter.create_filter, data, sfreq, l_freq, h_freq, *design)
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
