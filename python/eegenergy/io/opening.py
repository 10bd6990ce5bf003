"""Which reader a path needs, and which files in a folder are recordings."""

import contextlib
import io
import re
import sys
from pathlib import Path
from typing import BinaryIO

from .._engine.notices import others_silenced
from . import bids
from .base.source import THROUGH_A_LIBRARY, Hints, Source
from .base.unpack import unpacked
from .formats import registry, wfdb
from .formats.mne import MneSource
from .formats.spikeinterface import SpikeInterfaceSource, is_spikeinterface
from .results.description import own_description
from .text.decoding import is_text

_HEAD = 4096  # bytes by which a format is told
_BIDS_TABLE = re.compile(r"(.*_(channels|events|electrodes|scans|sessions)|participants)\.tsv")
_LATER_PART = re.compile(r"(.*)-\d+(\.fif.*)|(.*_split-)\d+(_.*\.fif.*)")
_FOLDERS = (".mff", ".ds", ".mefd")  # recordings in their own right


def open_source(path: Path, hints: Hints) -> Source:
    """Open a file by its first bytes, or failing that by its suffix."""
    is_flat = hints.dtype is not None or hints.n_channels is not None
    if not is_flat and path.is_file() and (header := registry.header_of(path)):
        source = open_source(header, hints)
        source.infer(f"reading {path.name} through its header, {header.name}", tell=True)
        return source
    with contextlib.ExitStack() as on_failure:
        file = on_failure.enter_context(path.open("rb") if is_flat else _opened(path))
        known = registry.FLAT if is_flat else registry.by_place(path) or _format_of(path, file)
        if known.open is None:
            raise ValueError(
                f"this is {known.name}, which is not read; {known.advice}; {THROUGH_A_LIBRARY}"
            )
        source = known.open(path, file, hints)
        on_failure.callback(source.close)
        bids.describe_channels(source, path)
        on_failure.pop_all()
    return source


def open_object(given: object, hints: Hints) -> Source | None:
    """A source for another library's recording. None for anything else."""
    source: Source
    if (mne_io := sys.modules.get("mne.io.base")) and isinstance(given, mne_io.BaseRaw):
        source = MneSource(given, hints.skip_bad)
    elif is_spikeinterface(given):
        source = SpikeInterfaceSource(given, hints)
    else:
        return None
    source.is_object = True
    return source


def inner_suffix(path: Path) -> str:
    """The suffix, before any .gz."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def _opened(path: Path) -> BinaryIO:
    if path.is_dir():
        return io.BytesIO(b"\0")  # a folder has no first bytes, and is no text
    file = path.open("rb")
    is_packed = file.read(3) == b"\x1f\x8b\x08"
    file.seek(0)
    if not is_packed or inner_suffix(path) == ".fif":  # MNE unpacks those
        return file
    with file:
        return unpacked(file)


def _format_of(path: Path, file: BinaryIO) -> registry.Format:
    head, suffix = file.read(_HEAD), inner_suffix(path)
    file.seek(0)
    if not head:
        raise ValueError("the file is empty")
    if known := registry.by_content(head):
        return known
    known = registry.by_suffix(suffix)
    if not (known and known.looks_like_text) and (is_text(head) or not suffix):
        return registry.TEXT
    return known or registry.UNKNOWN


def is_collection(path: Path) -> bool:
    return path.is_dir() and path.suffix.lower() not in _FOLDERS and not registry.by_place(path)


def _is_one_recording(path: Path) -> bool:
    return path.is_dir() and not is_collection(path)


def recordings_in(folder: Path) -> list[Path]:
    """The recordings, without descriptions of recordings and earlier results."""
    if (folder / "dataset_description.json").is_file() or re.match(
        "sub-|ses-", folder.resolve().name
    ):
        places = ("sub-*/*/*", "sub-*/ses-*/*/*", "ses-*/*/*", "*eeg/*", "*")
        found = (path for place in places for path in folder.glob(place))
        named = (path for path in found if bids.RECORDING.fullmatch(path.name))
        paths = sorted(path for path in named if path.suffix != ".json")
    else:
        paths = []
    return [
        path
        for path in paths or sorted(folder.iterdir())
        # BIDS says by its name that a file is a recording, even one that cannot be read.
        if (paths or inner_suffix(path) in registry.SUFFIXES or _is_one_recording(path))
        and not registry.header_of(path)
        and not path.name.startswith(".")
        and not _BIDS_TABLE.fullmatch(path.name)
        and not (path.is_file() and own_description(path))
    ]


def without_later_parts(paths: list[Path]) -> list[Path]:
    """A split FIF is read whole through its first part, and WFDB segments through their record."""
    later: set[Path] = set()
    firsts = {
        path.with_name(found[1] + found[2] if found[1] else f"{found[3]}01{found[4]}")
        for path in paths
        if (found := _LATER_PART.fullmatch(path.name))
    }
    firsts |= {p for p in paths if p.suffix == ".hea" and p.is_file() and wfdb.has_segments(p)}
    for first in firsts.intersection(paths):
        with (
            contextlib.suppress(ValueError, OSError, ImportError),  # reported in its turn
            others_silenced(),
            contextlib.closing(open_source(first, Hints())) as source,
        ):
            later |= {part.resolve() for part in source.files} - {first.resolve()}
    return [path for path in paths if not later or path.resolve() not in later]
