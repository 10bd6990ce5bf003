"""The recordings that paths and patterns stand for, and a distinct name for each."""

import glob
import os
import re
import zlib
from collections import defaultdict
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path

from .opening import is_collection, recordings_in


def expand(path: Path) -> list[Path]:
    """Windows hands patterns such as *.edf over as they were typed."""
    if not path.exists() and re.search(r"[*?]", str(path)):
        matches = sorted(map(Path, glob.glob(str(path).replace("[", "[[]"))))
        return [file for match in matches for file in expand(match)] or [path]
    return recordings_in(path) if is_collection(path) else [path]


def _stem(path: Path) -> str:
    return Path(path.name.removesuffix(".gz")).stem


def distinct_names(paths: Sequence[Path]) -> list[str]:
    """Each file's stem, or else as much of its path as tells it from its namesakes.

    A name never depends on the order of the files, so it cannot pass to another file.
    """
    whole = [Path(os.path.abspath(path)) for path in paths]
    names = [_stem(path) for path in whole]

    def with_parent(path: Path, namesakes: list[Path]) -> str:
        return f"{path.parent.name}_{path.name.replace('.', '_')}"

    def with_differing_folders(path: Path, namesakes: list[Path]) -> str:
        levels = zip(*(other.parent.parts for other in namesakes), strict=False)
        shared = len(list(takewhile(lambda level: len(set(level)) == 1, levels)))
        folders = path.parent.parts[min(shared, len(path.parent.parts) - 1) :]
        return re.sub(r"[.:\\/]", "_", "_".join([*folders, path.name]))

    def with_checksum(path: Path, namesakes: list[Path]) -> str:
        return f"{with_differing_folders(path, namesakes)}_{zlib.crc32(os.fsencode(path)):08x}"

    for longer in (with_parent, with_differing_folders, with_checksum):
        groups = defaultdict(list)
        for name, path in zip(names, whole, strict=True):
            groups[name.lower()].append(path)
        names = [
            longer(path, groups[name.lower()]) if len(groups[name.lower()]) > 1 else name
            for name, path in zip(names, whole, strict=True)
        ]
    return names
