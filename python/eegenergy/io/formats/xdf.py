"""XDF, as Lab Streaming Layer's recorder writes it. pyxdf synchronises and segments it."""

import io
import logging
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..._engine.extras import require
from ..base.names import lsl_factor, lsl_unit, not_eeg_by_type
from ..base.source import Column, Hints, Reason, Run, warn
from ..base.tabular import MAX_COLUMNS, MatrixSource
from ..base.unpack import MAX_IN_MEMORY, check_size

_NOTICEABLE = 5e-3  # the share by which the effective rate may differ from the nominal unremarked
_OLDEST_PYXDF = "1.17.4"  # earlier ones smooth over the samples that a stream says it may drop


class XdfSource(MatrixSource):
    format = "XDF"
    takes = ("variable",)

    def __init__(self, path: Path, file: BinaryIO, hints: Hints) -> None:
        self.files = [path]
        with file:
            size = file.seek(0, io.SEEK_END)
            check_size(size, size, MAX_IN_MEMORY)
            file.seek(0)
            stream = self._choose(_load(_whole_chunks(file.read())), hints.variable)
        info, stamps = stream["info"], stream["time_stamps"]
        self.first_time = float(stamps[0])
        self._rows = list(stream["time_series"].T)
        described = _described(info)
        columns, nominal = _columns(described, len(self._rows)), _rate(stream)
        self._scale(described)
        if _text(info, "desc", "synchronization", "can_drop_samples").lower() == "true":
            self._rows.append(stamps)  # pyxdf leaves such stamps as they are, in one segment
            self.describe([*columns, Column("time stamps", "s")], len(stamps), nominal, hints)
            return
        fs = float(f"{info['effective_srate']:.9g}")
        fs = fs if 0 < fs < np.inf else nominal
        self.infer(
            f"the stream's nominal rate is {nominal:g} Hz; using the {fs:g} Hz of its time stamps",
            tell=abs(fs / nominal - 1) > _NOTICEABLE,
        )
        runs = [Run(a, b + 1, float(stamps[a] - stamps[0])) for a, b in info["segments"]]
        self.describe(columns, len(stamps), fs, hints, runs=runs)

    def _scale(self, described: list[Any]) -> None:
        """Some amplifiers send their counts, with a factor to the unit."""
        factors = [lsl_factor(_text(c, "scaling_factor"), _text(c, "label")) for c in described]
        if all(factor == 1 for factor in factors):
            return
        if len(factors) != len(self._rows):
            raise ValueError(
                f"the stream has a scaling_factor, but describes {len(factors)} of its "
                f"{len(self._rows)} channels"
            )
        scaled = [k for k, factor in enumerate(factors) if factor != 1]
        if any(np.nansum(self._rows[k] % 1) for k in scaled):
            self.infer(
                "the samples are not integers, so the scaling_factor is not applied", tell=True
            )
            return
        for k in scaled:
            self._rows[k] = self._rows[k].astype(np.float64) * factors[k]

    def _choose(self, streams: list[Any], wanted: str | None) -> Any:
        def names(stream: Any) -> tuple[str, str, str]:
            info = stream["info"]
            return _text(info, "name"), _text(info, "type"), str(info["stream_id"])

        usable = [
            s
            for s in streams
            if _rate(s) > 0
            and isinstance(s["time_series"], np.ndarray)
            and s["time_series"].size
            and s["time_series"].shape[1] <= MAX_COLUMNS
        ]
        listed = ", ".join("{} ({}, number {})".format(*names(s)) for s in usable)
        matches = [s for s in usable if wanted is None or wanted in names(s)]
        if not matches:
            named = "" if wanted is None else f" {wanted!r}"
            raise ValueError(
                f"there is no regular stream{named} with samples; the file has {listed or 'none'}"
            )
        if wanted is not None and len(matches) > 1:
            raise ValueError(f"stream {wanted!r} is ambiguous; choose by number from {listed}")
        eeg = [
            s
            for s in matches
            if names(s)[1].upper() in ("EEG", "EXG") and len(s["time_stamps"]) >= _rate(s)
        ]
        chosen = max(eeg or matches, key=lambda s: s["time_series"].size)
        if wanted is None:
            others = f"; --stream (variable=) chooses among {listed}" if len(usable) > 1 else ""
            self.infer(f"the samples are the stream {names(chosen)[0]!r}{others}", tell=True)
        return chosen


def _whole_chunks(content: bytes) -> bytes:
    """Without a last chunk that is cut short, since pyxdf recovers from only some such cuts."""
    start = len(b"XDF:")
    # A chunk starts with the size of its length field, and then its length.
    while start < len(content) and (width := content[start]) in (1, 4, 8):
        end = start + 1 + width
        end += int.from_bytes(content[start + 1 : end], "little")
        if end > len(content) and len(content) - start < 1 << 16:
            warn("the file is cut short; reading its complete chunks")
            return content[:start]
        start = end
    return content


def _load(content: bytes) -> list[Any]:
    """pyxdf logs a damaged file and goes on. That becomes a warning, and the rest nothing."""
    pyxdf = require("pyxdf", "formats", oldest=_OLDEST_PYXDF)
    records: list[logging.LogRecord] = []
    logger = logging.getLogger("pyxdf.pyxdf")
    keep: Any = records.append  # a filter that lets nothing through
    logger.addFilter(keep)
    try:
        streams: list[Any] = pyxdf.load_xdf(io.BytesIO(content))[0]
    except Exception as error:
        raise ValueError("the file is damaged, or is not an XDF file") from error
    finally:
        logger.removeFilter(keep)
    if any(record.levelno >= logging.ERROR for record in records):
        warn("the file is damaged or cut short; reading what pyxdf recovers")
    return streams


def _text(node: Any, *path: str) -> str:
    """The text of a nested XML element, or nothing."""
    for name in path:
        node = (node.get(name) or [None])[0] if isinstance(node, dict) else None
    return node if isinstance(node, str) else ""


def _rate(stream: Any) -> float:
    return float(_text(stream["info"], "nominal_srate"))


def _described(info: Any) -> list[Any]:
    try:
        return list(info["desc"][0]["channels"][0]["channel"])
    except (TypeError, LookupError):
        return []


def _columns(described: list[Any], count: int) -> list[Column]:
    columns = []
    for channel in described if len(described) == count else [{}] * count:
        kind = _text(channel, "type")
        reason = Reason.TRIGGER if not_eeg_by_type(kind) is Reason.TRIGGER else None
        unit = lsl_unit(_text(channel, "unit"), kind)
        columns.append(Column(_text(channel, "label"), unit, reason=reason))
    return columns
