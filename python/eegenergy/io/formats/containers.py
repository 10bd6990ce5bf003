"""MATLAB's .mat and NumPy's .npz files as named values."""

import math
import struct
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import scipy

from ..._engine.extras import require
from ..._engine.notices import others_silenced
from ..base.tabular import MAX_COLUMNS
from ..base.unpack import MAX_IN_MEMORY, check_size
from .npy import read_header

_DEEPEST = 6  # structs within structs
_MAT_HEADER = 128  # bytes, of which the last two give the byte order
_MAT_COMPRESSED = 15  # the type of an element that holds another, packed by zlib

Variables = dict[str, Any]


def as_list(value: Any) -> list[Any]:
    """The items of a cell array. A cell of one item comes from the file as that item."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        return list(value.ravel())
    return value if isinstance(value, list) else [value]


def fields(value: Any) -> Variables:
    """A struct, or a struct array as a list for each field."""
    items = [item for item in as_list(value) if isinstance(item, dict)]
    if len(items) < 2:
        return items[0] if items else {}
    return {key: [item.get(key) for item in items] for key in items[0]}


def texts(value: Any) -> list[str]:
    """The strings that a value holds, if it holds nothing else."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "US" and value.size <= MAX_COLUMNS:
        value = value.ravel().tolist()
    items = [i.item() if isinstance(i, np.ndarray) and i.size == 1 else i for i in as_list(value)]
    items = [item.decode(errors="replace") if isinstance(item, bytes) else item for item in items]
    return [item.strip() for item in items] if all(isinstance(i, str) for i in items) else []


def flattened(value: Any, name: str = "", depth: int = 0) -> Iterator[tuple[str, Any]]:
    """The arrays and lists within structs, under names such as ``EEG.chanlocs.labels``."""
    if inner := fields(value):
        for key, item in inner.items():
            if depth < _DEEPEST and not key.startswith("__"):
                yield from flattened(item, f"{name}.{key}" if name else key, depth + 1)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        yield name, as_list(value)
    else:
        yield name, np.asarray(value)


def read_npz(path: Path) -> Variables:
    """Arrays of objects are skipped, since reading one would unpickle it."""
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
                        name = member.filename.removesuffix(".npy")
                        found[name] = np.lib.format.read_array(stream, allow_pickle=False)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
        raise ValueError(f"the archive is damaged ({error})") from None
    return found


def read_mat(path: Path, file: BinaryIO) -> Variables:
    is_hdf5 = file.read(_MAT_HEADER).startswith(b"MATLAB 7.3")
    reader = require("pymatreader", "formats").read_mat if is_hdf5 else None
    try:
        size = _hdf5_size(path) if is_hdf5 else sum(_element_sizes(file))
    except (OSError, struct.error, zlib.error) as error:
        raise ValueError("the file is damaged, or is not a MATLAB file") from error
    check_size(size, path.stat().st_size, MAX_IN_MEMORY)
    try:
        with others_silenced():
            loaded = reader(path) if reader else scipy.io.loadmat(path, simplify_cells=True)
    except Exception as error:  # each fault in the file shows in its own way
        raise ValueError("the file is damaged, or is not a MATLAB file") from error
    return dict(loaded)


def _element_sizes(file: BinaryIO) -> Iterator[int]:
    """What each variable of a version 5 file unpacks to, by its own tag."""
    file.seek(_MAT_HEADER - 2)
    order = {b"IM": "<", b"MI": ">"}.get(file.read(2))
    while order and len(tag := file.read(8)) == 8:
        kind, size = struct.unpack(order + "II", tag)
        following = file.tell() + size
        if kind == _MAT_COMPRESSED:
            inner_tag = zlib.decompressobj().decompress(file.read(1024), 8)
            _, size = struct.unpack(order + "II", inner_tag)
        yield size
        file.seek(following)


def _hdf5_size(path: Path) -> int:
    sizes: list[int] = []
    with require("h5py", "formats").File(path, "r") as file:
        file.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
    return sum(sizes)
