"""Which reader a path needs, and which files in a folder are recordings."""

import contextlib
import re
import warnings
from pathlib import Path
from typing import BinaryIO

from .formats.edf import MAGIC, EdfSource
from .formats.mne import MneSource
from .formats.npy import NpySource
from .formats.variables import VariableSource, read_mat, read_npz
from .formats.xdf import XdfSource
from .results.description import own_description
from .source import Hints, Source
from .text.decoding import detect_encoding
from .text.table import TextSource
from .unpack import unpacked

# What a folder is searched for.
SUFFIXES = (
    *(".edf", ".bdf", ".npy", ".csv", ".tsv", ".txt", ".vhdr", ".fif", ".set", ".mat", ".npz"),
    *(".xdf", ".mff", ".ds", ".gdf", ".cnt", ".m00", ".nxe", ".lay", ".cdt", ".nedf", ".mefd"),
)

_FOLDERS = (".mff", ".ds", ".mefd")  # recordings in their own right
_TABLES = (".csv", ".tsv", ".txt", ".tab", "")
# Text that is a header, and no table.
_HEADERS = (".vhdr", ".ahdr", ".lay", ".hdr", ".dap", ".dpa", ".cef", ".rs3")
# The halves of a pair that cannot be opened alone, and the suffixes of those that can.
_PAIRS = {
    ".eeg": (".vhdr", ".ahdr"),
    ".dat": (".vhdr", ".lay", ".set", ".dap"),
    ".seg": (".vhdr",),
    ".vmrk": (".vhdr",),
    ".fdt": (".set",),
    ".head": (".data",),
}
_BIDS_RECORDING = re.compile(r"sub-[^_]+_.*_(i?eeg|meg)\..*")
_BIDS_TABLE = re.compile(r"(.*_(channels|events|electrodes|scans|sessions)|participants)\.tsv")
_LATER_PART = re.compile(r"(.*)-\d+(\.fif.*)|(.*_split-)\d+(_.*\.fif.*)")


def open_source(path: Path, hints: Hints) -> Source:
    """Open a file by what it holds, or failing that by its suffix."""
    if path.is_dir():
        return MneSource.open(path, hints)
    file: BinaryIO = path.open("rb")
    try:
        for header in map(path.with_suffix, _PAIRS.get(path.suffix.lower(), ())):
            if header.is_file():
                file.close()
                source = MneSource.open(header, hints)
                source.infer(f"reading {path.name} through its header, {header.name}", tell=True)
                return source
        if file.read(3) == b"\x1f\x8b\x08" and inner_suffix(path) != ".fif":
            file.seek(0)
            with file as packed:
                file = unpacked(packed)
        file.seek(0)
        return _open_file(path, file, hints)
    except BaseException:
        file.close()
        raise


def inner_suffix(path: Path) -> str:
    """The suffix, before any .gz."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def _open_file(path: Path, file: BinaryIO, hints: Hints) -> Source:
    head, suffix = file.read(4096), inner_suffix(path)
    file.seek(0)
    if not head:
        raise ValueError("the file is empty")
    if suffix in (".edf", ".bdf") or (head[:8] in MAGIC and not re.search(b"[\r\n]", head[:256])):
        return EdfSource(path, file, hints)
    if suffix == ".npy" or head.startswith(b"\x93NUMPY"):
        return NpySource(path, file, hints)
    if suffix in _TABLES or (suffix not in _HEADERS and _is_table(head)):
        return TextSource(path, file, hints)
    if suffix in (".xdf", ".xdfz") or head.startswith(b"XDF:"):
        return XdfSource(path, file, hints)
    with file:
        if suffix == ".mat":
            return VariableSource(path, "MATLAB", read_mat(path, file), hints)
    if suffix == ".npz":
        return VariableSource(path, "NumPy archive", read_npz(path), hints)
    return MneSource.open(path, hints)


def _is_table(head: bytes) -> bool:
    encoding = detect_encoding(head)
    if encoding is None or head.startswith((b"HeaderLen=", b"BCI2000V=", b"<")):
        return False
    text = "".join(head.decode(encoding, "ignore").lstrip("\ufeff").split())
    return sum(map(str.isprintable, text)) > 0.99 * len(text) and any(map(str.isdigit, text))


def is_collection(path: Path) -> bool:
    return path.is_dir() and path.suffix.lower() not in _FOLDERS


def recordings_in(folder: Path) -> list[Path]:
    """The recordings, without descriptions of recordings and earlier results."""
    if (folder / "dataset_description.json").is_file() or re.match(
        "sub-|ses-", folder.resolve().name
    ):
        places = ("sub-*/*/*", "sub-*/ses-*/*/*", "ses-*/*/*", "*eeg/*", "*")
        found = (path for place in places for path in folder.glob(place))
        paths = sorted(path for path in found if _BIDS_RECORDING.fullmatch(path.name))
    else:
        paths = []
    return [
        path
        for path in paths or sorted(folder.iterdir())
        if inner_suffix(path) in SUFFIXES
        and not path.name.startswith(".")
        and not _BIDS_TABLE.fullmatch(path.name)
        and not (path.is_file() and own_description(path))
    ]


def without_later_parts(paths: list[Path]) -> list[Path]:
    """A split FIF is read whole through its first part."""
    later: set[Path] = set()
    firsts = {
        path.with_name(found[1] + found[2] if found[1] else f"{found[3]}01{found[4]}")
        for path in paths
        if (found := _LATER_PART.fullmatch(path.name))
    }
    for first in firsts.intersection(paths):
        with (
            contextlib.suppress(ValueError, OSError, ImportError),  # reported in its turn
            warnings.catch_warnings(action="ignore"),
            contextlib.closing(MneSource.open(first, Hints())) as source,
        ):
            later |= {part.resolve() for part in source.files} - {first.resolve()}
    return [path for path in paths if not later or path.resolve() not in later]
