"""Energy and bursts for MNE's Raw objects, which need not be preloaded."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._engine.extras import require
from .bands import Band
from .bursts.artefacts import ArtefactRules
from .bursts.detector import PUBLISHED
from .fir.hilbert import HilbertFilter
from .io.formats.mne import MneSource
from .io.process import EnergyOfRuns, recording_bursts
from .io.recording import Recording
from .pipeline import Pipeline

_mne = require("mne", "mne")

_BRAIN = ("eeg", "seeg", "ecog", "dbs")


def _picked(raw: Any, picks: Any, skip_bad: bool) -> tuple[Recording, list[str]]:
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
    source = MneSource(raw, bool(skip_bad))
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
    scale_to: float | None = None,
    skip_bad: bool = False,
    workers: int | None = None,
) -> Any:
    """Filter, apply an energy operator and smooth, for the channels of a Raw.

    Pieces that were concatenated are processed apart, and time that was skipped is NaN.

    Parameters
    ----------
    raw : mne.io.Raw
        It is neither changed nor loaded whole. Volts are converted to µV.
    picks : str or sequence, optional
        As MNE takes them; by default the EEG channels. Bad channels are left out unless named.
    operator : {"edo", "teager", "agarwal_gotman", "envelope", "power"}
    fir : HilbertFilter, optional
        In place of the exact Hilbert transform.
    band : (low, high) or str, optional
        A Butterworth filter of order 4, with edges in Hz.
    zero_phase, absolute : bool
        Filter both ways; take the absolute value.
    smooth : float, optional
        Seconds of centred moving average.
    sos : array_like, shape (n_sections, 6), optional
        Any stable filter in place of `band`.
    scale_to : float, optional
        Give the energy per sample that this rate would. Without it, rates do not compare.
    skip_bad : bool
        Also leave out the spans whose annotation starts with ``BAD``.
    workers : int, optional
        The most threads to use. By default, the cores this process may use.

    Returns
    -------
    mne.io.RawArray
        ``misc`` channels in µV² (µV for ``"envelope"``), with the names, `first_samp`, date and
        annotations of `raw`.

    Examples
    --------
    >>> import mne
    >>> raw = mne.io.read_raw("recording.edf", verbose="error")
    >>> energy(raw, picks=["F4"], smooth=1.5).get_data().shape
    (1, 7680)

    References
    ----------
    O'Toole, Temko and Stevenson (2014). Assessing instantaneous energy in the EEG: a non-negative,
    frequency-weighted energy operator. Proc. IEEE EMBC, 3288–3291.
    """
    recording, names = _picked(raw, picks, skip_bad)
    pipeline = Pipeline.checked(
        operator, recording.fs, fir, band, sos, zero_phase, absolute, smooth
    )
    pipeline = pipeline.scaled_to(scale_to, recording.fs)
    of_run = EnergyOfRuns(recording, pipeline, None, np.dtype(np.float64), workers)
    data = np.full((len(names), raw.n_times), np.nan)
    for run in recording.runs:
        done = run.start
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
    min_duration: float = PUBLISHED,
    artefacts: bool | ArtefactRules = False,
    skip_bad: bool = False,
    workers: int | None = None,
) -> Any:
    """Find bursts in the channels of a Raw.

    Parameters
    ----------
    raw : mne.io.Raw
        It is neither changed nor loaded whole. Volts are converted to µV.
    picks : str or sequence, optional
        As MNE takes them; by default the EEG channels. Bad channels are left out unless named.
    method : {"palmu", "edo", "otoole"}
        The detector; see `eegenergy.detect_bursts`.
    threshold : float, optional
        By default the published one.
    min_duration : float
        Shorter bursts are dropped. In seconds; by default as published.
    artefacts : bool or ArtefactRules
        Leave out what `eegenergy.find_artefacts` marks.
    skip_bad : bool
        Also leave out the spans whose annotation starts with ``BAD``.
    workers : int, optional
        The most threads to use. By default, the cores this process may use.

    Returns
    -------
    mne.Annotations
        Each tied to its channel, for ``raw.set_annotations``. Artefacts are named ``BAD_`` and
        their reason.

    Examples
    --------
    >>> import mne
    >>> raw = mne.io.read_raw("recording.edf", verbose="error")
    >>> detect_bursts(raw, picks=["F4"])[0]["ch_names"]
    ('F4',)

    References
    ----------
    Palmu et al. (2010). Optimization of an NLEO-based algorithm for automated detection of
    spontaneous activity transients in early preterm EEG. Physiol Meas 31, N85–N93.
    """
    recording, names = _picked(raw, picks, skip_bad)
    bursts = recording_bursts(
        recording,
        method=method,
        threshold=threshold,
        min_duration=min_duration,
        artefacts=artefacts,
        workers=workers,
    )
    parts = [bursts] if bursts.artefacts is None else [bursts, bursts.artefacts]
    texts = ["burst"] * len(bursts)
    texts += [] if bursts.artefacts is None else [f"BAD_{why}" for why in bursts.artefacts.reason]
    onset, duration = np.hstack([(part.onset, part.duration) for part in parts])
    channels = [(names[index],) for part in parts for index in part.channel]
    return _annotations(raw, onset, duration, texts, channels)


def _annotations(raw: Any, onset: Any, duration: Any, description: Any, channels: Any) -> Any:
    """From seconds after the first sample. MNE counts from the date if there is one."""
    date = raw.info["meas_date"]
    start = 0.0 if date is None else raw.first_time
    return _mne.Annotations(onset + start, duration, description, date, ch_names=channels)
