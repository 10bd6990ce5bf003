"""Pictures of the operators."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._engine.checks import Array
from .._engine.extras import require
from ._canvas import ABOVE, ACCENT, AS_TEXT, INK, panels
from .latency import tradeoff as tradeoff


def fir_error(x: Array, fs: float, found: Array, exact: Array, *, title: str = "") -> Any:
    """One channel in µV, its FIR and exact envelope-derivative operators, and their difference.

    Parameters
    ----------
    x, found, exact : ndarray, shape (time,)
        The signal in µV, and the two results in µV².
    fs : float
        Sampling rate in Hz.
    title : str

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import eegenergy as ee
    >>> x = ee.synthetic.burst_recording(6, n_channels=2).x
    >>> figure = fir_error(x[0], 256, ee.edo(x[0], fir=ee.design_hilbert(256)), ee.edo(x[0]))
    """
    figure, grid = panels(3, 1, (12, 6.5), sharex=True)
    t = np.arange(x.size) / fs
    grid[0, 0].plot(t, x, color=INK, lw=0.5)
    grid[1, 0].plot(t, exact, color=ACCENT, lw=1.8, label="exact")
    grid[1, 0].plot(t, found, color=INK, lw=0.5, label="FIR")
    grid[1, 0].legend(ncols=2, **ABOVE)
    grid[2, 0].plot(t, found - exact, color=INK, lw=0.5)
    for axes, label in zip(grid[:, 0], ("µV", "energy (µV²)", "FIR − exact (µV²)"), strict=True):
        axes.set_ylabel(label)
    grid[2, 0].set(xlabel="time (s)", xlim=(0, t[-1]))
    figure.suptitle(title, **AS_TEXT)
    return figure


def show_operators(x: Array, results: Mapping[str, Array]) -> Any:
    """A signal above its energies, in a pyplot figure that ``pyplot.show()`` displays.

    Parameters
    ----------
    x : ndarray, shape (time,)
    results : mapping of str to ndarray
        Series of that shape, by name.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import eegenergy as ee
    >>> x = ee.synthetic.burst_recording(6, n_channels=2).x
    >>> figure = show_operators(x[0], {"Teager": ee.teager(x[0])})
    """
    figure, (top, bottom) = require("matplotlib.pyplot", "plot").subplots(2, 1, sharex=True)
    top.plot(x, color=INK)
    for values in results.values():
        bottom.plot(values)
    bottom.set_title(", ".join(results), **AS_TEXT)
    bottom.set_xlabel("sample")
    return figure
