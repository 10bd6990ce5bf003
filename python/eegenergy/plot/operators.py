"""Pictures of the operators, and of what a short filter costs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._engine.checks import Array
from .._engine.extras import require
from ..latency import RhythmTradeoff, Tradeoff
from ._canvas import ABOVE, ACCENT, AS_TEXT, INK, panels


def tradeoff(result: Tradeoff | RhythmTradeoff, *, title: str = "") -> Any:
    """Error, worst tone error, throughput and, if there were marks, AUC against latency.

    Parameters
    ----------
    result : Tradeoff or RhythmTradeoff
        For one rhythm, the figure shows the envelope and the phase against delay.
    title : str

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import eegenergy as ee
    >>> x = ee.synthetic.burst_recording(6, n_channels=2).x
    >>> figure = tradeoff(ee.tradeoff(x, 256, latencies=[0.03, 0.1], methods=['eeg']))
    """
    if isinstance(result, RhythmTradeoff):
        return _rhythm_tradeoff(result, title)
    measures = [
        ("error", "error on this signal (%)", 100.0, "log"),
        ("tone_error", "worst error on a tone (%)", 100.0, "log"),
        ("throughput", "million samples per second", 1e-6, "log"),
    ]
    if result.exact_auc is not None:
        measures.append(("auc", "AUC", 1.0, "linear"))
    figure, grid = panels(1, len(measures), (4.2 * len(measures), 4))
    for axes, (name, label, factor, scale) in zip(grid[0], measures, strict=True):
        for method in dict.fromkeys(row.method for row in result.rows):
            rows = [row for row in result.rows if row.method == method]
            x = [1e3 * row.latency / result.fs for row in rows]
            style = "x:" if rows[0].multiplies is None else "o-"
            axes.plot(x, [factor * getattr(row, name) for row in rows], style, label=method, ms=4)
        axes.set(xscale="log", yscale=scale, xlabel="latency (ms)", ylabel=label)
        axes.grid(alpha=0.3)
    if result.exact_auc is not None:
        grid[0, -1].axhline(result.exact_auc, color="black", lw=0.8)
    grid[0, 0].legend()
    figure.suptitle(title, **AS_TEXT)
    return figure


def _rhythm_tradeoff(result: RhythmTradeoff, title: str) -> Any:
    measures = {
        "correlation": "envelope correlation",
        "phase_sd": "SD of the phase error (°)",
        "phase_offset": "mean phase error (°)",
    }
    figure, grid = panels(1, 3, (12.6, 4))
    for axes, (name, label) in zip(grid[0], measures.items(), strict=True):
        for method in dict.fromkeys(row.method for row in result.rows):
            rows = [row for row in result.rows if row.method == method]
            axes.plot(
                [1e3 * r.delay for r in rows], [getattr(r, name) for r in rows], "o-", label=method
            )
        axes.set(xlabel="whole delay (ms)", ylabel=label)
        axes.grid(alpha=0.3)
    grid[0, 0].legend()
    figure.suptitle(title, **AS_TEXT)
    return figure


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
