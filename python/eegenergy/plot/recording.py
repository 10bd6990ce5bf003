"""Pictures of whole recordings, drawn from trends."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._engine import checks
from .._engine.checks import Array
from .._engine.notices import others_silenced
from ..bursts.events import Bursts
from ..io.base.source import Mark
from ..io.trend import BINS, Trend
from . import hours
from ._canvas import (
    ABOVE,
    ACCENT,
    AS_TEXT,
    INK,
    add_legend,
    label_or_number,
    label_rows,
    panels,
    time_unit,
)

_LONGEST_WITH_SINGLE_BURSTS = 1800  # s; beyond it they are too narrow to see
_MOST_KINDS = 10  # of marks in a legend
_UNUSUAL = 30  # times the median channel's size, or that much smaller
_COARSE_BINS = 288  # five minutes each, for a day


def energy(
    x: ArrayLike,
    values: ArrayLike,
    fs: float,
    *,
    labels: Sequence[str] | None = None,
    title: str = "",
    unit: str = "µV",
    energy_unit: str = "µV²",
    marks: Iterable[Mark | tuple[float, float]] = (),
) -> Any:
    """Draw a signal above its energy.

    Parameters
    ----------
    x, values : array_like, shape (channels, time) or (time,)
        The signal, and an operator's result.
    fs : float
        Sampling rate in Hz.
    labels : sequence of str, optional
        A name for each channel.
    title, unit, energy_unit : str
        For the figure, the signal and the energy.
    marks : iterable of Mark or (onset, duration)
        Times to shade, in seconds, such as a recording's `annotations`. Each text has a colour.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import eegenergy as ee
    >>> x = ee.synthetic.burst_recording(20).x
    >>> figure = energy(x, ee.edo(x), 256)
    """
    if np.shape(values) != np.shape(x):
        raise ValueError(f"values must have the shape of x, {np.shape(x)}, got {np.shape(values)}")
    signal, found = _trend(x, "x", fs), _trend(values, "values", fs)
    names = label_or_number(labels, len(signal.low))
    figure = overview(signal, found, names, title=title, unit=unit, energy_unit=energy_unit)
    _shade(figure.axes[:2], marks, time_unit(signal.duration)[0])
    return figure


def _shade(
    panels: Sequence[Any], marks: Iterable[Mark | tuple[float, float]], scale: float
) -> None:
    kinds: dict[str, list[tuple[float, float]]] = {}
    for mark in (mark if isinstance(mark, Mark) else Mark(*mark, "") for mark in marks):
        kinds.setdefault(mark.text, []).append((mark.onset / scale, mark.duration / scale))
    named = {}
    for number, (text, spans) in enumerate(kinds.items()):
        for axes in panels:
            limits, colour = axes.get_ylim(), f"C{(number + 1) % 10}"
            # The edge keeps a mark without a duration visible.
            style = {"color": colour, "alpha": 0.3, "transform": axes.get_xaxis_transform()}
            named[text] = axes.broken_barh(spans, (0, 1), zorder=0, **style)
            axes.set_ylim(limits)
    named.pop("", None)
    if 0 < len(named) <= _MOST_KINDS:
        add_legend(panels[0], list(named.values()), list(named))


def bursts(
    result: Bursts,
    x: ArrayLike | None = None,
    *,
    labels: Sequence[str] | None = None,
    title: str = "",
) -> Any:
    """Draw the bursts of each channel, and the time that is missing in grey.

    From two hours on, it adds the share of bursts, the intervals and the time left out by the hour.

    Parameters
    ----------
    result : Bursts
        From `detect_bursts`.
    x : array_like, optional
        The signal in µV, to draw above them.
    labels : sequence of str, optional
        A name for each channel.
    title : str

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import eegenergy as ee
    >>> x = ee.synthetic.burst_recording(60).x
    >>> figure = bursts(ee.detect_bursts(x, 256), x)
    """
    if not isinstance(result, Bursts):
        raise TypeError(f"result must be Bursts, from detect_bursts, got {type(result).__name__}")
    if x is not None and np.size(x) != np.prod(result.shape):
        raise ValueError(f"x must have the recording's shape {result.shape}, got {np.shape(x)}")
    names = label_or_number(labels, result.n_channels)
    duration = max(result.shape[-1], 1) / result.fs
    scale, time_label = time_unit(duration - result.tmin)
    heights = [float(np.clip(0.26 * len(names), 1.8, 7))] * (1 if x is None else 2)
    last, by_hour = len(heights) - 1, duration - result.tmin >= hours.SHORTEST
    if by_hour:
        heights += hours.HEIGHTS
    figure, grid = panels(
        len(heights), 1, (13, sum(heights) + 1), sharex=True, height_ratios=heights
    )
    if x is not None:
        with others_silenced():  # empty bins
            _draw_traces(grid[0, 0], _trend(x, "x", result.fs), names, scale, "µV")
    _draw_bursts(grid[last, 0], result, np.linspace(result.tmin, duration, BINS + 1), names, scale)
    if by_hour:
        hours.draw_hours(grid[last + 1 :, 0], result, scale)
    grid[-1, 0].set(xlim=(result.tmin / scale, duration / scale), xlabel=time_label)
    figure.suptitle(title, **AS_TEXT)
    return figure


def _trend(values: ArrayLike, name: str, fs: float) -> Trend:
    rows, fs = np.atleast_2d(checks.real_array(values, name)), checks.rate(fs)
    if rows.ndim > 2 or not rows.size:
        raise ValueError(f"{name} must have shape (channels, time) or (time,), got {rows.shape}")
    trend = Trend(len(rows), rows.shape[1] / fs, fs)
    trend(rows.astype(np.float64, copy=False), 0, fs)
    return trend


def _draw_bursts(
    axes: Any, found: Bursts, edges: Array, labels: Sequence[str], scale: float
) -> None:
    if edges[-1] - edges[0] > _LONGEST_WITH_SINGLE_BURSTS:
        edges = np.linspace(edges[0], edges[-1], _COARSE_BINS + 1)
    style = {"cmap": "Oranges", "vmin": 0, "vmax": 100}
    _draw_rows(axes, _share(found, edges), edges / scale, labels, "% in bursts", style)


def overview(
    signal: Trend,
    energy: Trend,
    labels: Sequence[str],
    *,
    bursts: Bursts | None = None,
    title: str = "",
    unit: str = "µV",
    energy_unit: str = "µV²",
) -> Any:
    """The signal, the energy of each channel and their median, and the bursts, on one time axis.

    Parameters
    ----------
    signal, energy : Trend
        Gathered block by block from a long recording. For arrays, call `energy` or `bursts`.
    labels : sequence of str
    bursts : Bursts, optional
    title, unit, energy_unit : str
        An empty `energy_unit` stands for a detector's decision value.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import eegenergy as ee
    >>> x = ee.synthetic.burst_recording(6, n_channels=2).x
    >>> from eegenergy.io.trend import Trend
    >>> trend = Trend(2, 6, 256)
    >>> trend(abs(x), 0, 256)
    >>> figure = overview(trend, trend, ["F4", "C4"])
    """
    rows = len(labels)
    per_channel = float(np.clip(0.13 * rows, 0.7, 4))
    heights = [float(np.clip(0.26 * rows, 1.8, 7)), 1.5, per_channel]
    if bursts is not None:
        heights.append(per_channel)
    by_hour = bursts is not None and signal.duration >= hours.SHORTEST
    if by_hour:
        heights += hours.HEIGHTS
    figure, grid = panels(
        len(heights), 1, (13, sum(heights) + 1.6), sharex=True, height_ratios=heights
    )
    axes = grid[:, 0]
    scale, time_label = time_unit(signal.duration)
    with others_silenced():  # empty bins
        _draw_traces(axes[0], signal, labels, scale, unit)
        axes[1].plot(energy.times / scale, np.nanmedian(energy.mean, axis=0), color=INK, lw=0.8)
    name = f"energy\n({energy_unit})" if energy_unit else "decision\nvalue"
    axes[1].set_ylabel(name if rows == 1 else f"median {name}", **AS_TEXT)

    values, style = energy.mean, {"cmap": "RdBu_r", "vmin": -8, "vmax": 8}
    if energy_unit:
        values, style = _on_a_log_scale(values)
    _draw_rows(axes[2], values, energy.edges / scale, labels, energy_unit, style)
    if bursts is not None:
        _draw_bursts(axes[3], bursts, energy.edges, labels, scale)
        if by_hour:
            hours.draw_hours(axes[4:], bursts, scale)
    axes[-1].set(xlim=_limits(signal, scale), xlabel=time_label)
    figure.suptitle(title, **AS_TEXT)
    return figure


def _limits(trend: Trend, scale: float) -> tuple[float, float]:
    return trend.start / scale, (trend.start + trend.duration) / scale


def _on_a_log_scale(values: Array, least_range: float = 30) -> tuple[Array, dict[str, Any]]:
    """The sizes of (channel, time) values, and the style to draw them in."""
    size = abs(values)
    ranges = np.array([np.percentile(row[row > 0], [2, 99.8]) for row in size if (row > 0).any()])
    low, high = 0.1, 1.0
    if len(ranges):
        # Every usual channel fits the scale. An ECG or a loose electrode does not set it.
        levels = ranges.mean(axis=1) / np.quantile(ranges.mean(axis=1), 0.5, method="lower")
        usual = ranges[(levels < _UNUSUAL) & (levels > 1 / _UNUSUAL)]
        low, high = usual[:, 0].min(), usual[:, 1].max()
    low = min(low, high / least_range)  # or a steady recording would look eventful
    return np.maximum(size, low / 2), {"norm": "log", "cmap": "magma", "vmin": low, "vmax": high}


def _around_zero(values: Array) -> dict[str, Any]:
    sizes = [
        np.percentile(abs(row[np.isfinite(row)]), 99.8) for row in values if np.isfinite(row).any()
    ]
    limit = max(sizes, default=0) or 1.0
    return {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit}


def draw_bands(
    trend: Trend, labels: Sequence[str], bands: Sequence[str], title: str, unit: str
) -> Any:
    """A panel for each band, from a trend of (channel, band) rows."""
    height = float(np.clip(0.13 * len(labels), 1.1, 3))
    figure, grid = panels(len(bands), 1, (13, min(1 + height * len(bands), 60)), sharex=True)
    scale, time_label = time_unit(trend.duration)
    means = trend.mean.reshape(len(labels), len(bands), -1)
    is_signed = bool((trend.low < 0).any())
    for index, (axes, band) in enumerate(zip(grid[:, 0], bands, strict=True)):
        values = means[:, index]
        if is_signed:
            style = _around_zero(values)
        else:  # the means of a fast, wide band vary little
            values, style = _on_a_log_scale(values, least_range=2)
        _draw_rows(axes, values, trend.edges / scale, labels, unit, style)
        axes.set_ylabel(band, **AS_TEXT)
    grid[-1, 0].set(xlim=_limits(trend, scale), xlabel=time_label)
    figure.suptitle(title, **AS_TEXT)
    return figure


def _draw_traces(axes: Any, signal: Trend, labels: Sequence[str], scale: float, unit: str) -> None:
    centre = np.nanmedian(signal.mean, axis=1, keepdims=True)
    swing = np.nanpercentile(np.fmax(signal.high - centre, centre - signal.low), 99.5, axis=1)
    spacing = float(f"{2.2 * np.nanmedian(swing):.2g}")
    spacing = spacing if spacing > 0 else 1.0
    for row, (low, high) in enumerate(zip(signal.low - centre, signal.high - centre, strict=True)):
        band = row - np.clip(np.array([low, high]) / spacing, -0.7, 0.7)
        axes.fill_between(signal.times / scale, *band, color=INK, lw=0.4)
    label_rows(axes, labels)
    axes.set_ylim(len(labels) - 0.25, -0.75)
    axes.set_ylabel(f"signal, {spacing:g} {unit} per row", **AS_TEXT)


def _draw_rows(
    axes: Any, values: Array, edges: Array, labels: Sequence[str], unit: str, style: dict[str, Any]
) -> None:
    extent = (edges[0], edges[-1], len(labels) - 0.5, -0.5)
    image = axes.imshow(values, aspect="auto", extent=extent, interpolation="nearest", **style)
    low, high = style["vmin"], style["vmax"]
    # By more than rounding, or a share of 100 % would seem to lie beyond its scale.
    below, above = (values < low - 1e-6 * abs(low)).any(), (values > high + 1e-6 * high).any()
    extend = ("both" if below else "max") if above else ("min" if below else "neither")
    bar = axes.figure.colorbar(image, ax=axes, pad=0.01, aspect=8, fraction=0.02, extend=extend)
    if style.get("norm") == "log":  # Matplotlib numbers only the powers of ten
        ticks = [float(f"{tick:.2g}") for tick in np.geomspace(low, high, 7)[1::2]]
        bar.set_ticks(ticks, labels=[f"{tick:g}" for tick in ticks])
    bar.set_label(unit, **AS_TEXT)
    bar.minorticks_off()  # on a narrow range their labels overlap
    axes.set_facecolor("0.85")
    label_rows(axes, labels)


def _share(bursts: Bursts, edges: Array) -> Array:
    """The percentage of each bin's observed time that lies in bursts."""
    rows = []
    for channel in range(bursts.n_channels):
        seen = np.diff(edges) - bursts.missing.covered(channel, edges)
        seen[seen < 1e-6 * np.diff(edges)] = np.nan
        rows.append(100 * bursts.covered(channel, edges) / seen)
    return np.array(rows)


def amplitude_frequency(
    bands: Mapping[str, Mapping[str, Trend]], *, title: str = "", unit: str = "µV"
) -> Any:
    """A row for each band. Each method's trend has two channels: amplitude and frequency.

    Parameters
    ----------
    bands : mapping of str to mapping of str to Trend
        By band, and then by method.
    title, unit : str

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import eegenergy as ee
    >>> x = ee.synthetic.burst_recording(6, n_channels=2).x
    >>> from eegenergy.io.trend import Trend
    >>> trend = Trend(2, 6, 256)
    >>> trend(abs(x), 0, 256)
    >>> figure = amplitude_frequency({"alpha": {"hybrid": trend}})
    """
    figure, grid = panels(len(bands), 2, (13, 1 + 2 * len(bands)), sharex=True)
    for (left, right), (band, methods) in zip(grid, bands.items(), strict=True):
        for rank, (method, trend) in enumerate(methods.items()):
            scale, time_label = time_unit(trend.duration)
            colour, width = (INK, 1.0) if rank == 0 else (ACCENT, 0.6)
            style = {"color": colour, "lw": width, "zorder": 3 - rank}
            left.plot(trend.times / scale, trend.mean[0], label=method, **style)
            right.plot(trend.times / scale, trend.mean[1], **style)
        left.set_ylabel(f"{band}\namplitude ({unit})", **AS_TEXT)
        right.set_ylabel("frequency (Hz)")
    grid[0, 0].legend(ncols=2, **ABOVE)
    for axes in grid[-1]:
        axes.set_xlabel(time_label)
    figure.suptitle(title, **AS_TEXT)
    return figure
