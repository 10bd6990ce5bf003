"""Seeded synthetic signals, for the demo, the tests and the benchmarks. None of it is real EEG."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import scipy

from ._engine import checks
from ._engine.checks import Array
from ._engine.stored import StoredResult

_MAX_SAMPLES = 1 << 31


@dataclass(frozen=True, eq=False, repr=False)
class BurstRecording(StoredResult):
    """`x` is (channel, time) in µV, and `marks` is True during the bursts."""

    x: Array
    fs: float
    marks: Array


@dataclass(frozen=True, eq=False, repr=False)
class ModulatedTone(StoredResult):
    """`x` is amplitude · sin(phase) plus noise; `frequency` is in Hz."""

    x: Array
    fs: float
    amplitude: Array
    frequency: Array


def burst_recording(
    duration: float = 60.0, fs: float = 256.0, n_channels: int = 8, *, seed: int = 0
) -> BurstRecording:
    """Noise with an EEG-like spectrum: 4 µV RMS, and 40 µV in bursts shared by all channels.

    Parameters
    ----------
    duration : float
        In seconds.
    fs : float
        Sampling rate in Hz.
    n_channels : int
        The number of channels.
    seed : int
        The same seed gives the same signal.

    Returns
    -------
    BurstRecording
        `x` of shape (n_channels, time) in µV, and `marks` of shape (time,).

    Examples
    --------
    >>> burst_recording(10, 256, 4).x.shape
    (4, 2560)
    """
    fs = checks.rate(fs)
    channels = checks.integer(n_channels, "n_channels", 1, checks.MAX_CHANNELS)
    n = _length(duration, fs, _MAX_SAMPLES // channels)
    rng = np.random.default_rng(seed)
    marks = np.zeros(n, bool)
    start = rng.uniform(2, 5)
    while start < duration:
        end = start + rng.uniform(2, 4)
        marks[round(start * fs) : round(end * fs)] = True
        start = end + rng.uniform(5, 12)
    gain = 4 + 36 * scipy.ndimage.uniform_filter1d(marks.astype(float), max(round(fs / 4), 1))

    hertz = scipy.fft.rfftfreq(n, 1 / fs)
    shape = hertz / np.sqrt((0.25 + hertz**2) * (1 + hertz**2) * (1 + (hertz / 15) ** 2))
    x = np.empty((channels, n))
    for row in x:
        noise = scipy.fft.irfft(shape * scipy.fft.rfft(rng.standard_normal(n)), n)
        row[:] = gain * noise / noise.std()
    return BurstRecording(x, fs, marks)


def ou_process(
    duration: float,
    fs: float,
    alpha: float,
    beta: float,
    sigma: float,
    *,
    seed: int | np.random.Generator = 0,
) -> Array:
    """An Ornstein–Uhlenbeck path, dv = α (β − v) dt + σ dB, sampled exactly and started at β.

    Parameters
    ----------
    duration : float
        In seconds.
    fs : float
        Sampling rate in Hz.
    alpha, beta, sigma : float
        The rate of return in 1/s, the mean, and the noise per √s.
    seed : int
        The same seed gives the same signal.

    Returns
    -------
    ndarray, shape (time,)
        In the unit of `beta`.

    Examples
    --------
    >>> round(float(ou_process(600, 100, alpha=10, beta=1, sigma=2).mean()), 1)
    1.0
    """
    fs = checks.rate(fs)
    decay = math.exp(-checks.positive(alpha, "alpha") / fs)
    spread = checks.positive(sigma, "sigma", zero=True) * math.sqrt((1 - decay**2) / (2 * alpha))
    steps = spread * np.random.default_rng(seed).standard_normal(_length(duration, fs))
    steps[0] = 0
    return np.asarray(beta + scipy.signal.lfilter([1.0], [1.0, -decay], steps))


def modulated_tone(
    duration: float = 20.0,
    fs: float = 100.0,
    *,
    amplitude: float | tuple[float, float, float] = (10.0, 1.0, 2.0),
    frequency: float | tuple[float, float, float] = 12.0,
    phase: float = math.pi / 4,
    snr: float | None = None,
    seed: int = 0,
) -> ModulatedTone:
    """The test signal of Abutaleb and Soliman (2023); the defaults are theirs.

    Parameters
    ----------
    duration : float
        In seconds.
    fs : float
        Sampling rate in Hz.
    amplitude, frequency : float or (float, float, float)
        A constant, or the (α, β, σ) of an Ornstein–Uhlenbeck process. The frequency is in Hz.
    phase : float
        At the start, in radians. From there it is the integral of the frequency.
    snr : float, optional
        Add white noise, this many dB below the signal's power.
    seed : int
        The same seed gives the same signal.

    Returns
    -------
    ModulatedTone
        The signal and its true amplitude and frequency, each of shape (time,).

    Examples
    --------
    >>> modulated_tone(snr=20, seed=3).x.shape
    (2000,)

    References
    ----------
    Abutaleb and Soliman (2023). The estimation of the instantaneous amplitudes and the
    instantaneous frequencies of the EEG when both are stochastic process. Biomed J Sci & Tech
    Res 48.
    """
    fs = checks.rate(fs)
    rng = np.random.default_rng(seed)
    n = _length(duration, fs)
    size, hertz = (
        ou_process(duration, fs, *value, seed=rng)
        if isinstance(value, tuple | list)
        else np.full(n, float(value))
        for value in (amplitude, frequency)
    )
    angle = 2 * np.pi * scipy.integrate.cumulative_trapezoid(hertz, dx=1 / fs, initial=0)
    x = size * np.sin(angle + phase)
    if snr is not None:
        x += np.sqrt(np.mean(x**2) / 10 ** (snr / 10)) * rng.standard_normal(n)
    return ModulatedTone(x, fs, size, hertz)


def _length(duration: float, fs: float, high: int = _MAX_SAMPLES) -> int:
    n = checks.samples(duration, fs, "duration", high)
    if n < 2:
        raise ValueError(f"duration must be at least 2 samples ({2 / fs:g} s), got {duration} s")
    return n
