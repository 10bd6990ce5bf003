"""A stored series, with its labels and true times."""

from __future__ import annotations

import csv
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..._engine.checks import Array
from ..._engine.extras import require
from ..._engine.stored import StoredResult
from ..base.source import Run
from .tables import DELIMITERS


@dataclass(frozen=True, eq=False, repr=False)
class LabelledSeries(StoredResult):
    """A series that `load_result` opened.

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

    def to_xarray(self) -> Any:
        """An ``xarray.DataArray`` with named axes, and the unit as a coordinate."""
        coordinates: dict[str, Any] = {**self.labels, "time": self.times}
        coordinates["unit"], attributes = ("channel", self.units), {"units": self.unit}
        if "frequency" in (quantities := self.labels.get("quantity", [])):
            units = [
                ["Hz"] * len(self.units) if q == "frequency" else self.units for q in quantities
            ]
            coordinates["unit"], attributes = (("quantity", "channel"), units), {}
        return require("xarray", "tables").DataArray(
            self.values, coordinates, [*self.labels, "time"], attrs=attributes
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


def read_series(path: Path, about: dict[str, Any]) -> LabelledSeries:
    keys = {"channel": "channels", "band": "bands", "quantity": "quantities"}
    labels = {axis: list(about[keys[axis]]) for axis in about["axes"][:-1]}
    runs = [Run(**run) for run in about["runs"]]
    shape = (*map(len, labels.values()), runs[-1].stop)
    if path.suffix.lower() == ".npy":
        values = np.load(path, mmap_mode="r")
    else:
        with path.open(encoding="utf-8", newline="") as file:
            delimiter = DELIMITERS[path.suffix.lower()]
            next(csv.reader(file, delimiter=delimiter), None)
            # Time comes first, and `dmemd` adds means after the channels.
            columns = range(1, 1 + math.prod(shape[:-1]))
            rows = np.loadtxt(file, delimiter=delimiter, usecols=columns, ndmin=2).T
        values = rows.reshape(*shape[:-1], -1)
    if values.shape != shape:
        raise ValueError(f"{path} has shape {values.shape}, and its description says {shape}")
    return LabelledSeries(values, labels, about["units"], about["fs"], runs, about)
