"""The JSON file that describes a result."""

import json
import os
import re
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, BinaryIO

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


def own_description(result: Path) -> dict[str, Any] | None:
    """What eegenergy wrote beside this file, if it is a result."""
    return read_description(sidecar(result))


def source_of(files: Sequence[Path]) -> dict[str, Any]:
    """What a description says of the recording behind a result."""
    paths = list(dict.fromkeys(map(os.path.abspath, files)))
    return {"source": files[0].name, "source_path": paths[0], "source_files": paths}


def write_description(file: BinaryIO, about: dict[str, Any]) -> None:
    whole = {"format": FORMAT, "version": __version__} | about
    file.write(json.dumps(whole, indent=2, default=asdict).encode() + b"\n")
