"""Pictures of what a short filter costs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from ..latency import RhythmTradeoff, Tradeoff, TradeoffRow
from ._canvas import ACCENT, AS_TEXT, INK, panels

_STYLES: dict[str, dict[str, Any]] = {
    "eeg": {"label": "generic (eeg)", "color": INK, "marker": "o"},
    "fitted": {"label": "fitted to this signal", "color": ACCENT, "marker": "s", "zorder": 3},
    "bound": {"label": "Wiener bound", "color": "black", "ls": "--", "lw": 1, "zorder": 4},
    "window": {"label": "Hamming window", "color": "#56b4e9", "marker": "^"},
    "remez": {"label": "equiripple", "color": "#009e73", "marker": "v"},
    "sliding_fft": {"label": "sliding FFT", "color": "0.55", "ls": ":"},
}  # `oaconvolve` has the taps of `eeg`, and so its error
_CHOSEN = {"marker": "*", "ms": 15, "color": "#c0143c", "mec": "white", "ls": "", "zorder": 5}
_BUDGET = {"color": "#c0143c", "lw": 0.9, "ls": "-."}


def tradeoff(result: Tradeoff | RhythmTradeoff, *, title: str = "") -> Any:
    """The error against latency and against the filter's length, with the cost in multiplies.

    It marks any budget and chosen filter. If there were marks, a last panel shows the AUC.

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
    count = 3 if result.exact_auc is None else 4
    figure, grid = panels(1, count, (4.1 * count, 4.4))
    by_latency, by_length, cost = grid[0, :3]

    def milliseconds(row: TradeoffRow) -> float:
        return 1e3 * row.latency / result.fs

    _draw(by_latency, result.rows, milliseconds, lambda row: 100 * row.error)
    by_latency.set(xlabel="latency (ms)", ylabel="error of the EDO (%)", title="a  Latency")
    _draw(by_length, result.by_length, lambda row: row.taps, lambda row: 100 * row.error)
    at = f", at {milliseconds(result.by_length[0]):.3g} ms" if result.by_length else ""
    by_length.set(xlabel="length (taps)", ylabel="error of the EDO (%)", title=f"b  Length{at}")
    counted = [row for row in result.rows if row.multiplies]
    _draw(cost, counted, milliseconds, lambda row: row.multiplies)
    cost.set(xlabel="latency (ms)", ylabel="multiplies per sample", title="c  Cost")
    _mark_the_choice(result, by_latency, by_length, cost)
    if result.exact_auc is not None:
        _draw(grid[0, 3], result.rows, milliseconds, lambda row: row.auc, "linear")
        grid[0, 3].axhline(result.exact_auc, color="0.4", lw=0.8)
        grid[0, 3].set(xlabel="latency (ms)", ylabel="AUC", title="d  Detection; the line is exact")
    figure.legend(
        *by_latency.get_legend_handles_labels(), loc="outside lower center", ncols=8, frameon=False
    )
    figure.suptitle(title, **AS_TEXT)
    return figure


def _draw(
    axes: Any,
    rows: Sequence[TradeoffRow],
    x: Callable[[TradeoffRow], float],
    y: Callable[[TradeoffRow], float | None],
    scale: str = "log",
) -> None:
    for method, style in _STYLES.items():
        if own := sorted((row for row in rows if row.method == method), key=x):
            axes.plot(list(map(x, own)), list(map(y, own)), ms=3.5, **style)
    axes.set(xscale="log", yscale=scale)
    for axis in (axes.xaxis, axes.yaxis) if scale == "log" else (axes.xaxis,):
        low, high = axis.get_view_interval()
        steps = (1, 2, 3, 5, 7) if high < 10 * low else (1, 3) if high < 1000 * low else (1,)
        ticks = [step * 10.0**k for k in range(-4, 7) for step in steps]
        axis.set_ticks(shown := [t for t in ticks if low <= t <= high], [f"{t:g}" for t in shown])
        axis.set_minor_formatter("")
    axes.grid(alpha=0.3)


def _mark_the_choice(result: Tradeoff, by_latency: Any, by_length: Any, cost: Any) -> None:
    if result.max_error is not None:
        for axes in (by_latency, by_length):
            axes.axhline(100 * result.max_error, label="budget", **_BUDGET)
    if (choice := result.choice) is None:
        return
    if result.max_error is None:
        by_latency.axvline(1e3 * choice.latency, label="budget", **_BUDGET)
    by_latency.plot(1e3 * choice.latency, 100 * choice.score, label="chosen", **_CHOSEN)
    by_length.plot(choice.fir.taps.size, 100 * choice.score, **_CHOSEN)
    cost.plot(1e3 * choice.latency, choice.fir.multiplies, **_CHOSEN)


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
        if choice := result.choice:
            (row,) = (
                r for r in result.rows if (r.method, r.delay) == (choice.design, choice.latency)
            )
            axes.plot(1e3 * row.delay, getattr(row, name), label="chosen", **_CHOSEN)
        axes.set(xlabel="whole delay (ms)", ylabel=label)
        axes.grid(alpha=0.3)
    grid[0, 0].legend()
    figure.suptitle(title, **AS_TEXT)
    return figure
