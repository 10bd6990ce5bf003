"""Empirical mode decomposition, of one channel (EMD) or of several together (MEMD)."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._engine import checks
from .._engine.checks import Array
from .._engine.stored import StoredResult
from .._engine.threads import thread_count
from .directions import choose_directions

RILLING = (0.075, 0.75, 0.075)
MAX_ITERATIONS = 1000

_MAX_IMFS = 64
_MAX_LENGTH = 1 << 28


class ConvergenceWarning(UserWarning):
    """Sifting stopped at a cap, and not because its rule was met."""


@dataclass(frozen=True, eq=False)
class Decomposition(StoredResult):
    """Intrinsic mode functions, fastest first, that sum with the residue to the signal.

    Attributes
    ----------
    imfs : ndarray, shape (imf, channel, time), or (imf, time) for a vector
    residue : ndarray
        The shape of the signal.
    iterations : ndarray, shape (imf,)
        The sifting steps of each IMF.
    converged : ndarray, shape (imf,)
        False where the cap on steps was reached before the rule was met.
    complete : bool
        False if the cap on IMFs was reached while the residue still oscillates.
    """

    imfs: Array
    residue: Array
    iterations: Array
    converged: Array
    complete: bool


class Sifter:
    """Checked settings, for any number of signals with the same channels."""

    def __init__(
        self,
        channels: int,
        directions: int | str | ArrayLike | None,
        stop: str,
        max_iterations: int,
        s_number: int = 3,
        s_tolerance: float | None = None,
        rilling: Sequence[float] = RILLING,
        max_imfs: int | None = None,
    ) -> None:
        checks.choice(stop, "stop", ("s-number", "rilling"))
        if np.shape(rilling) != (3,):
            raise ValueError(f"rilling must be three thresholds, got {rilling!r}")
        s_number = checks.integer(s_number, "s_number", 1, 1000)
        if s_tolerance is None:
            s_tolerance = 0.001 if channels == 1 else 0.05
        self._options = _core.SiftOptions(
            s_number if stop == "s-number" else 0,
            checks.positive(s_tolerance, "s_tolerance", zero=True, high=1),
            [checks.positive(limit, "rilling", zero=True) for limit in rilling],
            checks.integer(max_iterations, "max_iterations", 1, 10**6),
            _MAX_IMFS if max_imfs is None else checks.integer(max_imfs, "max_imfs", 1, _MAX_IMFS),
        )
        self._directions = choose_directions(directions, channels)

    def __call__(self, x: Array, workers: int) -> Decomposition:
        """Decompose finite (channel, time) samples, in float64."""
        checks.integer(x.shape[1], "the number of samples", 0, _MAX_LENGTH)
        residue = np.array(x, np.float64, order="C")
        # Scaling by a power of two is exact, and keeps squares of any unit in range.
        exponent = math.frexp(max(residue.max(initial=0), -residue.min(initial=0)))[1]
        scale = math.ldexp(1, exponent - 1 if abs(exponent) > 100 else 0)
        if scale != 1:
            residue /= scale
        imfs, steps, converged, complete = _core.sift(
            residue, self._directions, self._options, workers
        )
        if scale != 1:
            imfs *= scale
            residue *= scale
        return Decomposition(
            imfs, residue, np.array(steps, int), np.array(converged, bool), complete
        )


def memd(
    x: ArrayLike,
    *,
    directions: int | str | ArrayLike | None = None,
    stop: str = "s-number",
    s_number: int = 3,
    s_tolerance: float | None = None,
    rilling: Sequence[float] = RILLING,
    max_iterations: int = MAX_ITERATIONS,
    max_imfs: int | None = None,
    workers: int | None = None,
) -> Decomposition:
    """Multivariate EMD (Rehman and Mandic 2010), which puts shared rhythms in the same IMF.

    Parameters
    ----------
    x : array_like, shape (channel, time) or (time,)
        Finite samples, in one unit. float32 gives float32, computed in float64.
    directions : int, str or array_like of shape (count, channel), optional
        A count of low-discrepancy directions, ``"angles"``, or your own vectors; see
        `sphere_directions`.
    stop : {"s-number", "rilling"}
        ``"s-number"`` ends an IMF when, `s_number` steps running, some projection's counts of
        extrema and zero crossings differ by one at most. ``"rilling"`` ends it when the mean of the
        envelopes over their amplitude is below ``rilling[1]`` everywhere, and below ``rilling[0]``
        on all but a share ``rilling[2]`` of the samples.
    s_number : int
        The steps running that the S-number rule asks for.
    rilling : sequence of three floats
        The thresholds of Rilling's rule.
    s_tolerance : float, optional
        The counts may also differ by this share of the extrema: by default 0.05, or 0.001 for one
        channel. With 0, the literal rule, a long signal is sifted far too often.
    max_iterations : int
        The cap on steps for each IMF. Reaching it gives a `ConvergenceWarning`.
    max_imfs : int, optional
        Leave everything after this many IMFs in the residue.
    workers : int, optional
        The most threads to use. The result does not depend on it.

    Returns
    -------
    Decomposition
        IMFs of shape (imf, *x.shape), fastest first, and the residue, in the unit of `x`.

    Examples
    --------
    >>> t = np.arange(1000) / 1000
    >>> fast, slow = np.sin(2 * np.pi * 60 * t), np.sin(2 * np.pi * 8 * t)
    >>> modes = memd([fast + slow, slow])
    >>> bool(np.corrcoef(modes.imfs[0, 0], fast)[0, 1] > 0.99)
    True

    References
    ----------
    Rehman and Mandic (2010). Multivariate empirical mode decomposition. Proc R Soc A 466,
    1291–1302.
    """
    signal = checks.real_array(x)
    if signal.ndim > 2:
        raise ValueError(f"x must have shape (channel, time) or (time,), got {signal.shape}")
    checks.doubt_orientation(signal.shape)
    rows = np.atleast_2d(signal)
    sifter = Sifter(
        len(rows), directions, stop, max_iterations, s_number, s_tolerance, rilling, max_imfs
    )
    checks.require_finite(rows, "cut it out, or use dynamic_memd_energy, which skips its segment")
    modes = sifter(rows, thread_count(workers))
    if not modes.converged.all():
        warnings.warn(
            f"IMFs {np.flatnonzero(~modes.converged).tolist()} reached the cap of {max_iterations} "
            "sifting steps without meeting the stopping rule",
            ConvergenceWarning,
            stacklevel=2,
        )
    if max_imfs is None and not modes.complete:
        message = f"the residue still oscillates after {_MAX_IMFS} IMFs"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    dtype = checks.result_dtype(signal.dtype)
    return replace(
        modes,
        imfs=modes.imfs.reshape(len(modes.imfs), *signal.shape).astype(dtype, copy=False),
        residue=modes.residue.reshape(signal.shape).astype(dtype, copy=False),
    )


def emd(
    x: ArrayLike,
    *,
    stop: str = "s-number",
    s_number: int = 3,
    s_tolerance: float | None = None,
    rilling: Sequence[float] = RILLING,
    max_iterations: int = MAX_ITERATIONS,
    max_imfs: int | None = None,
) -> Decomposition:
    """Empirical mode decomposition of one channel into intrinsic mode functions (IMFs).

    Parameters
    ----------
    x : array_like, shape (time,)
        Finite samples.
    stop : {"s-number", "rilling"}
        End an IMF when its extrema and zero crossings balance, or its envelopes' mean is small.
    s_number : int
        The steps running for which the counts must balance.
    s_tolerance : float, optional
        The share of the extrema by which they may differ; by default 0.001.
    rilling : sequence of three floats
        The usual and the hard limit on mean over amplitude, and the share allowed between them.
    max_iterations : int
        The cap on steps for each IMF. Reaching it gives a `ConvergenceWarning`.
    max_imfs : int, optional
        Leave everything after this many IMFs in the residue.

    Returns
    -------
    Decomposition
        IMFs of shape (imf, *x.shape), fastest first, and the residue, in the unit of `x`.

    Examples
    --------
    >>> x = np.random.default_rng(0).standard_normal(500)
    >>> modes = emd(x)
    >>> np.allclose(modes.imfs.sum(axis=0) + modes.residue, x)
    True

    References
    ----------
    Huang et al. (1998). The empirical mode decomposition and the Hilbert spectrum for nonlinear
    and non-stationary time series analysis. Proc R Soc A 454, 903–995.
    """
    signal = checks.real_array(x)
    if signal.shape[:-1] not in ((), (1,)):
        raise ValueError(
            f"x must be one channel, got shape {signal.shape}; use memd, or emd on each row"
        )
    return memd(
        signal,
        stop=stop,
        s_number=s_number,
        s_tolerance=s_tolerance,
        rilling=rilling,
        max_iterations=max_iterations,
        max_imfs=max_imfs,
    )
