"""XDF, as Lab Streaming Layer's recorder writes it, through pyxdf."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..._engine.checks import Array
from ..._engine.extras import require
from ..source import Hints, warn
from ..table import MAX_COLUMNS, Column, TableSource
from ..unpack import MAX_IN_MEMORY, check_size


class XdfSource(TableSource):
    format = "XDF"
    takes = ("variable",)

    def __init__(self, path: Path, hints: Hints) -> None:
        self.files = [path]
        pyxdf = require("pyxdf", "formats")
        size = path.stat().st_size
        check_size(size, size, MAX_IN_MEMORY)
        about = self._choose(_quietly(pyxdf.resolve_streams, str(path)), hints.variable)
        # The stamps stay as they came, so that losses show in them.
        options = {"synchronize_clocks": False, "dejitter_timestamps": False}
        (stream,), _ = _quietly(
            pyxdf.load_xdf, str(path), select_streams=about["stream_id"], **options
        )
        samples = np.asarray(stream["time_series"])
        if not samples.size:
            raise ValueError(f"the stream {about['name']!r} has no samples")
        self._rows = [*samples.T, stream["time_stamps"]]
        described = _channels(stream["info"])
        if len(described) != samples.shape[1]:
            described = [Column() for _ in samples.T]
        self.describe(
            [*described, Column("time stamps", "s")], len(samples), about["nominal_srate"], hints
        )

    def _choose(self, streams: list[dict[str, Any]], wanted: str | None) -> dict[str, Any]:
        usable = [
            s
            for s in streams
            if s["nominal_srate"]
            and s["channel_format"] != "string"
            and s["channel_count"] <= MAX_COLUMNS
        ]
        listed = ", ".join(f"{s['name']} ({s['type']}, number {s['stream_id']})" for s in usable)
        if wanted is not None:
            matches = [s for s in usable if wanted in (s["name"], s["type"], str(s["stream_id"]))]
        else:
            matches = [s for s in usable if (s["type"] or "").upper() in ("EEG", "EXG")] or usable
        if not matches:
            named = "" if wanted is None else f" {wanted!r}"
            raise ValueError(
                f"there is no regular stream of numbers{named}; the file has {listed or 'none'}"
            )
        if wanted is not None and len(matches) > 1:
            raise ValueError(f"stream {wanted!r} is ambiguous; choose by number from {listed}")
        chosen = max(matches, key=lambda s: s["channel_count"] * s["nominal_srate"])
        if wanted is None:
            others = f"; --stream (variable=) chooses among {listed}" if len(usable) > 1 else ""
            self.infer(f"the samples are the stream {chosen['name']!r}{others}", tell=True)
        return chosen

    def read(self, indices: Sequence[int], start: int, stop: int) -> Array:
        return np.array([self._rows[k][start:stop] for k in indices], np.float64)

    def close(self) -> None:
        self._rows = []


def _quietly(call: Any, *args: Any, **options: Any) -> Any:
    """pyxdf logs a damaged file and goes on. That becomes a warning, and the rest nothing."""
    records: list[logging.LogRecord] = []
    logger = logging.getLogger("pyxdf.pyxdf")
    keep: Any = records.append  # a filter that lets nothing through
    logger.addFilter(keep)
    try:
        result = call(*args, **options)
    except Exception as error:
        raise ValueError("the file is damaged, or no XDF file") from error
    finally:
        logger.removeFilter(keep)
    if any(record.levelno >= logging.ERROR for record in records):
        warn("the file is damaged or cut short; reading what is whole")
    return result


def _channels(info: dict[str, Any]) -> list[Column]:
    try:
        listed = info["desc"][0]["channels"][0]["channel"]
        return [
            Column(*((c.get(key) or [""])[0] or "" for key in ("label", "unit"))) for c in listed
        ]
    except (TypeError, LookupError, AttributeError):
        return []
