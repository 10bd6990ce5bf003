"""NumPy's .npy files: (channel, time) or one channel, with an optional JSON file beside them."""

import json
import math
import os
import tokenize
from pathlib import Path
from typing import IO, Any, BinaryIO

import numpy as np

from ..._engine import checks
from ..._engine.stored import check_format
from ..base.source import Channel, Hints, Run
from ..results.description import FORMAT
from .flat import MatrixFile


class NpySource(MatrixFile):
    format = "NumPy"
    takes = ("layout",)

    def __init__(self, path: Path, file: BinaryIO, hints: Hints) -> None:
        hints.require_matrix_layout()
        self._file = file
        shape, self._time_first, self._dtype = read_header(file)
        self._offset = file.tell()
        if self._dtype.kind not in "fiu" or len(shape) not in (1, 2) or min(shape) < 1:
            raise ValueError(
                f"the array must be real and (channel, time), got {self._dtype} of shape {shape}"
            )
        rows, self._length = shape if len(shape) == 2 else (1, shape[0])
        if hints.layout == "columns" and len(shape) == 2:
            rows, self._length, self._time_first = self._length, rows, not self._time_first
        if rows > (checks.MAX_CHANNELS if hints.layout else min(self._length, checks.MAX_CHANNELS)):
            raise ValueError(
                f"the array must be (channel, time), got shape {shape}; if time is its first "
                "axis, use --layout columns (layout=), or save the transpose"
            )
        needed = math.prod(shape) * self._dtype.itemsize
        if (held := os.fstat(file.fileno()).st_size - self._offset) < needed:
            raise ValueError(
                f"the file is truncated: shape {shape} needs {needed} bytes, got {held}"
            )

        self.gains, self.offsets = np.ones(rows), np.zeros(rows)
        self.sample_bytes = self._dtype.itemsize
        sidecar = path.with_suffix(".json")
        self.files = [path, sidecar] if sidecar.is_file() else [path]
        try:
            self._describe(json.loads(sidecar.read_bytes()) if sidecar.is_file() else {}, rows)
        except (ValueError, TypeError, KeyError, AttributeError) as error:
            raise ValueError(f"{sidecar.name} does not describe the array: {error}") from None

    def _describe(self, about: dict[str, Any], rows: int) -> None:
        if "format" in about:
            check_format(about, "result", FORMAT)
        self.is_result = "command" in about
        fs = None if about.get("fs") is None else checks.rate(about["fs"])
        labels = about.get("channels", [f"ch{i + 1}" for i in range(rows)])
        units = about.get("units", [about.get("unit", "")] * rows)
        if not len(labels) == len(units) == rows:
            raise ValueError(f"it names {len(labels)} channels for {rows} rows")
        self.channels = [Channel(str(a), str(b), fs) for a, b in zip(labels, units, strict=True)]
        runs = about.get("runs", [{"start": 0, "stop": self._length, "onset": 0}])
        self._runs = [Run(int(r["start"]), int(r["stop"]), float(r["onset"])) for r in runs]
        if [0, *(r.stop for r in self._runs)] != [*(r.start for r in self._runs), self._length]:
            raise ValueError(f"its runs do not cover the {self._length} samples")

    def runs(self, index: int) -> list[Run]:
        return self._runs


def read_header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    npy: Any = np.lib.format
    try:
        version = npy.read_magic(file)
        return (npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0)(file)  # type: ignore[no-any-return]
    except (ValueError, TypeError, SyntaxError, tokenize.TokenError) as error:
        raise ValueError(f"the file has no valid .npy header ({error})") from None
