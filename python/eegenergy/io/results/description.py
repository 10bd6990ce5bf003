"""The JSON file that describes a result."""

import json
import numbers
import re
import zlib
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
