"""The Ornstein–Uhlenbeck model of a wandering amplitude or frequency."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._engine import checks


class OuParameters(NamedTuple):
    """Of dv = α (β − v) dt + σ dB, with time in seconds."""

    alpha: float
    beta: float
    sigma: float


def fit_ou(track: ArrayLike, fs: float, *, lag: float | None = None) -> OuParameters:
    """Fit α, β and σ by regressing a track on itself `lag` seconds earlier. NaN is ignored.

    At the default lag of one sample this is the maximum-likelihood fit of a sampled process. An
    estimated track is smoother than the process behind it, which makes α and σ too small: give a
    lag longer than the estimator's memory.

    Parameters
    ----------
    track : array_like, shape (time,)
        An amplitude or a frequency.
    fs : float
        Sampling rate in Hz.
    lag : float, optional
        In seconds.

    Returns
    -------
    OuParameters
        α in 1/s, β in the track's unit, and σ in that unit per √s.

    Examples
    --------
    >>> from eegenergy.synthetic import ou_process
    >>> [round(value) for value in fit_ou(ou_process(2000, 100, 10, 1, 2), 100)]
    [10, 1, 2]

    References
    ----------
    Abutaleb and Soliman (2023). The estimation of the instantaneous amplitudes and the
    instantaneous frequencies of the EEG when both are stochastic process. Biomed J Sci & Tech
    Res 48.
    """
    values = checks.real_array(track, "track").astype(np.float64)
    if values.ndim != 1:
        raise ValueError(f"track must be one-dimensional, got shape {values.shape}")
    fs = checks.rate(fs)
    steps = 1 if lag is None else max(checks.samples(lag, fs, "lag"), 1)
    pairs = np.array([values[:-steps], values[steps:]])
    before, after = pairs[:, np.isfinite(pairs).all(axis=0)]
    if before.size < 3 or before.min() == before.max():
        raise ValueError(
            f"track must vary over 3 or more finite pairs of samples, got {before.size} pairs"
        )
    decay = float(np.mean((before - before.mean()) * (after - after.mean())) / before.var())
    if not 0 < decay < 1:
        raise ValueError(
            "track must return towards a mean, with a regression slope between 0 and 1 at this "
            f"lag, got {decay:.3g}"
        )
    innovation = after - decay * before
    alpha = -math.log(decay) * fs / steps
    sigma = math.sqrt(innovation.var() * 2 * alpha / (1 - decay**2))
    return OuParameters(alpha, float(innovation.mean()) / (1 - decay), sigma)
