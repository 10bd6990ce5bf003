"""Artefacts in the EEG of newborns, by the rules of NEURAL (O'Toole and Boylan 2017)."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Literal

import numpy as np

from .._engine import checks
from .._engine.stored import StoredResult

SCOPES = ("all", "channel")


@dataclass(frozen=True)
class ArtefactRules(StoredResult):
    """The limits that mark an artefact. The defaults are published for infants under 32 weeks.

    A limit of None turns its rule off. A collar is a margin in seconds, added on both sides.

    Parameters
    ----------
    zeros : float
        Seconds of exact zeros, which an impedance check leaves.
    amplitude, amplitude_collar : float
        The envelope of 0.1–40 Hz in µV, and seconds.
    flat, flat_collar : float
        Seconds at one value, and seconds.
    jump, jump_collar : float
        The step from one sample to the next in µV, and seconds.
    scope : {"all", "channel"}
        Whether a detector leaves marked time out of all channels, as published, or only out of the
        one in which it was found. A flat electrode always counts for its own pairs alone.

    Examples
    --------
    >>> ArtefactRules(jump=300, scope="channel").amplitude
    1500.0
    """

    zeros: float | None = 1.0
    amplitude: float | None = 1500.0
    amplitude_collar: float = 10.0
    flat: float | None = 0.1
    flat_collar: float = 0.5
    jump: float | None = 200.0
    jump_collar: float = 0.5
    scope: Literal["all", "channel"] = "all"

    def __post_init__(self) -> None:
        checks.choice(self.scope, "scope", SCOPES)
        for name in (field.name for field in fields(self) if field.name != "scope"):
            value, is_collar = getattr(self, name), name.endswith("collar")
            if value is not None or is_collar:
                checks.positive(value, name, zero=is_collar, high=1e9)


def chosen_rules(artefacts: object) -> ArtefactRules | None:
    if isinstance(artefacts, ArtefactRules):
        return artefacts
    if not isinstance(artefacts, bool | np.bool_):
        raise TypeError(f"artefacts must be True, False or ArtefactRules, got {artefacts!r}")
    return ArtefactRules() if artefacts else None
