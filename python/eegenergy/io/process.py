"""The bursts of a recording, run by run."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from .._engine.checks import Array
from .._engine.options import BurstMethod
from .._engine.samples import Block, Samples
from .._engine.threads import ahead, thread_count
from ..bursts import screening
from ..bursts.artefacts import ArtefactRules, chosen_rules
from ..bursts.detector import BurstDetector
from ..bursts.electrodes import ElectrodeCheck
from ..bursts.events import Artefacts, Bursts, join_runs
from ..bursts.finder import ArtefactFinder, Versions
from ..bursts.whole_array import scores_of
from .base.source import Run
from .measures.series import progress_bar, require_recording
from .recording import Recording

# Shown each block of a series as it passes: the block, its first sample's time, and its rate.
Watcher = Callable[[Array, float, float], None]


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
    require_recording(recording)
    detector = BurstDetector(
        len(recording.labels),
        recording.fs,
        method=method,
        threshold=threshold,
        min_duration=min_duration,
        workers=workers,
    )
    study = _Study(recording, detector, chosen_rules(artefacts), thread_count(workers))
    study.screen_excerpts()
    samples = recording.n_samples
    with progress_bar(recording, progress) as bar:

        def watch(block: Block, onset: float) -> None:
            bar.update(block.shape[1] / samples)
            if on_signal is not None:
                on_signal(np.asarray(block), onset, recording.fs)

        runs = [(run.onset, study.bursts_of(run, watch, on_energy)) for run in recording.runs]
    return study.finish(runs)


class _Study:
    """The steps of `recording_bursts`.

    A run is read once. With rules for artefacts it is read twice, since what the detector must not
    see is known only after the collars around later samples have been placed.
    """

    def __init__(
        self,
        recording: Recording,
        detector: BurstDetector,
        rules: ArtefactRules | None,
        workers: int,
    ) -> None:
        self._recording, self._detector, self._workers = recording, detector, workers
        labels, fs = recording.labels, recording.fs
        detector.labels = labels
        stored, weights = recording.derivation()
        self._screen = screening.Screening(stored, weights, labels, fs, rules)
        self._finder = None
        if rules:
            # The electrodes are checked beside the reading, while the rest finds the artefacts.
            beside = max(workers // 2, 1)
            self._electrodes = ElectrodeCheck(fs, stored, weights, labels, beside)
            self._finder = ArtefactFinder(len(labels), fs, rules, workers)

    def screen_excerpts(self) -> None:
        excerpts = self._recording.excerpts(screening.SECONDS, screening.EXCERPTS, stored=True)
        self._screen.check_excerpts(excerpts)

    def bursts_of(
        self, run: Run, on_signal: Callable[[Block, float], None], on_energy: Watcher | None
    ) -> Bursts:
        if self._finder is None:
            marked, missing, blocks = None, None, self._read(run, self._screen.add)
        else:
            marked = self._artefacts_of(run, self._finder)
            missing, blocks = self._finder.to_blank(marked), self._read(run)
        detector, done = self._detector, 0
        detector.onset = run.onset
        for score in scores_of(detector, self._shown(blocks, run, on_signal), missing):
            if on_energy is not None:
                on_energy(score, run.onset + done / detector.rate, detector.rate)
            done += score.shape[-1]
        if self._finder is None:
            self._screen.end_run()
        assert detector.bursts is not None
        return replace(detector.bursts, artefacts=marked)

    def _artefacts_of(self, run: Run, finder: ArtefactFinder) -> Artefacts:
        def check_electrodes(stored: Samples) -> None:
            self._screen.add(stored)
            self._electrodes.add(stored)

        def again() -> Iterable[Block]:
            return self._recording._feed.blocks(run, self._workers).read()

        marked = finder(self._read(run, check_electrodes), again, self._screen.end_run)
        self._electrodes.end_run()
        return marked

    def _read(self, run: Run, watch: Callable[[Samples], None] | None = None) -> Versions:
        feed = self._recording._feed
        blocks = feed.before_and_after_notch(run, self._workers, watch)
        return ahead(blocks) if self._workers > 1 and run.samples > feed.block else blocks

    def _shown(
        self, blocks: Versions, run: Run, watch: Callable[[Block, float], None]
    ) -> Iterator[tuple[Block, Block]]:
        done = 0
        for recorded, filtered in blocks:
            watch(filtered, run.onset + done / self._recording.fs)
            done += filtered.shape[1]
            yield recorded, filtered

    def finish(self, runs: list[tuple[float, Bursts]]) -> Bursts:
        """Give the warnings that needed the whole recording, and put the runs on one clock."""
        if self._finder is not None:
            self._electrodes.finish()
        self._screen.finish()
        recording, labels = self._recording, tuple(self._recording.labels)
        found = join_runs(runs, recording.tmin, recording.tmax)
        if found.artefacts is not None:
            found = replace(found, artefacts=replace(found.artefacts, labels=labels))
        return replace(found, flags=tuple(map(tuple, self._screen.flags)), labels=labels)
