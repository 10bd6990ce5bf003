"""One recording's bursts as they are stored: found or resumed, described, and written."""

from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from .._engine import checks
from .._engine.options import BurstMethod
from ..bursts.artefacts import ArtefactRules
from ..bursts.detector import METHODS
from .base.source import Reason
from .measures.series import source_of
from .process import recording_bursts
from .recording import Recording
from .results.bids import events_description
from .results.bursts import Findings, write_annotations, write_events
from .results.description import write_description
from .results.resuming import finished_result
from .trend import Trend


@dataclass(frozen=True)
class Found:
    findings: Findings
    files: list[Path]  # of the recording
    about: dict[str, Any]
    trends: tuple[Trend, Trend] | None  # of the signal and the score, for a picture
    is_new: bool


@dataclass(frozen=True)
class Detection:
    """The settings that all recordings of a study share."""

    method: BurstMethod
    threshold: float | None
    min_duration: float | None
    rules: ArtefactRules | None
    combine: int | None
    epoch: float | None
    of_montage: bool  # every pair that is left out is then worth a flag
    with_trends: bool

    def about(self) -> dict[str, Any]:
        method = METHODS[self.method]
        parameters = {
            "method": self.method,
            "threshold": method.threshold if self.threshold is None else self.threshold,
            "min_duration": method.min_duration if self.min_duration is None else self.min_duration,
            "artefacts": None if self.rules is None else asdict(self.rules),
            "combine": self.combine,
            "epoch": self.epoch,
        }
        return {"command": "bursts", "parameters": parameters}

    def run(
        self,
        recording: Recording,
        given: Path | None,
        earlier: Path | None,
        *,
        overwrite: bool,
        workers: int | None,
        progress: bool,
    ) -> Found:
        """`given` is the file that the user named. At `earlier` a finished result may lie."""
        if self.combine is not None:
            checks.integer(self.combine, "--combine", 1, len(recording.labels))
        about = source_of(recording, given) | {
            "fs": recording.fs,
            "channels": recording.labels,
            "runs": recording.runs,
            "duration": recording.tmax,
            "left_out": recording.left_out,
        }
        bursts = None
        if earlier is not None:
            bursts = finished_result(earlier, self.about() | about, overwrite)
        is_new, trends = bursts is None, None
        if is_new and self.with_trends:
            trend = partial(Trend, len(recording.labels), recording.duration, start=recording.tmin)
            trends = trend(recording.fs), trend(METHODS[self.method].rate)
        if bursts is None:
            bursts = recording_bursts(
                recording,
                method=self.method,
                threshold=self.threshold,
                min_duration=self.min_duration,
                artefacts=self.rules or False,
                workers=workers,
                on_signal=trends[0] if trends else None,
                on_energy=trends[1] if trends else None,
                progress=progress,
            )
        combined = None if self.combine is None else bursts.combine(self.combine)
        left_out = {
            label: why
            for label, why in recording.left_out.items()
            if self.of_montage or why in (Reason.BAD, Reason.EXCLUDED)
        }
        findings = Findings(bursts, recording.labels, combined, recording.start, left_out)
        return Found(findings, recording.files, about | findings.description(), trends, is_new)

    def write(
        self, found: Found, events: BinaryIO, description: BinaryIO, suffix: str, is_bids: bool
    ) -> None:
        if suffix.lower() == ".edf":
            write_annotations(events, found.findings)
        else:
            write_events(events, found.findings, header=True)
        about = self.about() | found.about
        write_description(description, events_description(about) if is_bids else about)
