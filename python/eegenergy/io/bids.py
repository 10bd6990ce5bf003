"""What a BIDS data set's channels.tsv says of a recording."""

import csv
import re
from dataclasses import replace
from pathlib import Path

from .base.names import is_signal_type, microvolts_per, not_eeg_by_type, some_of
from .base.source import Reason, Source, warn

RECORDING = re.compile(r"(sub-[^_]+_.*)_(?:i?eeg|meg)\..*")


def _channels_file(path: Path) -> Path | None:
    """The nearest one whose entities the recording has, by BIDS's rule of inheritance."""
    if not (found := RECORDING.fullmatch(path.name)):
        return None
    entities = {*found[1].split("_"), "channels.tsv"}
    for folder in path.absolute().parents[:4]:  # the type's, the session's, the subject's, the root
        tables = [t for t in folder.glob("*channels.tsv") if set(t.name.split("_")) <= entities]
        if tables or (folder / "dataset_description.json").is_file():
            return max(tables, key=lambda table: len(table.name), default=None)
    return None


def describe_channels(source: Source, path: Path) -> None:
    """Add the types, the units that the file lacks, and which channels are bad."""
    if (table := _channels_file(path)) is None:
        return
    lines = table.read_text("utf-8-sig", "replace").splitlines()
    try:
        rows = {
            row["name"].strip(): row
            for row in csv.DictReader(lines, restkey="", restval="", dialect="excel-tab")
        }
    except (KeyError, csv.Error):
        raise ValueError(f"{table.name} is not a table with a 'name' column") from None
    for index, channel in enumerate(source.channels):
        if (row := rows.pop(channel.label.strip(), None)) is not None:
            kind, unit, status = (row.get(key, "").strip() for key in ("type", "units", "status"))
            reason = Reason.BAD if status.lower() == "bad" else not_eeg_by_type(kind)
            keeps_unit = microvolts_per(channel.unit) or unit in ("", "n/a")
            is_signal, before = is_signal_type(kind), channel.auxiliary
            if is_signal and before is Reason.TRIGGER:  # which a reader guessed from the name
                before = None
            source.channels[index] = replace(
                channel,
                unit=channel.unit if keeps_unit else unit,
                auxiliary=reason or before,
                is_signal=is_signal,
                kind=kind.lower() if is_signal else channel.kind,
            )
    if rows:
        warn(f"{table.name} lists channels that the recording does not have: {some_of(list(rows))}")
    source.files.append(table)
    source.infer(f"the channels' types and status are those of {table.name}")
