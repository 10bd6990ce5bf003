"""Named arrays from MATLAB's .mat and NumPy's .npz: a matrix, and perhaps its rate and labels."""

import math
import re
import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import scipy

from ..._engine.checks import Array
from ..._engine.extras import require
from ..names import is_time, microvolts_per, not_eeg
from ..source import GIVE_RATE, Column, Hints
from ..table import MAX_COLUMNS, MatrixSource, channels_in_rows
from ..unpack import MAX_IN_MEMORY, check_size
from .npy import read_header

_RATE = re.compile(
    r"(f_?s|sf|sr|sfreq|s_?rate|rate|fsample|freq|samp\w*?_?(rate|freq\w*)|hz)", re.I
)
_LABELS = re.compile(r"label|chan|name|electrode", re.I)
_DATA = re.compile(r"data|eeg|signals?|x|trial|raw|val", re.I)
_DEEPEST = 6  # structures within structures

Variables = dict[str, Any]


class VariableSource(MatrixSource):
    takes = (*MatrixSource.takes, "variable")

    def __init__(self, path: Path, kind: str, found: Variables, hints: Hints) -> None:
        self.files, self.format = [path], kind
        name, pieces = self._choose(found, hints.variable)
        labels = self._labels(found, pieces[0].shape)
        rows, columns = pieces[0].shape
        if hints.layout is None and labels and rows != columns:
            in_rows, evidence = len(labels) == rows, "by the number of labels"
        else:
            in_rows, evidence = channels_in_rows(pieces[0], hints.layout)
        self.infer(f"each {'row' if in_rows else 'column'} is a channel ({evidence})")
        pieces = [piece if in_rows else piece.T for piece in pieces]
        matrix = pieces[0] if len(pieces) == 1 else np.hstack(pieces)
        if len(matrix) > MAX_COLUMNS:
            raise ValueError(f"{name} may have at most {MAX_COLUMNS} channels, got {len(matrix)}")
        self._rows = list(matrix)
        units = (_texts(v) for k, v in found.items() if _leaf(k).lower() in ("unit", "units"))
        unit = next((u[0] for u in units if len(set(u)) == 1 and microvolts_per(u[0])), "")
        names = labels if len(labels) == len(matrix) else [""] * len(matrix)
        described = [Column(label, unit) for label in names]
        fs = self._rate(found)
        for key, value in found.items():
            timed = fs is None and key != name and is_time(_leaf(key)) and _is_real(value)
            if timed and value.size == max(value.shape, default=1) == matrix.shape[1]:
                self._rows.append(value.ravel())
                described.append(Column(_leaf(key)))
        joins = np.cumsum([piece.shape[1] for piece in pieces])[:-1].tolist()
        self.describe(described, matrix.shape[1], fs, hints, joins)

    def _choose(self, found: Variables, wanted: str | None) -> tuple[str, list[Array]]:
        usable = {name: pieces for name, value in found.items() if (pieces := _matrices(value))}
        listed = ", ".join(f"{name} {pieces[0].shape}" for name, pieces in usable.items())
        if wanted is not None:
            if wanted not in usable:
                raise ValueError(f"there is no matrix {wanted!r}; the file has {listed or 'none'}")
            return wanted, usable[wanted]
        if not usable:
            shapes = ", ".join(f"{name} {np.shape(v)}" for name, v in found.items() if _is_real(v))
            raise ValueError(f"the file has no real matrix of samples, only {shapes or 'others'}")

        def merit(name: str) -> tuple[bool, int, bool]:
            size = sum(piece.size for piece in usable[name])
            return not not_eeg(_leaf(name), ""), size, bool(_DATA.fullmatch(_leaf(name)))

        name = max(usable, key=merit)
        others = f"; --variable (variable=) chooses among {listed}" if len(usable) > 1 else ""
        self.infer(f"the samples are the variable {name!r}{others}", tell=True)
        return name, usable[name]

    def _labels(self, found: Variables, shape: tuple[int, ...]) -> list[str]:
        for name, value in found.items():
            labels = _texts(value) if _LABELS.search(_leaf(name)) else []
            if len(labels) in shape and len(set(labels)) > len(labels) / 2:
                self.infer(f"the labels are the variable {name!r}")
                return labels
        return []

    def _rate(self, found: Variables) -> float | None:
        scalars = {k: v for k, v in found.items() if _is_real(v) and v.size == 1}
        rates = {k: float(v.ravel()[0]) for k, v in scalars.items() if _RATE.fullmatch(_leaf(k))}
        listed = ", ".join(f"{name} = {fs:g}" for name, fs in rates.items())
        if len(set(rates.values())) != 1:
            if rates:
                self.no_rate = f"the file's rates disagree ({listed}); {GIVE_RATE}"
            return None
        self.infer(f"the rate is {listed}")
        return next(iter(rates.values()))


def _leaf(name: str) -> str:
    return name.rpartition(".")[2]


def _is_real(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "fiu"


def _matrices(value: Any) -> list[Array]:
    """A matrix, or a cell of matrices that are one recording's pieces."""
    pieces = value if isinstance(value, list) else [value]
    if not all(
        _is_real(piece) and piece.size > 2 and np.squeeze(piece).ndim <= 2 for piece in pieces
    ):
        return []
    pieces = [np.atleast_2d(np.squeeze(piece)) for piece in pieces]
    return pieces if len({len(piece) for piece in pieces}) == 1 else []


def _texts(value: Any) -> list[str]:
    items = (
        value
        if isinstance(value, list)
        else np.ravel(value).tolist()
        if np.size(value) <= MAX_COLUMNS
        else []
    )
    texts = [
        item.item() if isinstance(item, np.ndarray) and item.size == 1 else item for item in items
    ]
    texts = [item.decode(errors="replace") if isinstance(item, bytes) else item for item in texts]
    return [text.strip() for text in texts] if all(isinstance(text, str) for text in texts) else []


def _flattened(value: Any, name: str = "", depth: int = 0) -> Iterator[tuple[str, Any]]:
    """The arrays and lists within structures, under names such as ``EEG.chanlocs.labels``."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = value.ravel().tolist()
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        value = {key: [item.get(key) for item in value] for key in value[0]}
    if isinstance(value, dict):
        for key, item in value.items() if depth < _DEEPEST else ():
            if not key.startswith("__"):
                yield from _flattened(item, f"{name}.{key}" if name else key, depth + 1)
    else:
        yield name, value if isinstance(value, list) else np.asarray(value)


def read_npz(path: Path) -> Variables:
    """Arrays of objects are passed over, since reading one would unpickle it."""
    found = {}
    try:
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
            check_size(sum(m.file_size for m in members), path.stat().st_size, MAX_IN_MEMORY)
            for member in members:
                with archive.open(member) as stream:
                    shape, _, dtype = read_header(stream)
                    if math.prod(shape) * dtype.itemsize > member.file_size:
                        raise ValueError(f"{member.filename} is cut short")
                    if not dtype.hasobject:
                        stream.seek(0)
                        found[member.filename[:-4]] = np.lib.format.read_array(
                            stream, allow_pickle=False
                        )
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
        raise ValueError(f"the archive is damaged ({error})") from None
    return found


def read_mat(path: Path, file: BinaryIO) -> Variables:
    is_hdf5 = file.read(128).startswith(b"MATLAB 7.3")
    reader = require("pymatreader", "formats").read_mat if is_hdf5 else None
    try:
        size = _hdf5_size(path) if is_hdf5 else sum(_element_sizes(file))
    except (OSError, struct.error, zlib.error) as error:
        raise ValueError("the file is damaged, or no MATLAB file") from error
    check_size(size, path.stat().st_size, MAX_IN_MEMORY)
    try:
        with warnings.catch_warnings(action="ignore"):
            loaded = reader(path) if reader else scipy.io.loadmat(path, simplify_cells=True)
    except Exception as error:  # each fault in the file shows in its own way
        raise ValueError("the file is damaged, or no MATLAB file") from error
    return dict(_flattened(loaded))


def _element_sizes(file: BinaryIO) -> Iterator[int]:
    """What each variable of a version 5 file unpacks to, by its own tag."""
    file.seek(126)
    order = {b"IM": "<", b"MI": ">"}.get(file.read(2))
    while order and len(tag := file.read(8)) == 8:
        kind, size = struct.unpack(order + "II", tag)
        following = file.tell() + size
        if kind == 15:  # compressed
            size = struct.unpack(order + "II", zlib.decompressobj().decompress(file.read(1024), 8))[
                1
            ]
        yield size
        file.seek(following)


def _hdf5_size(path: Path) -> int:
    sizes: list[int] = []
    with require("h5py", "formats").File(path, "r") as file:
        file.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
    return sum(sizes)
