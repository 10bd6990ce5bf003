"""The band power of a recording, by Welch's method."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._engine.notices import warn
from ..._engine.threads import thread_count
from ...fir.band_filters import Bands
from ...power import Average, BandPower
from ..recording import Recording
from ..results.read_series import LabelledSeries
from .bands import named_bands
from .series import OutPath, RowBlock, Series, deliver, derived_units, require_recording


def recording_band_power(
    recording: Recording,
    bands: Bands | None = None,
    *,
    rate: float | None = None,
    window: float = 4.0,
    average: Average = "mean",
    relative: bool = False,
    out: OutPath = None,
    overwrite: bool = False,
    resume: bool = False,
    workers: int | None = None,
    progress: bool = False,
) -> LabelledSeries:
    """`eegenergy.band_power` for a recording of any length, as ``eegenergy power`` runs it.

    Parameters
    ----------
    recording : Recording
        From `open_recording`. Each of its runs is processed separately.
    bands : str, (low, high), or a sequence or dict of those, optional
        Names from `eegenergy.BANDS`, or edges in Hz. By default delta to gamma.
    rate : float, optional
        Give a value for each interval of 1 / `rate` seconds; ``1 / 30`` for 30 s epochs. By
        default, each run is one interval.
    window : float
        The length of a Hann window in seconds. They overlap by half.
    average : {"mean", "median"}
        Over the windows. The median holds all spectra of an interval in memory.
    relative : bool
        Divide by the power from the lowest edge of the bands to the highest.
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
        (channel, band, time) in µV², or as fractions. An interval with a missing sample, or shorter
        than a window, is NaN.

    Examples
    --------
    >>> from eegenergy.io import open_recording
    >>> with open_recording("recording.edf", channels=["F4", "C4"]) as recording:
    ...     recording_band_power(recording, rate=1 / 10)
    <LabelledSeries of power: channel 2, band 5, time 3; 0.1 Hz, in µV²>
    """
    require_recording(recording)
    fs, labels, threads = recording.fs, recording.labels, thread_count(workers)
    chosen = named_bands(bands, fs)
    power = BandPower.checked(fs, list(chosen.values()), rate, window, average, relative)
    longest = max(run.samples for run in recording.runs)
    rows = range(len(labels) * len(chosen))

    def blocks() -> Iterator[RowBlock]:
        if longest < power.spectra.size:
            warn(f"no run is as long as the window of {window:g} s, so every value is NaN")
        for run in recording.runs:
            made = power.over(recording._feed.blocks(run, threads), np.dtype(np.float64), threads)
            yield from ((rows, block) for block in made)

    parameters = {"rate": rate, "window": window, "average": average, "relative": power.relative}
    series = Series(
        blocks=blocks(),
        length=lambda run: power.outputs(run.samples),
        fs=fs / (longest if rate is None else power.step),
        units=["fraction"] * len(labels) if relative else derived_units(recording, "²"),
        about={
            "command": "power",
            "axes": ["channel", "band", "time"],
            "bands": chosen,
            "parameters": parameters,
        },
    )
    return deliver(recording, series, out, overwrite, resume, threads, progress)
