"""Pictures of decompositions and of dynamic MEMD energy."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._engine.checks import Array, ceil_div
from ..decomposition.dynamic_energy import DynamicEnergy, with_means
from ..decomposition.sifting import Decomposition
from ..decomposition.spectrum import HilbertSpectrum
from ..io.results.read_series import LabelledSeries
from ..io.trend import Trend
from ._canvas import ABOVE, ACCENT, AS_TEXT, INK, add_legend, label_or_number, panels, time_unit

_MOST_COLUMNS = 12
_MOST_LINES = 10
_MOST_PIXELS = 1000  # across time
_RANGE = 1e3  # of the colour scale
_SHOWN = 0.98  # of the energy sets the top of the frequency axis


def imfs(modes: Decomposition, fs: float, *, labels: Sequence[str] | None = None) -> Any:
    """A column for each of the first 12 channels: the signal, its IMFs and the residue.

    Parameters
    ----------
    modes : Decomposition
    fs : float
        Sampling rate in Hz.
    labels : sequence of str, optional
        A name for each channel.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import eegenergy as ee
    >>> x = ee.synthetic.burst_recording(6, n_channels=2).x
    >>> figure = imfs(ee.memd(x[:, :256], max_imfs=2), 256)
    """
    residue = modes.residue.reshape(-1, modes.residue.shape[-1])
    names = label_or_number(labels, len(residue))[:_MOST_COLUMNS]
    parts = modes.imfs.reshape(len(modes.imfs), *residue.shape)
    rows = [parts.sum(axis=0) + residue, *parts, residue]
    titles = ["signal", *(f"IMF {k + 1}" for k in range(len(parts))), "residue"]
    size = (max(8, 2.1 * len(names)), 0.8 * len(rows) + 0.8)
    figure, grid = panels(len(rows), len(names), size, sharex=True, sharey="row")
    for line, values, title in zip(grid, rows, titles, strict=True):
        for axes, channel in zip(line, values, strict=False):
            axes.plot(np.arange(channel.size) / fs, channel, color=INK, lw=0.6)
            axes.tick_params(labelsize=7)
        line[0].set_ylabel(title, fontsize=8)
    for top, bottom, name in zip(grid[0], grid[-1], names, strict=True):
        top.set_title(name, **AS_TEXT)
        bottom.set_xlabel("time (s)")
    return figure


def hilbert_spectrum(
    spectrum: HilbertSpectrum, *, labels: Sequence[str] | None = None, unit: str = "µV²"
) -> Any:
    """Energy against time and frequency, with a panel for each of the first 12 signals.

    Cells without energy are white. The frequency axis ends where little energy is left.

    Parameters
    ----------
    spectrum : HilbertSpectrum
    labels : sequence of str, optional
        A name for each signal.
    unit : str
        The unit of the energy.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import eegenergy as ee
    >>> x = ee.synthetic.burst_recording(6, n_channels=2).x
    >>> figure = hilbert_spectrum(ee.hilbert_spectrum(ee.emd(x), 256))
    """
    energy = spectrum.energy.reshape(-1, *spectrum.energy.shape[-2:])
    names = label_or_number(labels, len(energy))[:_MOST_COLUMNS]
    length = energy.shape[-1]
    columns = np.append(np.arange(0, length, ceil_div(length, _MOST_PIXELS)), length)
    means = np.add.reduceat(energy[: len(names)], columns[:-1], axis=-1) / np.diff(columns)
    top = float(np.percentile(means[means > 0], 99)) if (means > 0).any() else 1.0
    style = {
        "norm": "log",
        "cmap": "magma_r",
        "vmin": top / _RANGE,
        "vmax": top,
        "rasterized": True,
    }
    below = np.cumsum(np.nansum(means, axis=(0, 2)))
    highest = 1.5 * spectrum.edges[1 + np.searchsorted(below, _SHOWN * below[-1])]
    figure, grid = panels(len(names), 1, (10, 1 + 2.2 * len(names)), sharex=True)
    for axes, values, name in zip(grid[:, 0], means, names, strict=True):
        mesh = axes.pcolormesh(columns / spectrum.fs, spectrum.edges, values, **style)
        axes.set_ylim(spectrum.edges[0], min(highest, spectrum.edges[-1]))
        axes.set_ylabel("frequency (Hz)")
        axes.set_title(name if labels or len(names) > 1 else "", **AS_TEXT)
    figure.colorbar(mesh, ax=grid, pad=0.01).set_label(unit, **AS_TEXT)
    grid[-1, 0].set_xlabel("time (s)")
    return figure


def _series(result: DynamicEnergy | LabelledSeries | Trend) -> tuple[Array, Array]:
    """Times, and rows for the channels, their mean and its moving average."""
    if isinstance(result, LabelledSeries):
        runs = (
            with_means([result.values[:, r.start : r.stop]], 1 / result.fs) for r in result.runs
        )
        rows = np.hstack([block for run in runs for block in run])
        result = Trend.of_series(replace(result, values=rows))
    if isinstance(result, Trend):
        return result.times, result.mean
    return result.times, np.vstack([result.energy, result.mean, result.smoothed])


def dynamic_energy(
    result: DynamicEnergy | LabelledSeries | Trend,
    *,
    labels: Sequence[str] | None = None,
    title: str = "",
    unit: str = "µV²·s",
) -> Any:
    """The energy of each channel over time, above the channel mean and its moving average.

    Parameters
    ----------
    result : DynamicEnergy, or the LabelledSeries of `recording_dmemd`
    labels : sequence of str, optional
        A name for each channel.
    title, unit : str

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import eegenergy as ee
    >>> x = ee.synthetic.burst_recording(6, n_channels=2).x
    >>> figure = dynamic_energy(ee.dynamic_memd_energy(x, 256))
    """
    times, rows = _series(result)
    names = label_or_number(labels, len(rows) - 2)
    scale, time_label = time_unit(times.max(initial=0))
    figure, grid = panels(2, 1, (12, 6), sharex=True)
    top, bottom = grid[:, 0]
    if len(names) <= _MOST_LINES:
        add_legend(top, top.plot(times / scale, rows[:-2].T, lw=0.9), names)
    else:
        top.plot(times / scale, rows[:-2].T, lw=0.4, color=INK, alpha=0.4)
    bottom.plot(times / scale, rows[-2], color=ACCENT, lw=0.8, label="mean of the channels")
    bottom.plot(times / scale, rows[-1], color=INK, label="3 s moving average")
    bottom.legend(ncols=2, **ABOVE)
    bottom.set_xlabel(time_label)
    for axes in (top, bottom):
        axes.set_ylabel(f"energy ({unit})", **AS_TEXT)
    figure.suptitle(title, **AS_TEXT)
    return figure


def compare_energy(
    results: Mapping[str, DynamicEnergy | LabelledSeries | Trend], *, unit: str = "µV²·s"
) -> Any:
    """Several recordings: the smoothed channel mean over time, and its spread in each.

    Parameters
    ----------
    results : mapping of str to DynamicEnergy
        By the recording's name.
    unit : str

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import eegenergy as ee
    >>> x = ee.synthetic.burst_recording(6, n_channels=2).x
    >>> figure = compare_energy({"first": ee.dynamic_memd_energy(x, 256)})
    """
    series = [_series(result) for result in results.values()]
    scale, time_label = time_unit(max(times.max(initial=0) for times, _ in series))
    figure, grid = panels(1, 2, (13, 5), sharey=True, width_ratios=[2, 1])
    left, right = grid[0]
    lines = [left.plot(times / scale, rows[-1], lw=1)[0] for times, rows in series]
    if len(lines) <= _MOST_LINES:
        add_legend(left, lines, list(results))
    right.boxplot([rows[-1][np.isfinite(rows[-1])] for _, rows in series], whis=(0, 100))
    right.set_xticks(range(1, len(series) + 1), list(results), rotation=60, ha="right", **AS_TEXT)
    if any((rows[-1] > 0).any() for _, rows in series):
        left.set_yscale("log")
    left.set_xlabel(time_label)
    left.set_ylabel(f"mean energy, 3 s moving average ({unit})", **AS_TEXT)
    return figure
