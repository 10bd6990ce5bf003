"""Amplitude and frequency in each band of a recording."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ... import _core
from ..._engine.drive import Chunked, channels_at_once
from ..._engine.options import AmFmMethod
from ..._engine.threads import thread_count
from ...amfm.multiband import band_recipe
from ...fir.band_filters import Bands
from ..recording import Recording
from ..results.read_series import LabelledSeries
from .bands import named_bands
from .series import OutPath, RowBlock, Series, deliver, derived_units, require_recording

_QUANTITIES = ("amplitude", "frequency")


def recording_amfm(
    recording: Recording,
    bands: Bands | None = None,
    *,
    method: AmFmMethod = "hybrid",
    smooth: float | None = None,
    adapt: float | None = None,
    out: OutPath = None,
    overwrite: bool = False,
    resume: bool = False,
    workers: int | None = None,
    progress: bool = False,
) -> LabelledSeries:
    """`eegenergy.demodulate_bands` for a recording of any length, as ``eegenergy amfm`` runs it.

    Parameters
    ----------
    recording : Recording
        From `open_recording`. Each of its runs is processed separately.
    bands : str, (low, high), or a sequence or dict of those, optional
        Names from `eegenergy.BANDS`, or edges in Hz. By default delta to gamma.
    method : {"hybrid", "anc", "teo", "desa1", "desa2", "hilbert"}
        The estimators of `eegenergy.demodulate`.
    smooth : float, optional
        Seconds of centred moving average.
    adapt : float, optional
        The tracker's time constant in seconds.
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
        (quantity, band, channel, time): the amplitude in µV, and the frequency in Hz.

    Examples
    --------
    >>> from eegenergy.io import open_recording
    >>> with open_recording("recording.edf", channels="Oz") as recording:
    ...     recording_amfm(recording, "alpha").values.shape
    (2, 1, 1, 7680)
    """
    require_recording(recording)
    fs, labels, threads = recording.fs, recording.labels, thread_count(workers)
    chosen, longest = named_bands(bands, fs), max(run.samples for run in recording.runs)
    recipes = [band_recipe(method, fs, band, smooth, adapt, longest) for band in chosen.values()]
    together = channels_at_once(sum(recipe.state for recipe in recipes))
    groups = (range(len(labels))[k : k + together] for k in range(0, len(labels), together))
    series = Series(
        blocks=(
            block for group in groups for block in _of_group(recording, recipes, group, threads)
        ),
        length=lambda run: run.samples,
        fs=fs,
        units=derived_units(recording, ""),
        about={
            "command": "amfm",
            "axes": ["quantity", "band", "channel", "time"],
            "quantities": _QUANTITIES,
            "bands": chosen,
            "parameters": {"method": method, "smooth": smooth, "adapt": adapt},
        },
    )
    return deliver(recording, series, out, overwrite, resume, threads, progress)


def _of_group(
    recording: Recording, recipes: Sequence[_core.Recipe], group: range, workers: int
) -> Iterator[RowBlock]:
    """One pass over the recording, for all bands of some channels."""
    dtype, shape = np.dtype(np.float32), (2, len(recipes), len(recording.labels))
    engines = [Chunked(recipe, len(group), dtype=dtype, workers=workers) for recipe in recipes]
    numbers = np.arange(np.prod(shape)).reshape(shape)
    rows = [numbers[:, band, group].ravel().tolist() for band in range(len(recipes))]
    feed = recording._feed.of_rows(slice(group.start, group.stop))
    for run in recording.runs:
        for block in feed.blocks(run, workers).read():
            for own, engine in zip(rows, engines, strict=True):
                yield own, engine.process_block(block)
        for own, engine in zip(rows, engines, strict=True):
            yield own, engine.flush()
