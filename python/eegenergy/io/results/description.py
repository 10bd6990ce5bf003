"""The JSON file that describes a result."""

import json
import numbers
import re
import zlib
from itertools import product
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..._engine.checks import Array
from ..._version import __version__

FORMAT = 1


def sidecar(path: Path) -> Path:
    """OUT.json for OUT.npy. A table keeps its suffix, so that it cannot take an array's JSON."""
    return path.with_suffix(".json" if path.suffix.lower() == ".npy" else path.suffix + ".json")


def read_description(path: Path) -> dict[str, Any] | None:
    """The content of a JSON file, if eegenergy wrote it."""
    try:
        with path.open("rb") as file:
            if not re.match(rb'\s*\{\s*"format"', file.read(64)):
                return None
        about = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None
    return about if {"format", "version", "command"} <= set(about) else None


def description_path(result: Path) -> Path:
    """The sidecar, or for a BIDS events file, the JSON file with the same stem."""
    is_bids = result.name.endswith("_events.tsv") and not sidecar(result).exists()
    return result.with_suffix(".json") if is_bids else sidecar(result)


def own_description(result: Path) -> dict[str, Any] | None:
    """What eegenergy wrote beside this file, if it is a result."""
    return read_description(sidecar(result))


def axis_labels(about: dict[str, Any]) -> dict[str, list[str]]:
    """The names along each axis of a series, other than time."""
    keys = {"channel": "channels", "band": "bands", "quantity": "quantities"}
    return {axis: list(about[keys[axis]]) for axis in about["axes"][:-1]}


def series_shape(about: dict[str, Any]) -> tuple[int, ...]:
    return (*map(len, axis_labels(about).values()), about["runs"][-1]["stop"])


def column_names(about: dict[str, Any]) -> list[str]:
    """A table's name for each row of a series, such as ``"Cz alpha amplitude"``."""
    labels = axis_labels(about)
    order = [axis for axis in ("channel", "band", "quantity") if axis in labels]
    rows = (dict(zip(labels, names, strict=True)) for names in product(*labels.values()))
    return [" ".join(row[axis] for axis in order) for row in rows]


def fingerprint(values: Array) -> str:
    """Stands in a description for a parameter that is too long to list."""
    return f"{values.size} values with the CRC-32 {zlib.crc32(values.tobytes()):08x}"


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return float(value) if isinstance(value, numbers.Real) else vars(value)


def as_stored(about: dict[str, Any]) -> dict[str, Any]:
    """The description as it will be read back."""
    whole = {"format": FORMAT, "version": __version__} | about
    return dict(json.loads(json.dumps(whole, default=_plain)))


def write_description(file: BinaryIO, about: dict[str, Any]) -> None:
    """One line for each entry. Python's encoder is many times slower when it indents."""
    whole = {"format": FORMAT, "version": __version__} | about
    lines = (f"  {json.dumps(k)}: {json.dumps(v, default=_plain)}" for k, v in whole.items())
    file.write(b"{\n%b\n}\n" % ",\n".join(lines).encode())
