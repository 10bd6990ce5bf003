"""Opens what the commands wrote."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

from ..._engine.extras import require
from ..._engine.stored import check_format
from . import filters
from .description import FORMAT, description_path, read_description, sidecar
from .read_events import read_events
from .read_series import read_series
from .tables import DELIMITERS, require_last_line

_RESULTS = (".npy", ".csv", ".tsv", ".edf")


def load_result(path: str | os.PathLike[str]) -> Any:
    """Open a file that an ``eegenergy`` command wrote, in this or an earlier release.

    Parameters
    ----------
    path : path
        The result. Its JSON description must lie beside it.

    Returns
    -------
    LabelledSeries, Bursts, dict, pandas.DataFrame, HilbertFilter or RhythmFilter
        A `LabelledSeries` from ``energy``, ``bands``, ``amfm`` and ``dmemd``. `Bursts` from an
        events file, or a dict of them by file name if it holds several recordings. A table from
        ``--summary``, and a filter from ``tradeoff --save-filter`` or its own `save`.

    Raises
    ------
    ValueError
        If the description is missing, or does not match the file.

    See Also
    --------
    open_recording : Reads a series in blocks, as a recording.

    Examples
    --------
    >>> from eegenergy.cli import main
    >>> status = main("bands recording.edf --rate 1/10 -o means.npy".split())  # doctest: +ELLIPSIS
    wrote means.npy...
    >>> load_result("means.npy").times
    array([ 0., 10., 20.])
    """
    path = Path(path)
    path.stat()
    about = read_description(sidecar(path)) or read_description(path.with_suffix(".json"))
    if about is None:
        raise ValueError(
            f"{path} is not a result of eegenergy, or its {sidecar(path).name} is missing"
        )
    check_format(about, "result", filters.FORMAT if about["command"] == "tradeoff" else FORMAT)
    try:
        return _read(path, about)
    except (KeyError, IndexError, TypeError) as error:
        raise ValueError(f"{path} does not match its description ({error!r})") from error


def load_results(folder: str | os.PathLike[str]) -> dict[str, Any]:
    """Open the result of each recording in a folder, or in a BIDS derivative data set.

    Parameters
    ----------
    folder : path
        As a command wrote it for several recordings. Summaries and filters in it are passed over.

    Returns
    -------
    dict of str to LabelledSeries or Bursts
        By the recording's name, in alphabetical order.

    Raises
    ------
    ValueError
        If the folder has no result, a damaged one, or several for one recording.

    Examples
    --------
    >>> from eegenergy.cli import main
    >>> status = main("bands recordings --rate 1/10 -o cohort".split())  # doctest: +ELLIPSIS
    wrote cohort...
    >>> {result.values.shape[1:] for result in load_results("cohort").values()}
    {(5, 3)}
    """
    folder, paths = Path(folder), dict[str, Path]()
    for path in sorted([*folder.iterdir(), *folder.glob("sub-*/**/*")]):
        is_result = path.suffix.lower() in _RESULTS and path.is_file()
        about = read_description(description_path(path)) if is_result else None
        if about is None or "source" not in about:
            continue
        name = re.sub(rf"_({about['command']}|events|desc-\w+_(timeseries|events))$", "", path.stem)
        if paths.setdefault(name, path) != path:
            raise ValueError(
                f"{folder} has several results for {name}: {paths[name].name} and {path.name}; "
                "open each with load_result"
            )
    if not paths:
        raise ValueError(f"{folder} has no result of eegenergy for a single recording")
    return {name: load_result(paths[name]) for name in sorted(paths)}


def _read(path: Path, about: dict[str, Any]) -> Any:
    if about["command"] == "tradeoff":
        return filters.read_filter(path, about)
    if path.suffix.lower() == ".json":
        raise ValueError(f"{path} only describes a result; give the result beside it")
    if about["command"] != "bursts":
        return read_series(path, about)
    if path.suffix.lower() != ".edf":
        require_last_line(path)
        with path.open("rb") as file:
            if b"epoch_start" in file.readline():
                return _read_summary(path, about)
    return read_events(path, about)


def _read_summary(path: Path, about: dict[str, Any]) -> Any:
    pandas, delimiter = require("pandas", "tables"), DELIMITERS[path.suffix.lower()]
    texts = dict.fromkeys(("recording", "channel", "source_path", "clock_time", "flags"), str)
    # Only an empty cell among the numbers is missing; a channel may be named NA.
    empty = {
        name: [""] for name in pandas.read_csv(path, sep=delimiter, nrows=0) if name not in texts
    }
    table = pandas.read_csv(
        path, sep=delimiter, dtype=texts, keep_default_na=False, na_values=empty
    )
    # Before version 0.4 the rows were not counted, but each recording has some.
    rows = sum(each.get("summary_rows", 0) for each in about["recordings"])
    sources = {each.get("source_path") for each in about["recordings"]}
    if len(table) != rows if rows else table["source_path"].nunique() < len(sources):
        raise ValueError(f"{path} is cut short or was changed: it does not have all of its rows")
    return table
