"""Which channels carry a signal, and which ones a user's name means."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._engine.checks import Array
from .base.names import (
    COMMON_REFERENCE,
    MICROVOLT,
    electrodes,
    is_electrode,
    key,
    microvolts_per,
    not_eeg,
    some_of,
)
from .base.source import Channel, Reason, warn

_MOST_LISTED = 80


class NoSuchChannel(ValueError):
    """A name that the file does not have."""


def tidy(channels: Sequence[Channel], all_signals: bool = False) -> list[Channel]:
    """Make labels printable and unique, and mark channels whose label says they are auxiliary."""
    labels = [_printable(c.label) or f"ch{i + 1}" for i, c in enumerate(channels)]
    total, seen = Counter(labels), Counter[str]()
    tidied = []
    for channel, label in zip(channels, labels, strict=True):
        unit = _printable(channel.unit)
        named = None if all_signals or channel.is_signal else not_eeg(label, unit)
        if label == "HR" and "HL" in total:  # the horizontal EOG's right and left
            named = None
        seen[label] += 1
        tidied.append(
            replace(
                channel,
                label=f"{label}#{seen[label]}" if total[label] > 1 else label,
                unit=unit,
                auxiliary=channel.auxiliary or named,
            )
        )
    return tidied


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text).strip()


@dataclass(frozen=True)
class Derivation:
    """One channel minus another. Either may be absent."""

    label: str
    plus: int | None
    minus: int | None = None

    @property
    def indices(self) -> list[int]:
        return [index for index in (self.plus, self.minus) if index is not None]


def _find(name: str, channels: Sequence[Channel]) -> int | None:
    """The channel that a name means, by the strictest rule that finds any."""
    wanted = electrodes(name)

    def against_a_common_reference(label: str) -> bool:
        own, reference = electrodes(label)
        return wanted == (own, "") and bool(COMMON_REFERENCE.fullmatch(reference))

    rules: list[Callable[[Channel], bool]] = [
        lambda c: c.label == name,
        lambda c: c.label.casefold() == name.casefold(),
        lambda c: key(c.label) == key(name),
        lambda c: key(re.sub(r"#\d+$", "", c.label)) == key(name),
        lambda c: electrodes(c.label) == wanted,
        lambda c: against_a_common_reference(c.label),
        lambda c: (c.alias or "").casefold() == name.casefold(),
    ]
    for rule in rules if key(name) else rules[:1]:
        matches = [i for i, channel in enumerate(channels) if rule(channel)]
        if len(matches) > 1:
            options = ", ".join(channels[i].label for i in matches)
            raise ValueError(f"channel {name!r} is ambiguous; choose from {options}")
        if matches:
            return matches[0]
    return None


def _pairs(name: str, channels: Sequence[Channel]) -> Iterator[Derivation]:
    """The ways to form a bipolar derivation from the stored channels, best first."""
    parts = [electrodes(channel.label) for channel in channels]
    first, second = electrodes(name)
    if second and parts.count((second, first)) == 1:
        yield Derivation(name, None, parts.index((second, first)))
    stored = [
        (i, j)
        for i, a in enumerate(parts)
        if a[0] == first
        for j, b in enumerate(parts)
        if b == (second, a[1])
    ]
    if len(stored) == 1:  # a reference that both share cancels
        yield Derivation(name, *stored[0])
    for dash in re.finditer("[-−–]", name):
        sides = name[: dash.start()], name[dash.end() :]
        plus, minus = (_find(side, channels) for side in sides)
        if plus is None or minus is None:
            continue
        unnamed = [
            parts[i][1]
            for i, side in zip((plus, minus), sides, strict=True)
            if not electrodes(side)[1]
        ]
        if len(set(unnamed)) > 1:
            raise ValueError(
                f"{name} needs one reference for both electrodes, but the file has "
                f"{channels[plus].label} and {channels[minus].label}"
            )
        yield Derivation(name, plus, minus)


def resolve(name: str | int, channels: Sequence[Channel]) -> list[Derivation]:
    """What a user's name means: a channel, a bipolar pair, or a comma-separated list of them."""
    if isinstance(name, int):
        return [Derivation(channels[name].label, name)]
    name = name.strip()
    if (index := _find(name, channels)) is not None:
        return [Derivation(channels[index].label, index)]
    if "," in name.strip(","):
        return [d for part in name.split(",") if part.strip() for d in resolve(part, channels)]
    name = name.strip(",")
    if (index := _find(name, channels)) is not None:
        return [Derivation(channels[index].label, index)]
    if pair := next(_pairs(name, channels), None):
        return [pair]
    raise NoSuchChannel(f"there is no channel {name!r}; the file has {listed(channels)}")


def resolve_loosely(name: str | int, channels: Sequence[Channel]) -> list[Derivation]:
    """As `resolve`, but an electrode also finds its one channel against any reference."""
    try:
        return resolve(name, channels)
    except NoSuchChannel:
        if len(parts := [part for part in str(name).split(",") if part.strip()]) > 1:
            return [found for part in parts for found in resolve_loosely(part, channels)]
        electrode, reference = electrodes(str(name).strip(", "))
        fitting = [k for k, c in enumerate(channels) if electrodes(c.label)[0] == electrode]
        if reference or len(fitting) != 1:
            raise
    return resolve(fitting[0], channels)


def listed(channels: Sequence[Channel]) -> str:
    """For an error that leaves the user to choose among them."""
    return some_of([channel.label for channel in channels if channel.readable], _MOST_LISTED)


def without_electrodes(names: Sequence[str], channels: Sequence[Channel]) -> list[Channel]:
    """Mark these channels, and any stored pairs that use these electrodes."""
    marked = list(channels)
    for name in (part.strip() for given in names for part in given.split(",") if part.strip()):
        electrode, reference = electrodes(name)
        found = [
            k
            for k, channel in enumerate(channels)
            if key(channel.label) == key(name)
            or electrodes(channel.label) == electrodes(name)
            or (not reference and electrode in electrodes(channel.label))
        ]
        if not found:
            warn(f"there is no channel {name!r} to exclude")
        for k in found:
            marked[k] = replace(channels[k], auxiliary=Reason.EXCLUDED)
    return marked


def excluded(indices: Sequence[int], channels: Sequence[Channel]) -> str | None:
    """Which of these channels is marked bad or was excluded, as a reason."""
    faulty = (
        channels[k] for k in indices if channels[k].auxiliary in (Reason.BAD, Reason.EXCLUDED)
    )
    return next((f"{channel.label} is {channel.auxiliary}" for channel in faulty), None)


def default_selection(channels: Sequence[Channel]) -> tuple[list[Derivation], dict[str, str]]:
    """The signal channels at the EEG's rate, and why each other channel is left out."""
    left_out = {c.label: str(c.auxiliary) for c in channels if c.auxiliary}
    signals = [(i, c) for i, c in enumerate(channels) if not c.auxiliary]
    if not signals:
        return [], left_out

    def merit(fs: float | None) -> tuple[int, int, int, float]:
        """The evidence that this is the EEG's rate, strongest first."""
        group = [c for _, c in signals if c.fs == fs]
        eeg = [c for c in group if is_electrode(c.label) or c.label.upper().startswith("EEG")]
        volts = [c for c in group if microvolts_per(c.unit)]
        maybe_eeg = [c for c in volts if not re.search("e[ckom]g|chin|leg", c.label, re.IGNORECASE)]
        return len(eeg), len(maybe_eeg), len(volts), fs or 0

    rate = max({c.fs for _, c in signals}, key=merit)
    for _, channel in signals:
        if channel.fs != rate:
            left_out[channel.label] = f"at {channel.fs or 0:g} Hz, not {rate or 0:g} Hz"
    return [Derivation(c.label, i) for i, c in signals if c.fs == rate], left_out


def by_reason(left_out: dict[str, str]) -> dict[str, str]:
    """For each reason, its labels, separated by commas."""
    groups: dict[str, list[str]] = {}
    for label, reason in left_out.items():
        groups.setdefault(reason, []).append(label)
    return {reason: some_of(labels) for reason, labels in groups.items()}


def describe_left_out(left_out: dict[str, str]) -> str:
    groups = (f"{labels} ({reason})" for reason, labels in by_reason(left_out).items())
    return f"left out {'; '.join(groups)}"


def units_of(channels: Sequence[Channel], given: str | None) -> tuple[Array, list[str]]:
    """The factor to each channel's unit in results, and that unit. Voltages become µV."""
    assumed = None if given is None else microvolts_per(given)
    if given is not None and assumed is None:
        raise ValueError(f"unit must be V, mV, uV or nV, got {given!r}")
    stated = [microvolts_per(channel.unit) for channel in channels]
    unknown = [channel for channel, scale in zip(channels, stated, strict=True) if scale is None]
    if unknown and assumed is None:
        names = ", ".join(c.label for c in unknown[:4]) + (", ..." if len(unknown) > 4 else "")
        kinds = ", ".join(sorted({repr(c.unit) if c.unit else "none given" for c in unknown}))
        warn(
            f"unknown unit ({kinds}) for {names}: values are used as stored; "
            "if they are voltages, say which with --unit (unit=)"
        )
    elif assumed is not None and not unknown and assumed not in stated:
        warn(f"ignoring the unit {given}: the file states its own")
    units = [
        MICROVOLT if scale or assumed else c.unit for c, scale in zip(channels, stated, strict=True)
    ]
    return np.array([scale or assumed or 1.0 for scale in stated]), units
