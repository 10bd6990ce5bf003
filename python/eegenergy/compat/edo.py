"""The envelope-derivative operator with the conventions of ``energy_operators.edo``."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .. import operators
from .._engine.checks import Array
from ._shared import show, vector


def discrete_hilbert(x: ArrayLike, DBplot: bool = False) -> Array:
    """The Hilbert transform by DFT. At odd lengths the highest bin has half its weight.

    Parameters
    ----------
    x : array_like, shape (time,)
        Real samples.
    DBplot : bool
        Also draw the result.

    Returns
    -------
    ndarray, shape (time,)
        float64, in the unit of `x`.

    Examples
    --------
    >>> discrete_hilbert([1.0, 0.0, -1.0, 0.0]).round(6) + 0.0
    array([ 0.,  1.,  0., -1.])
    """
    signal = vector(x)
    transform = operators.hilbert(signal).imag.copy()
    n = signal.size
    if n % 2 and n > 1:
        highest = np.exp(2j * np.pi * (np.arange(n, dtype=np.int64) * (n // 2) % n) / n)
        transform -= (np.vdot(highest, signal) * highest).imag / n
    if DBplot:
        show(signal, {"Hilbert transform": transform})
    return transform


def gen_edo(x: ArrayLike, DBplot: bool = False) -> Array:
    """The envelope-derivative operator. An odd length is first padded with one zero.

    Two samples at each end of the padded result are 0.

    Parameters
    ----------
    x : array_like, shape (time,)
        Real samples.
    DBplot : bool
        Also draw the result.

    Returns
    -------
    ndarray, shape (time,)
        float64, in the unit of `x` squared.

    Examples
    --------
    >>> gen_edo(3 * np.cos(np.pi / 6 * np.arange(12)))[:4].round(6)
    array([0.  , 0.  , 2.25, 2.25])

    References
    ----------
    O'Toole, Temko and Stevenson (2014). Assessing instantaneous energy in the EEG: a non-negative,
    frequency-weighted energy operator. Proc. IEEE EMBC, 3288–3291.
    """
    signal = vector(x)
    energy = operators.edo(np.append(signal, 0.0) if signal.size % 2 else signal)
    energy[:2] = energy[-2:] = 0
    energy = energy[: signal.size]
    if DBplot:
        show(signal, {"envelope-derivative": energy})
    return energy


def test_edo_random() -> None:
    """A demonstration: draw the operator for white noise."""
    gen_edo(np.random.default_rng().standard_normal(102), DBplot=True)
