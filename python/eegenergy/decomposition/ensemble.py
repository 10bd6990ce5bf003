"""Noise-assisted EMD, which keeps scales apart when a rhythm comes and goes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._engine import checks
from .._engine.checks import Array
from .._engine.notices import ignored
from .._engine.options import StopRule
from .._engine.threads import thread_count
from .sifting import MAX_ITERATIONS, RILLING, Decomposition, Sifted, Sifter

_MAX_VALUES = 1 << 27  # trials times samples; the three copies of those then take 3 GiB
_MAX_TRIALS = 1 << 16
_MAX_LEVEL = 100
_LARGEST_NOISE = 1e6  # far beyond unit variance, and far from any overflow


def _white_noise(samples: int, trials: int, seed: Any, noise: ArrayLike | None) -> Array:
    given = None if noise is None else checks.real_array(noise, "noise")
    if given is not None and (given.ndim != 2 or given.shape[1] != samples):
        raise ValueError(f"noise must have shape (trial, {samples}), got {given.shape}")
    count = checks.integer(trials if given is None else len(given), "trials", 1, _MAX_TRIALS)
    if count * samples > _MAX_VALUES:
        raise ValueError(
            f"trials times samples must be at most {_MAX_VALUES}, got {count} × {samples}; "
            "use fewer trials, or decompose shorter pieces"
        )
    if given is None:
        return np.random.default_rng(seed).standard_normal((count, samples))
    if seed is not None:
        ignored("seed", "when the noise is given")
    if not checks.all_within(given, _LARGEST_NOISE):
        raise ValueError("noise must be finite and of about unit variance")
    return np.ascontiguousarray(given, np.float64)


def _with_noise(
    method: Callable[[Array, Array, float, _core.SiftOptions, int], Sifted],
    sifter: Sifter,
    x: ArrayLike,
    trials: int,
    noise_level: float,
    seed: Any,
    noise: ArrayLike | None,
    workers: int | None,
) -> Decomposition:
    signal, threads = checks.real_array(x), thread_count(workers)
    level = checks.positive(noise_level, "noise_level", zero=True, high=_MAX_LEVEL)
    white = _white_noise(signal.shape[-1], trials, seed, noise)
    return sifter.apart(
        signal, lambda rows, options: [method(row, white, level, options, threads) for row in rows]
    )


def iceemdan(
    x: ArrayLike,
    *,
    trials: int = 100,
    noise_level: float = 0.2,
    seed: int | np.random.Generator | None = None,
    noise: ArrayLike | None = None,
    stop: StopRule = "s-number",
    s_number: int = 3,
    s_tolerance: float | None = None,
    rilling: Sequence[float] = RILLING,
    max_iterations: int = MAX_ITERATIONS,
    max_imfs: int | None = None,
    workers: int | None = None,
) -> Decomposition:
    """Improved complete ensemble EMD with adaptive noise: the usual choice for EEG.

    Each stage adds one IMF of each noise to the residue, and averages the local means.

    Parameters
    ----------
    x : array_like, shape (..., time)
        Finite samples. Each signal is decomposed separately, with the same noise.
    trials : int
        The number of noisy copies to average. Trials times samples may be at most 2**27.
    noise_level : float
        The noise's standard deviation, as a share of the signal's.
    seed : int or Generator, optional
        Fixes the noise, and so the result.
    noise : array_like, shape (trial, time), optional
        Your own noise of unit variance, in place of `trials` and `seed`.
    stop : {"s-number", "rilling"}
        End an IMF when its extrema and zero crossings balance, or its envelopes' mean is small.
    s_number : int
        The number of steps in a row for which the counts must balance.
    s_tolerance : float, optional
        The share of the extrema by which they may differ; by default 0.001.
    rilling : sequence of three floats
        The usual and the hard limit on mean over amplitude, and the share allowed between them.
    max_iterations : int
        The cap on steps for each IMF. Reaching it gives a `ConvergenceWarning`.
    max_imfs : int, optional
        Leave everything after this many IMFs in the residue.
    workers : int, optional
        The most threads to use. The result does not depend on it.

    Returns
    -------
    Decomposition
        IMFs of shape (imf, *x.shape), fastest first, and the residue, in the unit of `x`. A signal
        with fewer IMFs than the most ends in zeros; `counts` says how many each has.

    Examples
    --------
    >>> x = np.random.default_rng(0).standard_normal(500)
    >>> modes = iceemdan(x, trials=20, seed=1)
    >>> np.allclose(modes.imfs.sum(axis=0) + modes.residue, x)
    True

    References
    ----------
    Colominas, Schlotthauer and Torres (2014). Improved complete ensemble EMD: a suitable tool for
    biomedical signal processing. Biomed Signal Process Control 14, 19–29.
    """
    sifter = Sifter(1, None, stop, max_iterations, s_number, s_tolerance, rilling, max_imfs)
    return _with_noise(_core.iceemdan, sifter, x, trials, noise_level, seed, noise, workers)


def eemd(
    x: ArrayLike,
    *,
    trials: int = 100,
    noise_level: float = 0.2,
    seed: int | np.random.Generator | None = None,
    noise: ArrayLike | None = None,
    stop: StopRule = "s-number",
    s_number: int = 3,
    s_tolerance: float | None = None,
    rilling: Sequence[float] = RILLING,
    max_iterations: int = MAX_ITERATIONS,
    max_imfs: int | None = None,
    workers: int | None = None,
) -> Decomposition:
    """Ensemble EMD: each IMF is the mean of that IMF over noisy copies of the signal.

    Some noise stays in the IMFs. The residue takes it out again, so that the parts sum to `x`.

    Parameters
    ----------
    x : array_like, shape (..., time)
        Finite samples. Each signal is decomposed separately, with the same noise.
    trials : int
        The number of noisy copies to average. Trials times samples may be at most 2**27.
    noise_level : float
        The noise's standard deviation, as a share of the signal's.
    seed : int or Generator, optional
        Fixes the noise, and so the result.
    noise : array_like, shape (trial, time), optional
        Your own noise of unit variance, in place of `trials` and `seed`.
    stop : {"s-number", "rilling"}
        End an IMF when its extrema and zero crossings balance, or its envelopes' mean is small.
    s_number : int
        The number of steps in a row for which the counts must balance.
    s_tolerance : float, optional
        The share of the extrema by which they may differ; by default 0.001.
    rilling : sequence of three floats
        The usual and the hard limit on mean over amplitude, and the share allowed between them.
    max_iterations : int
        The cap on steps for each IMF. Reaching it gives a `ConvergenceWarning`.
    max_imfs : int, optional
        Leave everything after this many IMFs in the residue.
    workers : int, optional
        The most threads to use. The result does not depend on it.

    Returns
    -------
    Decomposition
        IMFs of shape (imf, *x.shape), fastest first, and the residue, in the unit of `x`. A signal
        with fewer IMFs than the most ends in zeros; `counts` says how many each has.

    Examples
    --------
    >>> x = np.random.default_rng(0).standard_normal(500)
    >>> modes = eemd(x, trials=20, seed=1)
    >>> np.allclose(modes.imfs.sum(axis=0) + modes.residue, x)
    True

    References
    ----------
    Wu and Huang (2009). Ensemble empirical mode decomposition: a noise-assisted data analysis
    method. Adv Adapt Data Anal 1, 1–41.
    """
    sifter = Sifter(1, None, stop, max_iterations, s_number, s_tolerance, rilling, max_imfs)
    return _with_noise(_core.eemd, sifter, x, trials, noise_level, seed, noise, workers)
