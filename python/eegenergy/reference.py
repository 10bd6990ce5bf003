"""The definitions in plain NumPy and SciPy, on the last axis, in float64.

They are slow and check nothing. The tests compare the core with them, and the benchmarks time
the core against them.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, Literal

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ._engine.checks import Array
from .bursts import otoole_model as model
from .decomposition.sifting import emd
from .fir.hilbert import HilbertFilter


def nleo(x: ArrayLike, l: int, p: int, q: int, s: int) -> Array:
    """x[n−l] x[n−p] − x[n−q] x[n−s], and 0 where a lag leaves the recording."""
    x = np.asarray(x, np.float64)
    n = np.arange(max(l, p, q, s, 0), x.shape[-1] + min(l, p, q, s, 0))
    out = np.zeros(x.shape)
    out[..., n] = x[..., n - l] * x[..., n - p] - x[..., n - q] * x[..., n - s]
    return out


def teager(x: ArrayLike) -> Array:
    """x[n]² − x[n+1] x[n−1]."""
    return nleo(x, 0, 0, 1, -1)


def agarwal_gotman(x: ArrayLike) -> Array:
    """x[n−1] x[n−2] − x[n] x[n−3]."""
    return nleo(x, 1, 2, 0, 3)


def _pad(x: Array, before: int, after: int, mode: Literal["edge", "symmetric"]) -> Array:
    return np.pad(x, [(0, 0)] * (x.ndim - 1) + [(before, after)], mode=mode)


def hilbert(x: ArrayLike, fir: HilbertFilter | None = None) -> Array:
    """x + jH[x]: by the DFT, or by convolution with the first and last values held."""
    x = np.asarray(x, np.float64)
    if fir is None:
        return np.asarray(scipy.signal.hilbert(x))
    held = _pad(x, fir.taps.size - 1 - fir.delay, fir.delay, "edge")
    return np.asarray(x + 1j * np.apply_along_axis(np.convolve, -1, held, fir.taps, "valid"))


def unwrapped_transform(x: ArrayLike) -> Array:
    """H[x] with zeros outside the recording: convolution with 2 / (πn) at odd n."""
    x = np.asarray(x, np.float64)
    lags = np.arange(1 - x.shape[-1], x.shape[-1]).reshape(*(1,) * (x.ndim - 1), -1)
    kernel = np.where(lags % 2 == 1, 2 / (np.pi * np.where(lags == 0, 1, lags)), 0)
    whole = scipy.signal.fftconvolve(x, kernel, axes=-1)
    return np.asarray(whole[..., x.shape[-1] - 1 : 2 * x.shape[-1] - 1])


def envelope(x: ArrayLike, fir: HilbertFilter | None = None) -> Array:
    """|x + jH[x]|."""
    return np.asarray(abs(hilbert(x, fir)))


def edo(x: ArrayLike, fir: HilbertFilter | None = None) -> Array:
    """The squared magnitude of the central difference of the analytic signal."""
    x = np.asarray(x, np.float64)
    z = hilbert(x, fir)
    out = np.zeros(x.shape)
    out[..., 1:-1] = abs(z[..., 2:] - z[..., :-2]) ** 2 / 4
    return out


def fft_recipe(x: ArrayLike) -> Array:
    """The envelope-derivative operator as people write it with SciPy: the speed baseline."""
    return np.asarray(abs(scipy.signal.hilbert(np.gradient(np.asarray(x), axis=-1))) ** 2)


def prefilter(x: ArrayLike, sos: Array, zero_phase: bool) -> Array:
    """Second-order sections, each pass started in the steady state of its first sample."""
    x = np.asarray(x, np.float64)
    if zero_phase:
        return np.asarray(scipy.signal.sosfiltfilt(sos, x, padtype=None))
    rest = scipy.signal.sosfilt_zi(sos).reshape(len(sos), *(1,) * (x.ndim - 1), 2)
    return np.asarray(scipy.signal.sosfilt(sos, x, zi=rest * x[..., :1])[0])


def moving_average(x: ArrayLike, length: int) -> Array:
    """The centred mean, with the recording mirrored at its ends."""
    mirrored = _pad(np.asarray(x, np.float64), length // 2, (length - 1) // 2, "symmetric")
    return np.apply_along_axis(np.convolve, -1, mirrored, np.ones(length), "valid") / length


def eemd(x: ArrayLike, noise: Array, noise_level: float = 0.2, **options: Any) -> Array:
    """The IMFs of one channel, as a loop over `eegenergy.emd`. `noise` is (trial, time)."""
    x = np.asarray(x, np.float64)
    trials = [emd(x + noise_level * x.std() * white, **options).imfs for white in noise]
    most = max(map(len, trials))
    return np.asarray(np.mean([np.pad(t, [(0, most - len(t)), (0, 0)]) for t in trials], axis=0))


def iceemdan(x: ArrayLike, noise: Array, noise_level: float = 0.2, **options: Any) -> Array:
    """The same for the improved complete ensemble."""
    residue, imfs = np.asarray(x, np.float64), list[Array]()
    noise_imfs = [emd(white, **options).imfs for white in noise]
    while len(emd(residue, max_imfs=1, **options).imfs):
        k, means = len(imfs), []
        for own in noise_imfs:
            added = own[k] if k < len(own) else np.zeros(residue.size)
            if k == 0 and len(own):
                added = added / added.std()
            noisy = residue + noise_level * residue.std() * added
            means.append(emd(noisy, max_imfs=1, **options).residue)
        imfs.append(residue - np.mean(means, axis=0))
        residue = residue - imfs[-1]
    return np.reshape(imfs, (len(imfs), residue.size))


def _rate_kernel() -> Array:
    kernel = np.sinc(np.arange(-40, 41) / 4) * np.kaiser(81, 5)
    return np.asarray(kernel / kernel.sum())


def down_by_four(x: ArrayLike) -> Array:
    """One channel from 256 Hz to the 64 Hz of `otoole_features`."""
    size = -(-np.size(x) // 4)
    return np.asarray(scipy.signal.upfirdn(_rate_kernel(), np.asarray(x), down=4)[10 : 10 + size])


def _both_ways(x: Array, *filters: tuple[int, Array]) -> Array:
    for order, sos in filters:
        x = scipy.signal.sosfiltfilt(sos, x, padlen=3 * order)
    return x


def _over_windows(x: Array, length: int, value: Callable[[Array], Array]) -> Array:
    """Each sample's mean over the windows that hold it. The last window that fits is unused."""
    hop = length // 4
    count = (x.size - length) // hop
    values = value(np.lib.stride_tricks.sliding_window_view(x, length)[::hop][:count])
    means = np.convolve(values, np.ones(4)) / np.convolve(np.ones(count), np.ones(4))
    return np.pad(np.repeat(means, hop), (0, x.size - means.size * hop), constant_values=np.nan)


def _minus_higuchi(windows: Array) -> Array:
    lengths = [
        np.mean(
            [
                abs(np.diff(windows[:, m::k])).sum(axis=1) * 63 / ((63 - m) // k * k * k)
                for m in range(k)
            ],
            axis=0,
        )
        for k in range(1, 7)
    ]
    scales = np.log(np.arange(1, 7))
    scales -= scales.mean()
    return np.asarray(scales @ np.log(lengths) / (scales @ scales))


def otoole_features(x: ArrayLike) -> Array:
    """The eight features of O'Toole et al. (2017), (8, time), for one channel in µV at 64 Hz."""
    given = np.asarray(x, np.float64)
    x = np.where(np.isfinite(given), given, 0)
    butter: Any = partial(scipy.signal.butter, output="sos")

    def band(low: float, high: float) -> Array:
        return _both_ways(x, (5, butter(5, high, fs=64)), (5, butter(5, low, "highpass", fs=64)))

    def elliptic(signal: Array, high: float, fs: float) -> Array:
        low_pass = scipy.signal.ellip(6, 3, 50, high, fs=fs, output="sos")
        return _both_ways(signal, (1, butter(1, 0.5, "highpass", fs=fs)), (6, low_pass))

    def log(value: Array) -> Array:
        return np.asarray(np.log(value + 2.0**-52))

    def power(windows: Array) -> Array:
        return np.asarray(abs(scipy.fft.rfft(windows * np.hamming(128), 2048)) ** 2)

    def straightness(windows: Array) -> Array:
        u, v = np.log(np.arange(32, 192)), np.log(power(windows)[:, 32:192])
        u, v = u - u.mean(), v - v.mean(axis=1, keepdims=True)
        return np.asarray((v @ u) ** 2 / (u @ u) / (v * v).sum(axis=1))

    def high_share(windows: Array) -> Array:
        bins = power(windows)
        return np.asarray(bins[:, 479:960].sum(axis=1) / bins[:, 15:960].sum(axis=1))

    median = partial(np.median, axis=1)
    slow, fast = band(0.5, 3), hilbert(band(15, 30))
    up = scipy.signal.upfirdn(4 * _rate_kernel(), x, up=4)[40 : 40 + 4 * x.size]
    energy = edo(elliptic(up, 10, 256))
    energy[:2] = energy[-2:] = 0
    trailing = scipy.ndimage.uniform_filter1d(energy, 256, mode="constant", origin=127)
    trailing[:128] = trailing[-128:] = 0
    phase = np.angle(fast)
    hertz = np.clip(16 / np.pi * np.pad((phase[2:] - phase[:-2]) % (2 * np.pi), 1), 15, 30)
    with np.errstate(all="ignore"):
        features = [
            log(_over_windows(envelope(slow), 64, median)),
            _over_windows(elliptic(x, 30, 64), 64, _minus_higuchi),
            log(np.maximum(down_by_four(trailing), 0)),
            _over_windows((30 - hertz) / 15, 128, median),
            _over_windows(slow, 128, straightness),
            log(_over_windows(abs(fast), 64, median)),
            log(_over_windows(envelope(band(8, 15)), 64, median)),
            log(_over_windows(x, 128, high_share)),
        ]
    return np.where(np.isfinite(given), features, np.nan)


def otoole_score(x: ArrayLike) -> Array:
    """That detector's decision value, for one channel in µV at 64 Hz. NaN where it is missing."""
    weight, mean, deviation = np.transpose(model.FEATURES)[..., None]
    score = model.BIAS + np.sum(weight * (otoole_features(x) - mean) / deviation, axis=0)
    score[: model.UNSCORED] = score[-model.UNSCORED :] = np.nan
    return np.asarray(score)


def otoole_mask(score: ArrayLike) -> Array:
    """1 in bursts, 0 between them and −1 where the decision value is missing."""
    values = np.asarray(score)
    mask = np.where(np.isnan(values), -1, np.where(values >= 0, 1, 0))
    for value, shortest in ((0, model.SHORTEST_INTERVAL), (1, model.SHORTEST_BURST)):
        edges = np.flatnonzero(np.diff(mask == value, prepend=False, append=False)).reshape(-1, 2)
        for start, stop in edges[np.diff(edges)[:, 0] < shortest]:
            mask[start:stop] = 1 - value
    return mask
