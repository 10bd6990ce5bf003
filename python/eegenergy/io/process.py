"""Feeds a recording to the computations and to the burst detectors, run by run."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from tqdm import tqdm

from .. import _core, hum
from .._engine import checks
from .._engine.checks import Array
from .._engine.computation import Blocks, Computation
from .._engine.options import BurstMethod
from ..bursts import screening
from ..bursts.artefacts import ArtefactFinder, ArtefactRules, blanked, chosen_rules
from ..bursts.detector import BurstDetector
from ..bursts.electrodes import warn_of_loose_electrodes
from ..bursts.events import Bursts, join_runs
from ..bursts.whole_array import scores_of
from ..pipeline import Pipeline
from .base.source import Run
from .recording import Recording

# Shown each block of a series as it passes: the block, its first sample's time, and its rate.
Watcher = Callable[[Array, float, float], None]


def watched(
    blocks: Iterable[Array], onset: float, fs: float, watcher: Watcher | None
) -> Iterator[Array]:
    done = 0
    for block in blocks:
        if watcher is not None:
            watcher(block, onset + done / fs, fs)
        done += block.shape[-1]
        yield block


@contextlib.contextmanager
def progress_bar(
    recording: Recording, also: Watcher | None = None, shown: bool | None = None
) -> Iterator[Watcher]:
    """A watcher of the input that moves a bar. By default it shows only on a terminal."""
    with tqdm(
        total=recording.n_samples,
        desc=recording.files[0].name if recording.files else None,
        bar_format="{l_bar}{bar}| {elapsed}<{remaining}",
        disable=None if shown is None else not shown,
        leave=False,
    ) as bar:

        def watch(block: Array, onset: float, fs: float) -> None:
            bar.update(block.shape[-1])
            if also is not None:
                also(block, onset, fs)

        yield watch


def warn_of_hum(recording: Recording, pipeline: Pipeline) -> None:
    if pipeline.sos is None:
        excerpts = recording.excerpts(hum.SECONDS, hum.EXCERPTS)
        hum.warn_if_hum_dominates(excerpts, recording.fs, pipeline.row.per_sample, recording.labels)


def blocks_for(
    computation: Computation,
    recording: Recording,
    run: Run,
    watcher: Watcher | None = None,
    *,
    watches_values: bool = False,
) -> Blocks:
    """One run, in the form that the computation reads fastest. `watcher` sees each block once.

    Unless it `watches_values`, a block may hold the file's own integers.
    """
    is_exact = isinstance(computation, Pipeline) and computation.exact
    in_two_passes = is_exact and run.samples > _core.LONGEST_EPOCH
    watchers = iter([None, watcher] if in_two_passes else [watcher])
    source = None if is_exact or watches_values else recording._uncalibrated(run)
    source = source or Blocks(partial(recording.blocks, run), len(recording.labels), run.samples)

    def read() -> Iterator[Array]:
        blocks = watched(source.read(), run.onset, recording.fs, next(watchers))
        return _finite(blocks, recording.labels, run.start) if is_exact else blocks

    return replace(source, read=read)


def _finite(blocks: Iterable[Array], labels: Sequence[str], done: int) -> Iterator[Array]:
    for block in blocks:
        if not checks.all_within(block, np.inf):
            row, sample = np.argwhere(~np.isfinite(block))[0]
            raise ValueError(
                f"channel {labels[row]!r} is {block[row, sample]} at sample {done + sample}, which "
                "would spoil the whole exact transform; use a FIR filter (leave out --exact, or "
                "pass fir=), which keeps it local"
            )
        done += block.shape[1]
        yield block


def recording_bursts(
    recording: Recording,
    *,
    method: BurstMethod = "palmu",
    threshold: float | None = None,
    min_duration: float | None = None,
    artefacts: bool | ArtefactRules = False,
    workers: int | None = None,
    on_signal: Watcher | None = None,
    on_energy: Watcher | None = None,
    progress: bool = False,
) -> Bursts:
    """Find the bursts of a file in constant memory. Each run is processed separately.

    Parameters
    ----------
    recording : Recording
        From `open_recording`.
    method : {"palmu", "edo", "otoole"}
        The detector; see `eegenergy.detect_bursts`.
    threshold : float, optional
        By default the published one.
    min_duration : float, optional
        Shorter bursts are dropped. In seconds; by default as published.
    artefacts : bool or ArtefactRules
        Leave out what `eegenergy.find_artefacts` marks.
    workers : int, optional
        The most threads to use. By default, the cores this process may use.
    on_signal, on_energy : callable, optional
        Called with each (channel, time) block, its onset in seconds and its rate.
    progress : bool
        Show a progress bar, in a terminal or a notebook.

    Returns
    -------
    Bursts
        In seconds from the first sample. Gaps are missing time. Its `flags` repeat the warnings of
        flat or too large electrodes, heartbeat and mains hum.

    Examples
    --------
    >>> from eegenergy.io import open_recording
    >>> with open_recording("recording.edf", channels="F4-C4") as recording:
    ...     len(recording_bursts(recording))
    3

    References
    ----------
    Palmu et al. (2010). Optimization of an NLEO-based algorithm for automated detection of
    spontaneous activity transients in early preterm EEG. Physiol Meas 31, N85–N93.
    """
    detector = BurstDetector(
        len(recording.labels),
        recording.fs,
        method=method,
        threshold=threshold,
        min_duration=min_duration,
        workers=workers,
    )
    rules, labels, fs = chosen_rules(artefacts), recording.labels, recording.fs
    stored, weights = recording.derivation()
    screen = screening.Screening(stored, weights, labels, fs, rules)
    screen.check_excerpts(recording.excerpts(screening.SECONDS, screening.EXCERPTS, stored=True))
    finder = ArtefactFinder(len(labels), fs, rules, workers) if rules else None
    if rules:
        runs = (recording.blocks(run, stored=True) for run in recording.runs)
        warn_of_loose_electrodes(runs, fs, stored, weights, labels, workers)

    def of_one(run: Run, on_signal: Watcher) -> tuple[float, Bursts]:
        detector.labels, detector.onset = labels, run.onset
        first_pass = map(recording.derive, screen.watch(recording.blocks(run, stored=True)))
        marked = None
        if finder is None:
            blocks = watched(first_pass, run.onset, fs, on_signal)
        else:
            marked = finder(first_pass, recording.blocks(run), screen.flat_electrodes)
            blocks = watched(recording.blocks(run), run.onset, fs, on_signal)
            blocks = blanked(blocks, finder.to_blank(marked))
        for _ in watched(scores_of(detector, blocks), run.onset, detector.rate, on_energy):
            pass
        assert detector.bursts is not None
        return run.onset, replace(detector.bursts, artefacts=marked)

    with progress_bar(recording, on_signal, progress) as watcher:
        found = join_runs([of_one(run, watcher) for run in recording.runs], recording.duration)
    screen.finish()
    if found.artefacts is not None:
        found = replace(found, artefacts=replace(found.artefacts, labels=tuple(labels)))
    return replace(found, flags=tuple(map(tuple, screen.flags)), labels=tuple(labels))
