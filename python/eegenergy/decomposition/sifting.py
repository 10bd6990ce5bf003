"""Empirical mode decomposition, of one channel (EMD) or of several together (MEMD)."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._engine import checks
from .._engine.checks import Array
from .._engine.notices import warn
from .._engine.options import StopRule
from .._engine.stored import StoredResult
from .._engine.threads import thread_count
from .directions import choose_directions

RILLING = (0.075, 0.75, 0.075)
MAX_ITERATIONS = 1000

NAN_ADVICE = "cut it out, or use dynamic_memd_energy, which skips its segment"

# From the core: the IMFs, their steps, whether each converged, and whether no oscillation is left.
Sifted = tuple[Array, list[int], list[bool], bool]

_Result = tuple[Sifted, Array]  # with the residue

_SUSPECT = 1.5  # an `overshoot` that ordinary EEG seldom reaches
_LONG_PLATEAU = 8  # times the median distance between extrema
_MAX_IMFS = 64
_MAX_LENGTH = 1 << 28  # samples; the core counts them, and their mirror images, in 32 bits
_SAFE_EXPONENT = 100  # samples within 2**±100 need no scaling


class ConvergenceWarning(UserWarning):
    """Sifting stopped at a cap, and not because its rule was met."""


@dataclass(frozen=True, eq=False, repr=False)
class Decomposition(StoredResult):
    """Intrinsic mode functions, fastest first, that sum with the residue to the signal.

    Attributes
    ----------
    imfs : ndarray, shape (imf, ..., time)
        Of signals that are decomposed separately, one with fewer IMFs than the most ends in zeros.
    residue : ndarray
        The shape of the signal.
    iterations : ndarray, shape (imf,)
        The sifting steps of each IMF: the most that any signal or trial took.
    converged : ndarray, shape (imf,)
        False where the cap on steps was reached before the rule was met.
    complete : bool
        False if the cap on IMFs was reached while the residue still oscillates.
    counts : ndarray or None
        How many IMFs each signal has, if they were decomposed separately.
    """

    imfs: Array
    residue: Array
    iterations: Array
    converged: Array
    complete: bool
    counts: Array | None = None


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
        self._max_iterations, self._max_imfs = max_iterations, max_imfs
        settings = (
            s_number if stop == "s-number" else 0,
            checks.positive(s_tolerance, "s_tolerance", zero=True, high=1),
            [checks.positive(limit, "rilling", zero=True) for limit in rilling],
            checks.integer(max_iterations, "max_iterations", 1, 10**6),
            _MAX_IMFS if max_imfs is None else checks.integer(max_imfs, "max_imfs", 1, _MAX_IMFS),
        )
        self._plain, self._pinned = (_core.SiftOptions(*settings, pin) for pin in (0, 2))
        self._directions = choose_directions(directions, channels)

    def __call__(self, x: Array, workers: int) -> Decomposition:
        """Decompose finite (channel, time) samples, in float64."""
        signal, scale = _in_range(x, None)

        def sift(options: _core.SiftOptions) -> tuple[Sifted, Array]:
            residue = signal.copy()
            return _core.sift(residue, self._directions, options, workers), residue

        (imfs, steps, converged, complete), residue = self._sound(signal, sift(self._plain), sift)
        imfs *= scale
        return Decomposition(
            imfs, residue * scale, np.array(steps, int), np.array(converged, bool), complete
        )

    def _sound(
        self, signal: Array, plain: _Result, sift: Callable[[_core.SiftOptions], _Result]
    ) -> _Result:
        """The plain result, unless its splines had too few extrema to hold them."""
        excess = overshoot(plain[0][0], plain[1])
        if excess < _SUSPECT and not _has_long_plateau(signal):
            return plain
        pinned = sift(self._pinned)
        return pinned if overshoot(pinned[0][0], pinned[1]) < max(excess, _SUSPECT) else plain

    def apart(
        self, signal: Array, decompose: Callable[[Array, _core.SiftOptions], Sequence[Sifted]]
    ) -> Decomposition:
        """Each signal on its own. `decompose` turns (signal, time) rows into their residues."""
        checks.warn_if_transposed(signal.shape)
        checks.require_finite(np.atleast_2d(signal), NAN_ADVICE)
        rows, scale = _in_range(signal.reshape(math.prod(signal.shape[:-1]), signal.shape[-1]), -1)
        signals = rows.copy()
        results = list(decompose(rows, self._plain))

        def sift_again(one: Array, options: _core.SiftOptions) -> _Result:
            residue = one.copy()
            return decompose(residue, options)[0], residue

        for k, one in enumerate(signals[:, None]):
            plain = results[k], rows[k : k + 1]
            results[k], rows[k : k + 1] = self._sound(one, plain, partial(sift_again, one))
        counts = np.array([len(steps) for _, steps, _, _ in results], int)
        most = counts.max(initial=0)
        imfs = np.zeros((most, *rows.shape))
        iterations, converged = np.zeros(most, int), np.ones(most, bool)
        for row, (own, steps, has_converged, _) in enumerate(results):
            imfs[: len(own), row] = own[:, 0] * scale[row]
            iterations[: len(own)] = np.maximum(iterations[: len(own)], steps)
            converged[: len(own)] &= np.array(has_converged, bool)
        complete = all(exhausted for *_, exhausted in results)
        counts = counts.reshape(signal.shape[:-1])
        return self.finished(
            Decomposition(imfs, rows * scale, iterations, converged, complete, counts), signal
        )

    def finished(self, modes: Decomposition, signal: Array) -> Decomposition:
        """In the signal's shape and type, and with a warning of any cap that was reached."""
        if not modes.converged.all():
            warn(
                f"IMFs {np.flatnonzero(~modes.converged).tolist()} reached the cap of "
                f"{self._max_iterations} sifting steps without meeting the stopping rule",
                ConvergenceWarning,
            )
        if self._max_imfs is None and not modes.complete:
            warn(f"the residue still oscillates after {_MAX_IMFS} IMFs", ConvergenceWarning)
        dtype = checks.result_dtype(signal.dtype)
        return replace(
            modes,
            imfs=modes.imfs.reshape(len(modes.imfs), *signal.shape).astype(dtype, copy=False),
            residue=modes.residue.reshape(signal.shape).astype(dtype, copy=False),
        )


def overshoot(imfs: Array, residue: Array) -> float:
    """The energy of all parts over that of their sum, about each channel's mean.

    It is 1 for orthogonal parts, and far more where they have swung out and cancel each other.
    """
    if not len(imfs):
        return 1.0
    whole = (imfs.sum(axis=0) + residue).var(axis=-1).sum()
    parts = np.vdot(imfs, imfs) / imfs.shape[-1] + residue.var(axis=-1).sum()
    return float(parts / whole) if whole else 1.0


def _has_long_plateau(x: Array) -> bool:
    """Whether all channels are flat together for far longer than their extrema lie apart."""
    steps = np.diff(x)
    moves = np.flatnonzero(steps.any(axis=0))
    longest = np.diff(moves, prepend=-1, append=steps.shape[1]).max()
    if longest < _LONG_PLATEAU:
        return False
    slopes = np.sign(steps[np.ptp(x, axis=1).argmax(), moves])
    turns = moves[1:][slopes[1:] * slopes[:-1] < 0]
    return len(turns) > 2 and bool(longest >= _LONG_PLATEAU * np.median(np.diff(turns)))


def _in_range(x: Array, axis: int | None) -> tuple[Array, Array]:
    """A float64 copy, and what it was divided by: a power of two that keeps its squares finite."""
    checks.integer(x.shape[1], "the number of samples", 0, _MAX_LENGTH)
    copy = np.array(x, np.float64, order="C")
    exponent = np.frexp(abs(copy).max(axis=axis, keepdims=True, initial=0))[1]
    scale = np.ldexp(1.0, np.where(abs(exponent) > _SAFE_EXPONENT, exponent - 1, 0))
    copy /= scale
    return copy, scale


def memd(
    x: ArrayLike,
    *,
    directions: int | str | ArrayLike | None = None,
    stop: StopRule = "s-number",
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
        ``"s-number"`` ends an IMF when, for `s_number` steps in a row, some projection's counts of
        extrema and zero crossings differ by one at most. ``"rilling"`` ends it when the mean of the
        envelopes over their amplitude is below ``rilling[1]`` everywhere, and below ``rilling[0]``
        on all but a share ``rilling[2]`` of the samples.
    s_number : int
        The number of steps in a row that the S-number rule asks for.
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
    rows = checks.channels_by_time(signal)
    sifter = Sifter(
        len(rows), directions, stop, max_iterations, s_number, s_tolerance, rilling, max_imfs
    )
    checks.require_finite(rows, NAN_ADVICE)
    return sifter.finished(sifter(rows, thread_count(workers)), signal)


def emd(
    x: ArrayLike,
    *,
    stop: StopRule = "s-number",
    s_number: int = 3,
    s_tolerance: float | None = None,
    rilling: Sequence[float] = RILLING,
    max_iterations: int = MAX_ITERATIONS,
    max_imfs: int | None = None,
    workers: int | None = None,
) -> Decomposition:
    """Empirical mode decomposition into intrinsic mode functions (IMFs), of each signal separately.

    Parameters
    ----------
    x : array_like, shape (..., time)
        Finite samples. Channels and epochs are decomposed in parallel.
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

    See Also
    --------
    memd : Gives all channels the same IMFs.
    iceemdan : Adds noise, so that one rhythm stays in one IMF.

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
    sifter = Sifter(1, None, stop, max_iterations, s_number, s_tolerance, rilling, max_imfs)
    threads = thread_count(workers)
    return sifter.apart(
        checks.real_array(x), lambda rows, options: _core.sift_rows(rows, options, threads)
    )
