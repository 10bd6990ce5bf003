"""Dynamic MEMD energy for each segment of a recording."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from ..._engine.drive import spans_of
from ..._engine.options import StopRule
from ..._engine.threads import thread_count
from ...bands import Band
from ...decomposition.dynamic_energy import BAND, SegmentEnergy, with_means
from ..recording import Recording
from ..results.description import fingerprint
from ..results.read_series import LabelledSeries
from .series import OutPath, RowBlock, Series, deliver, derived_units, require_recording

_MEANS = ("mean", "mean over 3 s")


def recording_dmemd(
    recording: Recording,
    *,
    segment: float = 1.0,
    band: Band | None = BAND,
    keep_lowest: int | None = None,
    directions: int | str | ArrayLike | None = None,
    stop: StopRule = "s-number",
    out: OutPath = None,
    overwrite: bool = False,
    resume: bool = False,
    workers: int | None = None,
    progress: bool = False,
) -> LabelledSeries:
    """`eegenergy.dynamic_memd_energy` for a whole recording, as ``eegenergy dmemd`` runs it.

    Parameters
    ----------
    recording : Recording
        From `open_recording`. Each of its runs is processed separately.
    segment : float
        The length of a segment in seconds. What is left at the end of a run is dropped.
    band : (low, high) or str
        Keep the IMFs whose mean frequency lies in this band, in Hz.
    keep_lowest : int, optional
        In place of `band`: keep this many of the slowest IMFs.
    directions : int or array_like, optional
        The projections; by default 64, or 2 for each channel if that is more.
    stop : {"s-number", "rilling"}
        The rule that ends sifting.
    out : path-like, optional
        A ``.npy``, ``.csv`` or ``.tsv`` file to write in constant memory, with its JSON beside it.
        Without it, the result must fit in memory.
    overwrite : bool
        Replace an earlier result.
    resume : bool
        Return the result in `out` if it is complete and has the same source and parameters.
    workers : int, optional
        The most threads to use. By default, the cores this process may use.
    progress : bool
        Show a progress bar.

    Returns
    -------
    LabelledSeries
        (channel, time) in µV²·s, with one value for each segment. A table in `out` also has the
        mean over channels and its 3 s moving average.

    Examples
    --------
    >>> from eegenergy.io import open_recording
    >>> with open_recording("recording.edf", channels=["F4", "C4"], tmax=4) as recording:
    ...     recording_dmemd(recording).values.shape
    (2, 4)
    """
    require_recording(recording)
    labels, threads = recording.labels, thread_count(workers)
    method = SegmentEnergy(
        len(labels), recording.fs, segment, band, keep_lowest, directions, stop, workers=threads
    )
    if all(run.samples < method.length for run in recording.runs):
        raise ValueError(f"the recording is shorter than one segment of {method.seconds:g} s")
    rows = range(len(labels) + len(_MEANS))

    def blocks() -> Iterator[RowBlock]:
        for run in recording.runs:
            source = recording._feed.blocks(run, threads).spans(spans_of(run.samples, method.block))
            energies = (method(np.asarray(block))[0] for block in source)
            yield from ((rows, y) for y in with_means(energies, method.seconds))
        method.warn_of_caps()

    are_vectors = np.ndim(directions) > 0  # type: ignore[arg-type]
    parameters = {
        "segment": method.seconds,
        "band": None if keep_lowest else band,
        "keep_lowest": keep_lowest,
        "directions": fingerprint(np.asarray(directions)) if are_vectors else directions,
        "stop": stop,
    }
    series = Series(
        blocks=blocks(),
        length=lambda run: run.samples // method.length,
        fs=1 / method.seconds,
        units=derived_units(recording, "²·s"),
        about={"command": "dmemd", "axes": ["channel", "time"], "parameters": parameters},
        extra_columns=_MEANS,
    )
    return deliver(recording, series, out, overwrite, resume, threads, progress)
