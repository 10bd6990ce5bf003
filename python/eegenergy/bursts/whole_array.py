"""Bursts, and the detectors' scores, for a whole array."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .._engine import checks
from .._engine.checks import Array
from .._engine.options import BurstMethod
from .artefacts import ArtefactRules, chosen_rules
from .detector import BurstDetector
from .events import Bursts
from .finder import ArtefactFinder, Versions, artefacts_of, blank, unfiltered
from .intervals import Intervals


def scores_of(
    detector: BurstDetector, blocks: Versions, missing: Intervals | None = None
) -> Iterator[Array]:
    """Feed one whole recording to a detector, with NaN in any `missing` samples."""
    first = 0
    for recorded, filtered in blocks:
        versions = [recorded] if recorded is filtered else [recorded, filtered]
        if missing is not None:
            versions = [blank(block, first, missing) for block in versions]
        yield detector._process_block(versions[0], versions[-1])
        first += recorded.shape[1]
    yield detector.flush()


def detect_bursts(
    x: ArrayLike,
    fs: float,
    *,
    method: BurstMethod = "palmu",
    threshold: float | None = None,
    min_duration: float | None = None,
    artefacts: bool | ArtefactRules = False,
    workers: int | None = None,
) -> Bursts:
    """Find the bursts in the EEG of a newborn.

    Parameters
    ----------
    x : array_like, shape (channels, time) or (time,)
        In µV. The detectors are published for bipolar derivations.
    fs : float
        Sampling rate in Hz: at least 32, or 64 for ``"otoole"``. Thresholds do not depend on it.
    method : {"palmu", "edo", "otoole"}
        ``"palmu"`` compares the 0.5–10 Hz energy over 1.5 s, minus the last minute's lowest, with a
        threshold. ``"edo"`` does so with the envelope-derivative operator. ``"otoole"`` weighs
        eight features of amplitude, spectrum and shape, as trained on infants born before 30 weeks.
    threshold : float, optional
        By default 1.5 µV² for ``"palmu"``, 0.75 µV² for ``"edo"`` and 0 for ``"otoole"``.
    min_duration : float, optional
        Shorter bursts are dropped. In seconds; by default 1, or 0.92 for ``"otoole"``.
    artefacts : bool or ArtefactRules
        Leave out what `find_artefacts` marks: from all channels, unless the rules say otherwise.
    workers : int, optional
        The most threads to use.

    Returns
    -------
    Bursts
        Onsets and durations in seconds, each with its channel, and the time that is missing.

    See Also
    --------
    eegenergy.io.recording_bursts : For a file, in constant memory.
    BurstDetector : For a live stream.

    Examples
    --------
    >>> from eegenergy.synthetic import burst_recording
    >>> detect_bursts(burst_recording(60, n_channels=2).x, 256).summary()["n_bursts"]
    array([5, 5])

    References
    ----------
    Palmu et al. (2010). Optimization of an NLEO-based algorithm for automated detection of
    spontaneous activity transients in early preterm EEG. Physiol Meas 31, N85–N93.

    O'Toole et al. (2017). Detecting bursts in the EEG of very and extremely premature infants
    using a multi-feature approach. Med Eng Phys 45, 42–50.
    """
    signal = checks.real_array(x)
    rows, rules = checks.channels_by_time(signal), chosen_rules(artefacts)
    detector = BurstDetector(
        len(rows),
        fs,
        method=method,
        threshold=threshold,
        min_duration=min_duration,
        workers=workers,
    )
    marked = missing = None
    if rules:
        finder = ArtefactFinder(len(rows), fs, rules, workers)
        marked = artefacts_of(rows, finder)
        missing = finder.to_blank(marked)
    for _ in scores_of(detector, unfiltered(rows), missing):
        pass
    assert detector.bursts is not None
    return replace(detector.bursts, shape=signal.shape, artefacts=marked)


def burst_score(
    x: ArrayLike, fs: float, *, method: BurstMethod = "palmu", workers: int | None = None
) -> Array:
    """The value that a burst detector compares with its threshold.

    Parameters
    ----------
    x : array_like, shape (channels, time) or (time,)
        In µV.
    fs : float
        Sampling rate in Hz.
    method : {"palmu", "edo", "otoole"}
        The detectors of `detect_bursts`.
    workers : int, optional
        The most threads to use.

    Returns
    -------
    ndarray, shape (channels, values) or (values,)
        Energy in µV² at 16 Hz; for ``"otoole"``, the decision value at 64 Hz, which is 0 or more in
        a burst. NaN where the signal could not be analysed.

    Examples
    --------
    >>> from eegenergy.synthetic import burst_recording
    >>> burst_score(burst_recording(60, n_channels=2).x, 256, method="otoole").shape
    (2, 3840)

    References
    ----------
    O'Toole et al. (2017). Detecting bursts in the EEG of very and extremely premature infants
    using a multi-feature approach. Med Eng Phys 45, 42–50.
    """
    signal = checks.real_array(x)
    rows = checks.channels_by_time(signal)
    detector = BurstDetector(len(rows), fs, method=method, workers=workers)
    score = np.hstack(list(scores_of(detector, unfiltered(rows))))
    return score if signal.ndim == 2 else score[0]
