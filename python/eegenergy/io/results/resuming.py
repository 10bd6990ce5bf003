"""Whether an earlier result is the one that is asked for now."""

from pathlib import Path
from typing import Any

from .description import as_stored, description_path, read_description
from .loading import load_result

_SOURCE = ("source_files", "source_state")
_GROUPS = ("parameters", "preparation", "reading")
_OTHERS = ("channels", "fs")


def finished_result(path: Path, wanted: dict[str, Any], overwrite: bool) -> Any:
    """The result at `path`, if it is complete and `wanted` describes it. Otherwise None.

    A result that was made in another way is an error, unless it may be overwritten.
    """
    if not path.exists() or (found := read_description(description_path(path))) is None:
        return None
    if difference := _difference(found, as_stored(wanted)):
        if overwrite:
            return None
        raise ValueError(f"cannot resume: {path} {difference}; use --overwrite to replace it")
    try:
        return load_result(path)
    except ValueError:
        return None


def is_ours(path: Path) -> bool:
    """Whether what lies at this path is a result, or what an interruption left of one."""
    return read_description(description_path(path)) is not None


def _difference(found: dict[str, Any], wanted: dict[str, Any]) -> str | None:
    if "source_state" not in found:
        return "is from a release that did not record all of its parameters"
    if found["source_state"] is None or wanted["source_state"] is None:
        return "cannot be held against a recording that was given as an object"
    if any(found[key] != wanted[key] for key in _SOURCE):
        return f"was made from another file, or {wanted['source']} has changed since"

    def settings(about: dict[str, Any]) -> dict[str, Any]:
        grouped = {key: value for group in _GROUPS for key, value in about.get(group, {}).items()}
        # The epoch shapes only a summary, and that is always made again.
        in_order = {"bands": list(about.get("bands", {}).items()), "epoch": None}
        return grouped | {key: about.get(key) for key in _OTHERS} | in_order

    before, now = settings(found), settings(wanted)
    if found["command"] != wanted["command"]:
        return f"is a result of {found['command']}"
    differing = [
        f"{key} {before.get(key)}, not {now.get(key)}"
        for key in before | now
        if before.get(key) != now.get(key)
    ]
    return f"was made with {'; '.join(differing)}" if differing else None
