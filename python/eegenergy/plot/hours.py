"""The bursts of a long recording, hour by hour."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..bursts.events import REASONS, Bursts
from ._canvas import ABOVE, ACCENT, INK

SHORTEST = 2 * 3600  # s, of a recording that is shown by the hour
HEIGHTS = [1.3, 1.3, 1.3]


def draw_hours(panels: Sequence[Any], bursts: Bursts, scale: float) -> None:
    """The share of bursts, the intervals and the time left out, on three axes."""
    share, intervals, excluded = panels
    each, median = bursts.summary(3600), bursts.summary(3600, median=True)
    edges = np.append(median["epoch_start"], bursts.shape[-1] / bursts.fs)
    steps = {"edges": edges / scale, "baseline": None}
    for row in each["burst_percentage"]:
        share.stairs(row, color=INK, alpha=0.2, **steps)
    share.stairs(
        median["burst_percentage"], color=INK, lw=2, label="median of the channels", **steps
    )
    share.set_ylabel("bursts (%)")
    intervals.stairs(median["ibi_max"], color=ACCENT, lw=2, label="longest", **steps)
    intervals.stairs(median["ibi_median"], color=INK, lw=2, label="median", **steps)
    intervals.set_ylabel("interval (s)")
    total = each["left_out"].mean(axis=0) / 60
    excluded.stairs(total, edges / scale, fill=True, color="0.8", label="mean of the channels")
    for reason in REASONS:
        if bursts.artefacts and len(marked := bursts.artefacts.anywhere(reason)):
            excluded.stairs(marked.covered(0, edges) / 60, label=reason, **steps)
    excluded.set_ylabel("left out (min)")
    for axes in panels:
        axes.set_ylim(0, 1.35 * max(axes.get_ylim()[1], 1))
        axes.legend(ncols=5, fontsize=8, **ABOVE)
