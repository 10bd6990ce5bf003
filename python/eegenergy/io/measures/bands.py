"""The envelope, power, phase or energy of a recording's bands."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ... import hum
from ..._engine.threads import thread_count
from ...bands import choose_bands
from ...bank import FilterBank, Output, Pad
from ...fir.band_filters import Bands, is_one
from ...fir.bandpass import Transition
from ..recording import Recording
from ..results.read_series import LabelledSeries
from .series import OutPath, RowBlock, Series, deliver, derived_units, require_recording

_PARTS = ("real", "imaginary")  # of the analytic signal, since results hold real numbers


def recording_bands(
    recording: Recording,
    bands: Bands | None = None,
    *,
    output: Output = "envelope",
    decim: int = 1,
    pad: Pad = "reflect",
    transition: Transition | None = None,
    rate: float | None = None,
    out: OutPath = None,
    overwrite: bool = False,
    resume: bool = False,
    workers: int | None = None,
    progress: bool = False,
) -> LabelledSeries:
    """`eegenergy.filter_hilbert` for a recording of any length, as ``eegenergy bands`` runs it.

    Parameters
    ----------
    recording : Recording
        From `open_recording`. Each of its runs is processed separately.
    bands : str, (low, high), or a sequence or dict of those, optional
        Names from `eegenergy.BANDS`, or pass-band edges in Hz. By default delta to gamma.
    output : {"envelope", "power", "phase", "analytic", "edo"}
        ``"power"`` is the envelope squared. For Welch's band power, see `recording_band_power`.
    decim : int
        Compute only every `decim`-th sample.
    pad : {"reflect", "edge", "zeros"}
        How the ends of each run are padded.
    transition : float or (below, above), optional
        The width in Hz over which the gain falls to 0 outside each edge; by default MNE's.
    rate : float, optional
        In place of `decim`: the mean of each interval of 1 / `rate` seconds.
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
        (channel, band, time), in µV, µV² or radians. The analytic signal has its real and
        imaginary parts along a first axis, ``"quantity"``.

    Warns
    -----
    UserWarning
        If mains hum makes up most of a band.

    Examples
    --------
    >>> from eegenergy.io import open_recording
    >>> with open_recording("recording.edf", channels=["F4", "C4"], reference="average") as rec:
    ...     recording_bands(rec, {"sigma": (11, 16), "alpha": "alpha"}, rate=1 / 10)
    <LabelledSeries of bands: channel 2, band 2, time 3; 0.1 Hz, in µV>
    """
    require_recording(recording)
    fs, labels, threads = recording.fs, recording.labels, thread_count(workers)
    chosen = named_bands(bands, fs, below_nyquist=True)
    bank = FilterBank.checked(fs, chosen, None, output, decim, pad, transition, rate)
    about: dict[str, Any] = {"command": "bands", "axes": ["channel", "band", "time"]}
    rows = range(len(labels) * len(chosen))
    if output == "analytic":
        about |= {"axes": ["quantity", *about["axes"]], "quantities": _PARTS}
        rows = range(len(_PARTS) * len(rows))
    units = derived_units(recording, "²" if output in ("power", "edo") else "")

    def blocks() -> Iterator[RowBlock]:
        bank.warn_if_short(min(run.samples for run in recording.runs), "a run")
        read = partial(recording.excerpts, hum.SECONDS, hum.EXCERPTS)
        hum.warn_if_hum_in_bands(read, fs, dict(zip(chosen, bank.taps, strict=True)), labels)
        dtype = bank.dtype(np.dtype(np.float32))
        for run in recording.runs:
            for block in bank.over(recording._feed.blocks(run, threads), dtype, threads):
                yield rows, np.stack([block.real, block.imag]) if output == "analytic" else block

    parameters: dict[str, Any] = {"output": output, "decim": bank.decim, "pad": bank.pad}
    parameters |= {"transition": transition, "rate": rate}
    series = Series(
        blocks=blocks(),
        length=lambda run: bank.outputs(run.samples),
        fs=fs / bank.step,
        units=["rad"] * len(labels) if output == "phase" else units,
        about=about | {"bands": chosen, "parameters": parameters},
    )
    return deliver(recording, series, out, overwrite, resume, threads, progress)


def named_bands(
    bands: Any, fs: float, *, below_nyquist: bool = False
) -> dict[str, tuple[float, float]]:
    """A result always has a band axis, even for one band."""
    listed = [bands] if bands is not None and is_one(bands) else bands
    if not (chosen := choose_bands(listed, fs, below_nyquist=below_nyquist)):
        raise ValueError("bands must name at least one band, got none")
    return chosen
