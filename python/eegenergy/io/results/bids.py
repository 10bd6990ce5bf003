"""The names and the description of a BIDS derivative data set."""

import json
import re
from pathlib import Path
from typing import Any

from ..._version import __version__
from .atomic import atomic_outputs

_ENTITIES = ("sub", "ses", "task", "acq", "run", "proc", "space", "recording")


def output_path(root: Path, recording: Path, name: str, description: str, ending: str) -> Path:
    """Where a result goes. A file without a BIDS name becomes a subject, by its batch `name`."""
    stem, _, kind = recording.name.partition(".")[0].rpartition("_")
    given = dict(re.findall(r"(?:^|_)([a-z]+)-([a-zA-Z0-9+]+)", stem))
    if "sub" not in given:
        given = {"sub": re.sub(r"[^a-zA-Z0-9]", "", name) or "unnamed"}
    given.setdefault("task", "unknown")
    folder = root.joinpath(*(f"{key}-{given[key]}" for key in ("sub", "ses") if key in given))
    parts = [f"{key}-{given[key]}" for key in _ENTITIES if key in given]
    if "desc" in given:  # a name may have only one
        description = given["desc"] + description.capitalize()
    folder /= kind if kind in ("ieeg", "meg") else "eeg"
    return folder / "_".join([*parts, f"desc-{description}", ending])


def events_description(about: dict[str, Any]) -> dict[str, Any]:
    """In the JSON file of a table of events, an entry that is named like a column describes it."""
    renamed = {"recording_duration" if key == "duration" else key: about[key] for key in about}
    return renamed | {"channel": {"Description": "The channel or pair in which the event lies."}}


def prepare(root: Path, outputs: list[Path]) -> None:
    """Make the folders, and the files at the top unless an earlier command did."""
    if len({str(path).lower() for path in outputs}) < len(outputs):
        raise ValueError("two recordings would get the same BIDS name; process them separately")
    if root.suffix and not root.is_dir():
        raise ValueError(f"with --bids the output must be a folder, got {root}")
    description = root / "dataset_description.json"
    if description.exists() and not _is_ours(description):
        raise ValueError(
            f"{root} is another data set; choose a folder such as derivatives/eegenergy"
        )
    about = {
        "Name": "Instantaneous energy in EEG",
        "BIDSVersion": "1.10.0",
        "DatasetType": "derivative",
        "GeneratedBy": [{"Name": "eegenergy", "Version": __version__}],
    }
    top = {
        description: json.dumps(about, indent=2),
        root / "README": "Results of eegenergy. The JSON file beside each gives its method.",
        # BIDS has no type for a derived series of an EEG recording yet.
        root / ".bidsignore": "*_timeseries.*",
    }
    for output in outputs:
        output.parent.mkdir(parents=True, exist_ok=True)
    absent = [path for path in top if not path.exists()]
    with atomic_outputs(absent, [], overwrite=False) as files:
        for path, file in zip(absent, files, strict=True):
            file.write(top[path].encode() + b"\n")


def _is_ours(description: Path) -> bool:
    try:
        return bool(json.loads(description.read_bytes())["GeneratedBy"][0]["Name"] == "eegenergy")
    except (ValueError, LookupError, TypeError):
        return False
