"""IIR filters that go before an operator. They are designed here, and the core runs them."""

from __future__ import annotations

import math
from typing import Literal

import numpy as np
import scipy
from numpy.typing import ArrayLike

from . import _core
from ._engine import checks
from ._engine.checks import Array
from .bands import Band, band_edges

_MAX_SECTIONS = 64
_FORGOTTEN = 1e-14  # what is left of the slowest pole where a backward pass begins to count


def design_prefilter(
    fs: float, band: Band, *, kind: Literal["butterworth", "flat", "paper"] = "butterworth"
) -> Array:
    """Design second-order sections, for the `sos` argument of `energy` and `Stream`.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz.
    band : (low, high) or str
        Edges in Hz, or a band's name. An edge of None makes a low-pass or a high-pass.
    kind : {"butterworth", "flat", "paper"}
        ``"butterworth"`` is of order 4, 3 dB down at the edges: what ``band=`` gives in `energy`.
        ``"flat"`` is a Chebyshev filter of order 4 that stays within 0.02 dB up to the edges: what
        ``band=`` gives in `demodulate`. ``"paper"`` is the elliptic filter of O'Toole et al.
        (order 6, 3 dB ripple, 50 dB stop band), which they use as a 20 Hz low-pass.

    Returns
    -------
    ndarray, shape (n_sections, 6)
        Rows of b0, b1, b2, 1, a1, a2, as SciPy has them.

    Examples
    --------
    >>> design_prefilter(256, (None, 20), kind="paper").shape
    (3, 6)
    """
    fs = checks.rate(fs)
    checks.choice(kind, "kind", ("butterworth", "flat", "paper"))
    low, high = band_edges(band, fs)
    edges: float | list[float]
    if low > 0 and high < fs / 2:
        edges, shape = [low, high], "bandpass"
    elif low > 0:
        edges, shape = low, "highpass"
    elif high < fs / 2:
        edges, shape = high, "lowpass"
    else:
        return np.array([[1.0, 0, 0, 1, 0, 0]])
    if kind == "butterworth":
        sos = _butterworth(low / (fs / 2), high / (fs / 2))
    else:
        order, ripple, stop, family = (
            (4, 0.02, None, "cheby1") if kind == "flat" else (6, 3.0, 50.0, "ellip")
        )
        sos = scipy.signal.iirfilter(  # type: ignore[call-overload]
            order, edges, ripple, stop, shape, ftype=family, output="sos", fs=fs
        )
    if slowest_pole(sos) > 1 - 1e-7:
        raise ValueError(f"band must be wider, or further from 0 Hz, at {fs:g} Hz, got {band!r}")
    return sos


def _butterworth(low: float, high: float) -> Array:
    """Order 4, with edges as shares of half the rate, and sections in SciPy's order.

    The commonest filter is designed by hand, since importing `scipy.signal` takes over a second.
    """
    prototype = -np.exp(1j * np.pi * np.arange(-3, 4, 2) / 8)
    # The analog edges, prewarped for a rate of 2, at which the bilinear transform has the 4 below.
    first, last = 4 * np.tan(np.pi * np.array([low, high]) / 2)
    if low == 0:
        poles, gain, zeros = last * prototype, last**4, [-1.0] * 4
    elif high >= 1:
        poles, gain, zeros = first / prototype, (1 / np.prod(-prototype)).real, [1.0] * 4
    else:
        centres = prototype * (last - first) / 2
        apart = np.sqrt(centres**2 - np.sqrt(first * last) ** 2)
        poles, gain = np.append(centres + apart, centres - apart), (last - first) ** 4
        zeros = [1.0] * 4 + [-1.0] * 4
    gain *= (4.0 ** zeros.count(1.0) / np.prod(4 - poles)).real
    poles = (4 + poles) / (4 - poles)  # the bilinear transform
    sections = []
    for pole in sorted(poles[poles.imag > 0], key=abs, reverse=True):
        # The slowest poles take the nearest zeros, and run last.
        zeros.sort(reverse=bool(pole.real > 0))
        sections.append([*np.poly(zeros[:2]), *np.poly([pole, pole.conj()])])
        del zeros[:2]
    sos = np.array(sections[::-1])
    sos[0, :3] *= gain
    return sos


def one_sided_butterworth(order: int, hertz: float, fs: float, *, high_pass: bool = False) -> Array:
    """A low-pass or a high-pass of any order, without importing `scipy.signal`."""
    k = math.tan(math.pi * hertz / fs)
    sections: list[list[float]] = []
    if order % 2:
        sections.append([1, -1, 0] if high_pass else [k, k, 0])
        sections[-1] += [k + 1, k - 1, 0]
    for pair in reversed(range(order // 2)):
        damping = 2 * k * math.sin(math.pi * (2 * pair + 1) / (2 * order))
        sections.append([1, -2, 1] if high_pass else [k * k, 2 * k * k, k * k])
        sections[-1] += [1 + damping + k * k, 2 * (k * k - 1), 1 - damping + k * k]
    sos = np.array(sections, float)
    return np.asarray(sos / sos[:, 3:4])


def choose_sections(fs: float | None, band: Band | None, sos: ArrayLike | None) -> Array | None:
    """The sections that a caller's `band` or `sos` asks for."""
    if band is not None:
        if sos is not None:
            raise ValueError("band and sos each name a filter; give one of them")
        if fs is None:
            raise ValueError(f"fs must be given with band, got band={band!r} and no fs")
        return design_prefilter(fs, band)
    if sos is None:
        return None
    sections = checks.real_array(sos, "sos").astype(np.float64)
    if sections.ndim != 2 or sections.shape[1] != 6 or not 1 <= len(sections) <= _MAX_SECTIONS:
        raise ValueError(f"sos must have shape (1 to {_MAX_SECTIONS}, 6), got {sections.shape}")
    if not np.isfinite(sections).all() or not (sections[:, 3] == 1).all():
        raise ValueError(f"sos must be finite with 1 in column 3, got {sections.tolist()}")
    if (radius := slowest_pole(sections)) >= 1:
        raise ValueError(f"sos must be stable, got a pole of radius {radius:g}")
    return sections


def _poles(sos: Array) -> Array:
    a1, a2 = sos[:, 4], sos[:, 5]
    root = np.sqrt(a1 * a1 - 4 * a2 + 0j)
    return np.asarray(np.concatenate([-a1 + root, -a1 - root]) / 2)


def slowest_pole(sos: Array) -> float:
    return float(abs(_poles(sos)).max())


def add_prefilter(
    recipe: _core.Recipe, sos: Array | None, zero_phase: bool, longest: int = checks.MAX_WINDOW
) -> None:
    """Add the filter's stages, if there is a filter. No recording will be longer than `longest`."""
    if sos is None:
        return
    recipe.filter(sos.tolist())
    if zero_phase:
        recipe.filter_backward(sos.tolist(), min(settling(sos), max(longest, 1)))


def settling(sos: Array, forgotten: float = _FORGOTTEN, longest: float = checks.MAX_WINDOW) -> int:
    """The samples after which the filter has forgotten how it started."""
    poles = _poles(sos)
    rates = -np.log(np.maximum(abs(poles), 0.1))  # of decay, per sample
    # Poles that lie near each other decay more slowly than one alone; the margin is for them.
    decay = -math.log(forgotten) / rates.min() * (1 + len(sos) / 32)
    # A pole that is repeated m times has the tail of a gamma distribution of shape m.
    repeats = np.count_nonzero(abs(poles[:, None] - poles) < (1 - abs(poles)) / 4, axis=0)
    if repeats.max() > 1:
        decay = max(decay, (scipy.special.gammainccinv(repeats, forgotten) / rates).max())
    settle = math.ceil(float(decay)) + 2 * len(sos)
    if settle > longest:
        raise ValueError(
            f"a zero-phase filter must settle within {longest} samples, got one that "
            f"needs {settle}; raise the band's low edge or use zero_phase=False"
        )
    return settle


def group_delay(sos: Array) -> float:
    """In samples, at the frequency about which the filter's power is centred."""
    omega = np.geomspace(1e-6, np.pi, 20_000)
    powers = np.exp(-1j * np.outer(np.arange(3), omega))
    gain = abs(np.prod(sos[:, :3] @ powers / (sos[:, 3:] @ powers), axis=0)) ** 2
    centre = np.exp(-1j * np.arange(3) * np.average(omega, weights=gain * omega))
    lags = [((part * np.arange(3)) @ centre / (part @ centre)).real for part in np.hsplit(sos, 2)]
    return float(np.sum(lags[0] - lags[1]))
