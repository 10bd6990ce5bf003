"""An energy operator over a recording."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ... import hum
from ..._engine import checks
from ..._engine.checks import Array
from ..._engine.computation import Blocks
from ..._engine.operator_table import OPERATORS, TABLE
from ..._engine.options import EnergyOperator
from ..._engine.samples import Block
from ..._engine.threads import thread_count
from ...bands import Band, band_edges
from ...fir import Fir
from ...fir.design import design_hilbert
from ...pipeline import Pipeline
from ..base.source import Run
from ..recording import Recording
from ..results.description import fingerprint
from ..results.read_series import LabelledSeries
from .series import OutPath, RowBlock, Series, deliver, derived_units, require_recording


def recording_energy(
    recording: Recording,
    *,
    operator: EnergyOperator = "edo",
    latency: float = 0.5,
    exact: bool = False,
    fir: Fir | None = None,
    band: Band | None = None,
    zero_phase: bool = True,
    absolute: bool = False,
    smooth: float | None = None,
    sos: ArrayLike | None = None,
    scale_to: float | None = None,
    rate: float | None = None,
    out: OutPath = None,
    overwrite: bool = False,
    resume: bool = False,
    workers: int | None = None,
    progress: bool = False,
) -> LabelledSeries:
    """The energy of a recording of any length, as ``eegenergy energy`` computes it.

    By default the Hilbert transform is a FIR filter, where `eegenergy.energy` takes the exact one.

    Parameters
    ----------
    recording : Recording
        From `open_recording`. Each of its runs is processed separately.
    operator : {"edo", "teager", "agarwal_gotman", "envelope", "power"}
    latency : float
        Of the FIR filter, in seconds. A longer one is more accurate.
    exact : bool
        Use the exact transform. It reads the recording twice, and allows no missing sample.
    fir : HilbertFilter, optional
        Your own filter, in place of one that is designed for `latency`.
    band : (low, high) or str, optional
        A Butterworth filter of order 4 that comes first, with edges in Hz.
    zero_phase, absolute : bool
        Filter forwards and backwards; take the absolute value.
    smooth : float, optional
        The length of a centred moving average in seconds.
    sos : array_like, shape (n_sections, 6), optional
        Any stable filter in place of `band`.
    scale_to : float, optional
        Scale the energy to this sampling rate, so that recordings can be compared.
    rate : float, optional
        Average down to this many values per second. ``1 / 30`` gives one mean for every 30 s.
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
        (channel, time) in µV² per sample, or in µV for ``"envelope"``.

    Examples
    --------
    >>> from eegenergy.io import open_recording
    >>> with open_recording("recording.edf", channels=["F4", "C4"], tmin=10) as recording:
    ...     recording_energy(recording, band=(0.5, 30), rate=1 / 5).times
    array([10., 15., 20., 25.])

    References
    ----------
    O'Toole, Temko and Stevenson (2014). Assessing instantaneous energy in the EEG: a non-negative,
    frequency-weighted energy operator. Proc. IEEE EMBC, 3288–3291.
    """
    require_recording(recording)
    fs, threads = recording.fs, thread_count(workers)
    row = TABLE[checks.choice(operator, "operator", OPERATORS)]
    if exact and fir is not None:
        raise ValueError("exact and fir each choose the Hilbert transform; give one of them")
    is_designed = row.has_hilbert and not exact and fir is None
    taps = None if fir is None else fingerprint(fir.taps)
    if is_designed:
        fir = design_hilbert(fs, latency=latency, band=None if row.differentiates else band)
    pipeline = Pipeline.checked(operator, fs, fir, band, sos, zero_phase, absolute, smooth)
    pipeline = pipeline.scaled_to(scale_to, fs).averaged_to(rate, fs)
    rows = range(len(recording.labels))

    def blocks() -> Iterator[RowBlock]:
        warn_of_hum(recording, pipeline)
        pipeline.warn_if_short(recording.n_samples, "the recording")
        for run in recording.runs:
            source = blocks_for(pipeline, recording, run, threads)
            yield from ((rows, y) for y in pipeline.over(source, np.dtype(np.float32), threads))

    parameters = {
        "operator": operator,
        "exact": pipeline.exact,
        "latency": latency if is_designed else None,
        "fir": taps,
        "band": band_edges(band, fs) if isinstance(band, str) else band,
        "sos": None if sos is None else pipeline.sos,
        "zero_phase": pipeline.zero_phase,
        "absolute": pipeline.absolute,
        "smooth": smooth,
        "rate": rate,
        "scale_to": scale_to,
    }
    series = Series(
        blocks=blocks(),
        length=lambda run: pipeline.outputs(run.samples),
        fs=fs / pipeline.step,
        units=derived_units(recording, "²" if row.squared else ""),
        about={"command": "energy", "axes": ["channel", "time"], "parameters": parameters},
    )
    return deliver(recording, series, out, overwrite, resume, threads, progress)


def warn_of_hum(recording: Recording, pipeline: Pipeline) -> None:
    if pipeline.sos is None:
        excerpts = recording.excerpts(hum.SECONDS, hum.EXCERPTS)
        hum.warn_if_hum_dominates(excerpts, recording.fs, pipeline.row.per_sample, recording.labels)


def blocks_for(pipeline: Pipeline, recording: Recording, run: Run, workers: int) -> Blocks:
    """One run. For the exact transform, a sample that is not finite is an error."""
    feed = recording._feed
    if not pipeline.exact:
        return feed.blocks(run, workers)
    # The transform holds several blocks as float64, which is four times their stored size.
    source = replace(feed, block=max(feed.block // 4, 64)).blocks(run, workers)
    return replace(source, read=lambda: _finite(source.read(), recording.labels, run.start))


def _finite(blocks: Iterable[Block], labels: Sequence[str], done: int) -> Iterator[Array]:
    for block in map(np.asarray, blocks):
        if not checks.all_within(block, np.inf):
            row, sample = np.argwhere(~np.isfinite(block))[0]
            raise ValueError(
                f"channel {labels[row]!r} is {block[row, sample]} at sample {done + sample}, which "
                "would spoil the whole exact transform; use a FIR filter (leave out --exact, or "
                "pass fir=), which keeps it local"
            )
        done += block.shape[1]
        yield block
