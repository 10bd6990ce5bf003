"""Neuroelectrics' .easy tables, whose columns are described in an .info file beside them."""

import re
from pathlib import Path
from typing import BinaryIO

from ..base.source import Column, Hints, Reason
from ..text.reader import TextSource


class EasySource(TextSource):
    def __init__(self, path: Path, file: BinaryIO, hints: Hints) -> None:
        info = path.with_name(path.name.removesuffix(".gz")).with_suffix(".info")
        self._info = info.read_text("latin-1") if info.is_file() else ""
        super().__init__(path, file, hints)
        if self._info:
            self.files.append(info)

    def name_columns(self, columns: list[Column]) -> None:
        """The EEG comes first, then any accelerometer, the markers and the clock."""
        labels = re.findall(r"^\s*Channel \d+:\s*(\S+)", self._info, re.MULTILINE)
        if len(labels) >= len(columns):
            raise ValueError(f"the .info file names {len(labels)} channels, too many for the table")
        unit = re.search(r"EEG units:\s*(\w+)", self._info)
        for column, label in zip(columns, labels, strict=False):
            column.label, column.unit = label, unit[1] if unit else ""
        if not labels:
            return
        for column in columns[len(labels) : -1]:
            column.reason = Reason.OTHER_TYPE
