"""A stored series, with its labels and true times."""

from __future__ import annotations

import csv
import math
import mmap
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ..._engine.checks import Array
from ..._engine.extras import require
from ..._engine.notices import others_silenced
from ..._engine.stored import StoredResult
from ..base.source import Run
from .description import axis_labels, column_names, fingerprint, series_shape
from .series import probed
from .tables import DELIMITERS, as_text, require_last_line

_VALUES_AT_ONCE = 1 << 21


@dataclass(frozen=True, eq=False, repr=False)
class LabelledSeries(StoredResult):
    """A series that was computed from a recording, or that `load_result` opened.

    Attributes
    ----------
    values : ndarray
        Time is last. The values of a ``.npy`` file are mapped, and read only when used.
    labels : dict of str to list of str
        The names along each other axis, in order: ``"channel"``, ``"band"`` or ``"quantity"``.
    units : list of str
        The unit of each channel. The quantity ``"frequency"`` is in Hz.
    fs : float
        The rate of the series in Hz.
    runs : list of Run
        The stretches without a gap.
    description : dict
        The whole JSON file, with the source, the parameters and the edges of the bands.
    """

    values: Array
    labels: dict[str, list[str]]
    units: list[str]
    fs: float
    runs: list[Run]
    description: dict[str, Any]

    @property
    def channels(self) -> list[str]:
        """The channels' names."""
        return self.labels["channel"]

    @property
    def bands(self) -> dict[str, list[float]]:
        """Each band's edges in Hz. Empty if the series has no bands."""
        return dict(self.description.get("bands", {}))

    @property
    def unit(self) -> str:
        """The unit of all channels, or ``"mixed"``."""
        return str(self.description["unit"])

    @property
    def times(self) -> Array:
        """Seconds from the first sample. A mean has the time of its interval's start."""
        return np.concatenate([run.onset + np.arange(run.samples) / self.fs for run in self.runs])

    @property
    def start(self) -> datetime | None:
        """The date and time of time 0, if the file stated them."""
        stated = self.description.get("start")
        return None if stated is None else datetime.fromisoformat(stated)

    @property
    def first_time(self) -> float | None:
        """Where time 0 lies on the file's own clock, in seconds. None before version 0.4."""
        return self.description.get("first_time")

    @property
    def name(self) -> str:
        """What the values are, such as ``"edo"`` or ``"envelope"``."""
        parameters = self.description["parameters"]
        kind = parameters.get("operator") or parameters.get("output")
        return str(kind or self.description["command"])

    def _in_blocks(self) -> Iterator[tuple[Array, float]]:
        """(..., time) blocks with their onsets. Mapped pages do not add up in memory."""
        step = max(_VALUES_AT_ONCE * self.values.shape[-1] // max(self.values.size, 1), 1)
        mapping = getattr(self.values, "_mmap", None)
        for run in self.runs:
            for start in range(run.start, run.stop, step):
                block = np.array(self.values[..., start : min(start + step, run.stop)], np.float64)
                if mapping is not None and hasattr(mmap, "MADV_DONTNEED"):
                    mapping.madvise(mmap.MADV_DONTNEED)
                yield block, run.onset + (start - run.start) / self.fs

    def to_xarray(self) -> Any:
        """An ``xarray.DataArray`` with named axes, the unit as a coordinate, and the clock."""
        coordinates: dict[str, Any] = {**self.labels, "time": self.times}
        coordinates["unit"], attributes = ("channel", self.units), {"units": self.unit}
        if "frequency" in (quantities := self.labels.get("quantity", [])):
            units = [
                ["Hz"] * len(self.units) if q == "frequency" else self.units for q in quantities
            ]
            coordinates["unit"], attributes = (("quantity", "channel"), units), {}
        clock = {key: self.description.get(key) for key in ("start", "first_time")}
        attributes |= {key: value for key, value in clock.items() if value is not None}
        return require("xarray", "tables").DataArray(
            self.values, coordinates, [*self.labels, "time"], self.name, attributes
        )

    def to_frame(self) -> Any:
        """A pandas table with a row for each time, and a level of columns for each other axis."""
        pandas = require("pandas", "tables")
        columns = pandas.MultiIndex.from_product(self.labels.values(), names=list(self.labels))
        return pandas.DataFrame(
            self.values.reshape(len(columns), -1).T,
            pandas.Index(self.times, name="time"),
            columns if columns.nlevels > 1 else columns.get_level_values(0),
        )

    def __repr__(self) -> str:
        axes = ", ".join(map("{} {}".format, [*self.labels, "time"], self.values.shape))
        command = self.description["command"]
        return f"<LabelledSeries of {command}: {axes}; {self.fs:g} Hz, in {self.unit}>"


def labelled(values: Array, about: dict[str, Any]) -> LabelledSeries:
    runs = [Run(**run) for run in about["runs"]]
    return LabelledSeries(values, axis_labels(about), about["units"], about["fs"], runs, about)


def read_series(path: Path, about: dict[str, Any]) -> LabelledSeries:
    read = _read_array if path.suffix.lower() == ".npy" else _read_table
    return read(path, about, series_shape(about))


def _read_array(path: Path, about: dict[str, Any], shape: tuple[int, ...]) -> LabelledSeries:
    try:
        values = np.load(path, mmap_mode="r")
    except PermissionError:
        raise
    except (ValueError, EOFError, OSError) as error:  # on Windows, mapping it raises the last
        raise ValueError(f"{path} is cut short or damaged ({error})") from error
    if values.shape != shape:
        raise ValueError(f"{path} has shape {values.shape}, and its description says {shape}")
    if "checksum" in about:  # from version 0.4 on
        rows, times = probed(math.prod(shape[:-1]), shape[-1])
        probes = np.array([values[np.unravel_index(row, shape[:-1])][times] for row in rows], "<f4")
        if fingerprint(probes) != about["checksum"]:
            raise ValueError(
                f"{path} is not the array that its JSON file describes: it was changed or "
                "replaced; numpy.load still opens it"
            )
    return labelled(values, about)


def _columns(path: Path, header: list[str], names: list[str]) -> list[int]:
    """Where the time and each row of the series are. Names that repeat count in their order."""
    places: dict[str, list[int]] = {}
    for place, name in enumerate(header):
        places.setdefault(name, []).append(place)
    found = []
    for name in ["time", *map(as_text, names)]:
        if not places.get(name):
            raise ValueError(f"{path} lacks the column {name!r}, which its description lists")
        found.append(places[name].pop(0))
    return found


def _read_table(path: Path, about: dict[str, Any], shape: tuple[int, ...]) -> LabelledSeries:
    """By its header, since another program may have saved it with more columns or in any order."""
    require_last_line(path)
    delimiter = DELIMITERS[path.suffix.lower()]

    def read(**options: Any) -> Array:
        with path.open(encoding="utf-8-sig", newline="") as file, others_silenced():
            header = next(csv.reader(file, delimiter=delimiter))
            columns = _columns(path, header, column_names(about))
            options |= {"delimiter": delimiter, "quotechar": '"', "comments": None}
            return np.loadtxt(file, usecols=columns, ndmin=2, **options).T

    try:
        table = read()
    except ValueError:  # pandas leaves the cell of a NaN empty; allowing for that is slow
        table = read(converters=lambda cell: float(cell or "nan"))
    if table.shape[1] != shape[-1]:
        raise ValueError(
            f"{path} has {table.shape[1]} rows, and its description says {shape[-1]}: "
            "it is cut short or was changed"
        )
    series = labelled(table[1:].reshape(shape), about)
    if not np.allclose(table[0], series.times, 1e-11, 0.05 / series.fs):
        raise ValueError(f"the times in {path} are not those of its description; were rows sorted?")
    return series
