"""What the figures share."""

import io
from collections.abc import Sequence
from typing import Any

from .._engine.checks import ceil_div
from .._engine.extras import require

_figure = require("matplotlib.figure", "plot")

INK = "#1f3a5f"
ACCENT = "#e07b00"
AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}  # for text that users wrote

ABOVE: dict[str, Any] = {
    "loc": "lower right",
    "bbox_to_anchor": (1, 1),
    "frameon": False,
}  # legends

_MOST_LABELS = 40


class Figure(_figure.Figure):  # type: ignore[name-defined,misc]
    """A figure that shows itself in a notebook, where pyplot has not been set up."""

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png")
        return image.getvalue()


def panels(rows: int, columns: int, size: tuple[float, float], **options: Any) -> tuple[Any, Any]:
    figure = Figure(figsize=size, dpi=110, layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def time_unit(seconds: float) -> tuple[float, str]:
    """Seconds in the axis's unit, and its label."""
    if seconds <= 600:
        return 1.0, "time (s)"
    return (60.0, "time (min)") if seconds <= 3 * 3600 else (3600.0, "time (h)")


def label_rows(axes: Any, labels: Sequence[str]) -> None:
    """Row k lies at y = k, the first at the top."""
    step = ceil_div(len(labels), _MOST_LABELS)
    axes.set_yticks(range(0, len(labels), step), labels[::step], fontsize=7, **AS_TEXT)
    axes.set_ylim(len(labels) - 0.5, -0.5)


def label_or_number(labels: Sequence[str] | None, count: int) -> list[str]:
    if labels is not None and len(labels) != count:
        raise ValueError(f"labels must name {count} channels, got {len(labels)}")
    return [f"channel {k}" for k in range(count)] if labels is None else list(labels)


def add_legend(axes: Any, lines: Sequence[Any], names: Sequence[str]) -> None:
    # Named afterwards, because some versions of Matplotlib hide a label that starts with "_".
    legend = axes.legend(lines, ["-"] * len(lines), ncols=5, fontsize=8, **ABOVE)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, **AS_TEXT)
