"""The Teager–Kaiser family with the conventions of ``energy_operators.general_nleo``."""

from __future__ import annotations

import warnings

import numpy as np
from numpy.typing import ArrayLike

from .._engine import checks
from .._engine.checks import Array
from .._engine.operator_table import TABLE
from ..operators import check_lags
from ..pipeline import Pipeline
from ._shared import show, vector

_FAMILY = {
    "teager": ("teager", False),
    "abs_teager": ("teager", True),
    "agarwal": ("agarwal_gotman", False),
    "palmu": ("agarwal_gotman", True),
}


def gen_nleo(x: ArrayLike, l: int = 1, p: int = 2, q: int = 0, s: int = 3) -> Array:
    """x[n−l] x[n−p] − x[n−q] x[n−s], with |l| + |p| + |q| + |s| + 1 zeros at each end.

    Parameters
    ----------
    x : array_like, shape (time,)
        Real samples.
    l, p, q, s : int
        Lags in samples. They get a warning unless l + p = q + s.

    Returns
    -------
    ndarray, shape (time,)
        float64, in the unit of `x` squared.

    Examples
    --------
    >>> gen_nleo(np.arange(8), 0, 0, 1, -1)
    array([0., 0., 0., 1., 1., 0., 0., 0.])

    References
    ----------
    Plotkin and Swamy (1992). Nonlinear signal processing based on parameter invariant moving
    average modeling. Proc. CCECE, TM3.11.1–4.
    """
    lags = check_lags(l, p, q, s)
    if l + p != q + s:
        warnings.warn(f"lags {lags} do not satisfy l + p = q + s: not an energy", stacklevel=2)
    energy = Pipeline("nleo", lags=lags).apply(vector(x))
    margin = sum(map(abs, lags)) + 1
    energy[:margin] = energy[-margin:] = 0
    return energy


def specific_nleo(x: ArrayLike, type: str = "teager") -> Array:
    """An operator of the Teager–Kaiser family by name.

    Parameters
    ----------
    x : array_like, shape (time,)
        Real samples.
    type : {"teager", "abs_teager", "agarwal", "palmu", "env_only"}
        ``"env_only"`` is x², and takes any shape. Another name prints a notice and gives Teager's.

    Returns
    -------
    ndarray, shape (time,)
        float64, in the unit of `x` squared.

    Examples
    --------
    >>> specific_nleo([1, -2, 3], "env_only")
    array([1., 4., 9.])

    References
    ----------
    O'Toole, Temko and Stevenson (2014). Assessing instantaneous energy in the EEG: a non-negative,
    frequency-weighted energy operator. Proc. IEEE EMBC, 3288–3291.
    """
    if type == "env_only":
        return np.square(checks.real_array(x), dtype=np.float64)
    if type not in _FAMILY:
        print(f"Unknown NLEO {type!r}: using Teager")
    operator, absolute = _FAMILY.get(type, _FAMILY["teager"])
    energy = gen_nleo(x, *TABLE[operator].lags or ())
    return np.abs(energy) if absolute else energy


def test_compare_nleos(x: ArrayLike | None = None, DBplot: bool = True) -> None:  # noqa: PT028
    """A demonstration: draw three of the operators for `x`, by default a random walk."""
    signal = np.random.default_rng().standard_normal(128).cumsum() if x is None else vector(x)
    results = {name: specific_nleo(signal, name) for name in ("teager", "agarwal", "palmu")}
    if DBplot:
        show(signal, results)
