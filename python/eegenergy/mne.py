"""Energy, bands and bursts for MNE's objects. A Raw need not be preloaded."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._engine.checks import Array
from ._engine.computation import Blocks, Computation
from ._engine.drive import collect
from ._engine.extras import require
from ._engine.notices import ignored, silenced
from ._engine.options import BurstMethod, EnergyOperator
from ._engine.threads import thread_count
from .bands import Band
from .bank import Bands, FilterBank, Output, Pad
from .bursts.artefacts import ArtefactRules
from .bursts.intervals import Intervals
from .fir.bandpass import Transition
from .fir.hilbert import HilbertFilter
from .io.base.names import MICROVOLT
from .io.base.source import Run
from .io.formats.mne import MneSource, require_real
from .io.measures.energy import blocks_for, warn_of_hum
from .io.process import recording_bursts
from .io.recording import Recording
from .pipeline import Pipeline

_mne = require("mne", "mne")

_BRAIN = ("eeg", "seeg", "ecog", "dbs")


def _picked_info(instance: Any, picks: Any) -> Any:
    if picks is None:
        kinds, bad = instance.get_channel_types(), instance.info["bads"]
        # By number, since a channel may be named as a type is.
        picks = [k for k, kind in enumerate(kinds) if kind in _BRAIN]
        picks = [k for k in picks if instance.ch_names[k] not in bad]
        if not picks:
            raise ValueError(
                "there are no EEG channels that are not marked bad; choose channels with picks"
            )
    # MNE's rules for picks, applied to a stand-in so that the data is neither changed nor copied.
    samples = np.zeros((len(instance.ch_names), 1))
    stand_in = _mne.io.RawArray(samples, instance.info.copy(), verbose="error")
    return stand_in.pick(picks, exclude="bads").info


def _picked(raw: Any, picks: Any, skip_bad: bool) -> tuple[Recording, list[str]]:
    """The picked channels in µV, and their names."""
    if not isinstance(raw, _mne.io.BaseRaw):
        raise TypeError(f"raw must be an mne.io.Raw, got {type(raw).__name__}")
    names = _picked_info(raw, picks).ch_names
    source = MneSource(raw, bool(skip_bad))
    indices = [raw.ch_names.index(name) for name in names]
    if other := [raw.ch_names[i] for i in indices if source.channels[i].unit != "V"]:
        raise ValueError(f"picks must be channels in volts, got {', '.join(other)}")
    return Recording(source, indices, None, None), names


def _in_own_units(raw: Any, rows: list[int], skip_bad: bool, workers: int) -> dict[Run, Blocks]:
    """The runs of channels of any type, as MNE gives them."""
    source = MneSource(raw, bool(skip_bad))
    if not source.runs(0):
        return {}
    source.channels = [replace(channel, unit=MICROVOLT) for channel in source.channels]
    with silenced():  # so nothing is scaled, and the amplitudes say nothing
        recording = Recording(source, rows, None, None)
    return {run: recording._feed.blocks(run, workers) for run in recording.runs}


def _over_runs(
    computation: Computation, runs: dict[Run, Blocks], rows: int, samples: int, workers: int | None
) -> Array:
    """The outputs on the Raw's own grid of samples, with NaN between the runs."""
    dtype, threads = computation.dtype(np.dtype(np.float64)), thread_count(workers)
    data = np.full((rows, *computation.shape, computation.outputs(samples)), np.nan, dtype)
    for run, blocks in runs.items():
        done = computation.outputs(run.start)
        first = done * computation.decim - run.start
        collect(computation.over(blocks, dtype, threads, first), data[..., done:])
    return data


def energy(
    raw: Any,
    *,
    picks: Any = None,
    operator: EnergyOperator = "edo",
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

    Pieces that were concatenated are processed separately, and time that was skipped is NaN.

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
        Scale the energy to this sampling rate, so that recordings can be compared.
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
    warn_of_hum(recording, pipeline)
    runs = {
        run: blocks_for(pipeline, recording, run, thread_count(workers)) for run in recording.runs
    }
    data = _over_runs(pipeline, runs, len(names), raw.n_times, workers)

    info = _mne.create_info(names, recording.fs, "misc")
    info["bads"] = [name for name in raw.info["bads"] if name in names]
    info["description"] = f"{operator} in {'µV²' if pipeline.row.squared else 'µV'}"
    result = _mne.io.RawArray(data, info, first_samp=raw.first_samp, verbose="error")
    result.set_meas_date(raw.info["meas_date"])
    kept = [tuple(name for name in own if name in names) for own in raw.annotations.ch_names]
    stays = [k for k, own in enumerate(raw.annotations.ch_names) if kept[k] or not own]
    notes = raw.annotations[stays]
    extras = {"extras": notes.extras} if hasattr(notes, "extras") else {}  # since MNE 1.10
    onsets, channels = notes.onset - raw.first_time, [kept[k] for k in stays]
    return result.set_annotations(
        _annotations(raw, onsets, notes.duration, notes.description, channels, **extras)
    )


def filter_hilbert(
    instance: Any,
    bands: Bands | None = None,
    *,
    filters: Sequence[ArrayLike] | None = None,
    output: Output = "envelope",
    decim: int = 1,
    pad: Pad = "reflect",
    transition: Transition | None = None,
    picks: Any = None,
    skip_bad: bool = False,
    workers: int | None = None,
) -> Any:
    """The envelope, power or phase of each band, as one of MNE's time-frequency objects.

    Pieces of a Raw that were concatenated are filtered separately, and time that was skipped is
    NaN.

    Parameters
    ----------
    instance : mne.io.Raw, mne.Epochs or mne.Evoked
        It is not changed, and a Raw is not loaded whole.
    bands : str, (low, high), or a sequence or dict of those, optional
        Names from `eegenergy.BANDS`, or pass-band edges in Hz. By default delta to gamma.
    filters : sequence of array_like, optional
        In place of `bands`: centred taps, such as those of `mne.time_frequency.morlet`.
    output : {"envelope", "power", "phase", "analytic", "edo"}
    decim : int
        Compute only every `decim`-th sample.
    pad : {"reflect", "edge", "zeros"}
        How the ends are padded. `Raw.filter` reflects, `Epochs.filter` and `Evoked.filter` use
        ``"edge"``, and Morlet wavelets use zeros.
    transition : float or (below, above), optional
        The width in Hz over which the gain falls to 0 outside each edge; by default MNE's.
    picks : str or sequence, optional
        As MNE takes them; by default the EEG channels. Bad channels are left out unless named.
    skip_bad : bool
        For a Raw, also leave out the spans whose annotation starts with ``BAD``.
    workers : int, optional
        The most threads to use. By default, the cores this process may use.

    Returns
    -------
    mne.time_frequency.RawTFRArray, EpochsTFRArray or AverageTFRArray
        In MNE's own units: V for EEG, V² or radians. Its `freqs` are the centres of the bands, in
        rising order. Draw it with `eegenergy.plot.bands`: MNE's own `plot` spaces the bands evenly,
        and so shows them at the wrong frequencies.

    Examples
    --------
    >>> import mne
    >>> raw = mne.io.read_raw("recording.edf", verbose="error")
    >>> filter_hilbert(raw, ["theta", "alpha"], picks=["F4"], decim=8).get_data().shape
    (1, 2, 960)
    """
    if not isinstance(instance, _mne.io.BaseRaw | _mne.BaseEpochs | _mne.Evoked):
        raise TypeError(
            "instance must be an mne.io.Raw, mne.Epochs or mne.Evoked, got "
            f"{type(instance).__name__}"
        )
    require_real(instance)
    fs, info = instance.info["sfreq"], _picked_info(instance, picks)
    bank = FilterBank.checked(fs, bands, filters, output, decim, pad, transition)
    rising = tuple(sorted(bank.filters, key=lambda band: band.centre))  # as MNE needs them
    bank = replace(bank, filters=rising, has_band_axis=True)
    with info._unlock():  # as MNE's own decimation does; it has no public setter
        info["sfreq"] = fs / bank.decim
    about = {
        "freqs": np.array([band.centre for band in bank.filters]),
        "method": f"filter-hilbert {output}",
    }
    rows = [instance.ch_names.index(name) for name in info.ch_names]
    if isinstance(instance, _mne.io.BaseRaw):
        runs = _in_own_units(instance, rows, skip_bad, thread_count(workers))
        bank.warn_if_short(min((run.samples for run in runs), default=0), "a run")
        data = _over_runs(bank, runs, len(rows), instance.n_times, workers)
        times = np.arange(data.shape[-1]) * bank.decim / fs
        return _mne.time_frequency.RawTFRArray(info, data, times, **about)
    if skip_bad:
        ignored("skip_bad", "on Epochs or an Evoked; Epochs drop their own bad epochs")
    times = instance.times[:: bank.decim]
    if isinstance(instance, _mne.Evoked):
        data = bank.apply(instance.data[rows], -1, None, workers)
        return _mne.time_frequency.AverageTFRArray(
            info, data, times, nave=instance.nave, comment=instance.comment, **about
        )
    if not instance.preload:  # reading drops the bad epochs
        instance = instance.copy()
        instance.drop_bad(verbose="error")
    if not len(instance):
        raise ValueError("all of the epochs were dropped; see their drop_log")
    x = instance.get_data(rows, verbose="error")
    return _mne.time_frequency.EpochsTFRArray(
        info,
        bank.apply(x, -1, None, workers),
        times,
        events=instance.events.copy(),
        event_id=dict(instance.event_id),
        selection=instance.selection.copy(),
        drop_log=instance.drop_log,
        metadata=instance.metadata,
        **about,
    )


def detect_bursts(
    raw: Any,
    *,
    picks: Any = None,
    method: BurstMethod = "palmu",
    threshold: float | None = None,
    min_duration: float | None = None,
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
    min_duration : float, optional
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
    parts: list[Intervals] = [bursts]
    texts = ["burst"] * len(bursts)
    if bursts.artefacts is not None:
        parts.append(bursts.artefacts)
        texts += [f"BAD_{why}" for why in bursts.artefacts.reason]
    onset, duration = np.hstack([(part.onset, part.duration) for part in parts])
    channels = [(names[index],) for part in parts for index in part.channel]
    return _annotations(raw, onset, duration, texts, channels)


def _annotations(
    raw: Any, onset: Any, duration: Any, description: Any, channels: Any, **more: Any
) -> Any:
    """From seconds after the first sample. MNE counts from the date if there is one."""
    date = raw.info["meas_date"]
    start = 0.0 if date is None else raw.first_time
    return _mne.Annotations(onset + start, duration, description, date, ch_names=channels, **more)
