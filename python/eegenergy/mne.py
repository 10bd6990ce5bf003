"""Energy and bursts for MNE's Raw objects, which need not be preloaded."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._engine.extras import require
from .bands import Band
from .fir.hilbert import HilbertFilter
from .io.formats.mne import MneSource
from .io.process import EnergyOfRuns, recording_bursts
from .io.recording import Recording
from .pipeline import Pipeline

_mne = require("mne", "mne")

_BRAIN = ("eeg", "seeg", "ecog", "dbs")


def _picked(raw: Any, picks: Any) -> tuple[Recording, list[str]]:
    """The picked channels in µV, and their names."""
    if not isinstance(raw, _mne.io.BaseRaw):
        raise TypeError(f"raw must be an mne.io.Raw, got {type(raw).__name__}")
    if picks is None:
        picks = [kind for kind in _BRAIN if kind in raw]
        if not picks:
            raise ValueError("raw has no EEG channels; choose channels with picks")
    # MNE's rules for picks, applied to a stand-in so that `raw` is neither changed nor copied.
    stand_in = _mne.io.RawArray(np.zeros((len(raw.ch_names), 1)), raw.info.copy(), verbose="error")
    names = stand_in.pick(picks, exclude="bads").ch_names
    source = MneSource(raw)
    indices = [raw.ch_names.index(name) for name in names]
    if other := [raw.ch_names[i] for i in indices if source.channels[i].unit != "V"]:
        raise ValueError(f"picks must be channels in volts, got {', '.join(other)}")
    return Recording(source, indices, None, None), names


def energy(
    raw: Any,
    *,
    picks: Any = None,
    operator: str = "edo",
    fir: HilbertFilter | None = None,
    band: Band | None = None,
    zero_phase: bool = True,
    absolute: bool = False,
    smooth: float | None = None,
    sos: ArrayLike | None = None,
    workers: int | None = None,
) -> Any:
    """`eegenergy.energy` as a new Raw of ``misc`` channels in µV² (µV for ``"envelope"``).

    `picks` is as in MNE, and by default the EEG channels; bad channels are left out unless named.
    The result keeps the names, `first_samp`, the date and the annotations. Pieces that were
    concatenated are processed apart.
    """
    recording, names = _picked(raw, picks)
    pipeline = Pipeline.checked(
        operator, recording.fs, fir, band, sos, zero_phase, absolute, smooth
    )
    of_run = EnergyOfRuns(recording, pipeline, None, np.dtype(np.float64), workers)
    data = np.empty((len(names), recording.n_samples))
    done = 0
    for run in recording.runs:
        for block in of_run(run, recording.blocks(run)):
            data[:, done : done + block.shape[1]] = block
            done += block.shape[1]

    info = _mne.create_info(names, recording.fs, "misc")
    info["bads"] = [name for name in raw.info["bads"] if name in names]
    info["description"] = f"{operator} in {'µV' if operator == 'envelope' else 'µV²'}"
    result = _mne.io.RawArray(data, info, first_samp=raw.first_samp, verbose="error")
    result.set_meas_date(raw.info["meas_date"])
    notes = raw.annotations
    kept = [tuple(name for name in own if name in names) for own in notes.ch_names]
    stays = np.array(
        [bool(k) or not own for k, own in zip(kept, notes.ch_names, strict=True)], bool
    )
    return result.set_annotations(
        _annotations(
            raw,
            notes.onset[stays] - raw.first_time,
            notes.duration[stays],
            notes.description[stays],
            [channels for channels, keep in zip(kept, stays, strict=True) if keep],
        )
    )


def detect_bursts(
    raw: Any,
    *,
    picks: Any = None,
    method: str = "palmu",
    threshold: float | None = None,
    min_duration: float = 1.0,
    workers: int | None = None,
) -> Any:
    """`eegenergy.detect_bursts` as `mne.Annotations`, each tied to its channel.

    Volts are converted, so `threshold` is in µV². Pass the result to ``raw.set_annotations``.
    """
    recording, names = _picked(raw, picks)
    bursts = recording_bursts(
        recording, method=method, threshold=threshold, min_duration=min_duration, workers=workers
    )
    channels = [(names[index],) for index in bursts.channel]
    return _annotations(raw, bursts.onset, bursts.duration, ["burst"] * len(bursts), channels)


def _annotations(raw: Any, onset: Any, duration: Any, description: Any, channels: Any) -> Any:
    """From seconds after the first sample. MNE counts from the date if there is one."""
    date = raw.info["meas_date"]
    start = 0.0 if date is None else raw.first_time
    return _mne.Annotations(onset + start, duration, description, date, ch_names=channels)
