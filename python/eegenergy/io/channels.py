"""Channel labels and units: which channels carry a signal, and which ones a name means."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from .source import Channel

MICROVOLT = "µV"

_PREFIXES = {
    "": 1e6,
    "m": 1e3,
    "milli": 1e3,
    "u": 1.0,
    "µ": 1.0,
    "μ": 1.0,
    "micro": 1.0,
    "n": 1e-3,
    "nano": 1e-3,
}
_TIME = (
    r"times?|timestamps?|stamps?|date|datetime|clock|elapsed|zeit|tiempo|temps"
    r"|^(t|s|ms|sec|secs|seconds)$"
)
# Matched against whole words of a label.
_AUXILIARY = {
    "trigger or status": r"status|trig|trg|triggers?|stim|sti|stimulus|digital|sync|ttl|photic",
    "marker": r"markers?|marks?|mkr|events?|annotations?|labels?|bursts?",
    "counter": r"counter|count|index|idx|samples?|packet|package|frame|epoch|unnamed|interpolated",
    "time": _TIME,
    "quality": r"quality|cq|eq|hsi|impedances?|battery|rssi|headband",
    "accelerometer": r"acc[xyz]?|accel\w*|gyro\w*|mag[xyz]|magnetometer",
    "unused": r"not used|unused|other|analog channel",
}


def microvolts_per(unit: str) -> float | None:
    """The size of a unit of voltage in µV, or None for any other unit."""
    found = re.fullmatch(r"(.*?) ?(?:v|volts?)", unit.strip().lower())
    return _PREFIXES.get(found[1]) if found else None


def _has_word(pattern: str, label: str) -> bool:
    words = re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label).lower())
    return bool(re.search(rf"\b(?:{pattern})\b", " ".join(words)))


def is_time(label: str) -> bool:
    return _has_word(_TIME, label)


def tidy(channels: Sequence[Channel]) -> list[Channel]:
    """Make labels printable and unique, and mark channels whose label says they are auxiliary."""
    labels = [_printable(c.label) or f"ch{i + 1}" for i, c in enumerate(channels)]
    total, seen = Counter(labels), Counter[str]()
    tidied = []
    for channel, label in zip(channels, labels, strict=True):
        named = (reason for reason, words in _AUXILIARY.items() if _has_word(words, label))
        seen[label] += 1
        tidied.append(
            replace(
                channel,
                label=f"{label}#{seen[label]}" if total[label] > 1 else label,
                unit=_printable(channel.unit),
                auxiliary=channel.auxiliary or next(named, None),
            )
        )
    return tidied


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text).strip()


@dataclass(frozen=True)
class Derivation:
    """One channel, or the difference of two."""

    label: str
    plus: int
    minus: int | None = None


def _key(label: str) -> str:
    return (
        label.casefold().strip(". ").removeprefix("eeg ").strip().removesuffix("-ref").strip(". ")
    )


def _find(name: str, channels: Sequence[Channel]) -> int | None:
    labels = [channel.label for channel in channels]
    for matches in (
        [i for i, label in enumerate(labels) if label == name],
        [i for i, label in enumerate(labels) if label.casefold() == name.casefold()],
        [i for i, label in enumerate(labels) if _key(label) == _key(name)],
        [i for i, label in enumerate(labels) if _key(re.sub(r"#\d+$", "", label)) == _key(name)],
    ):
        if len(matches) > 1:
            options = ", ".join(labels[i] for i in matches)
            raise ValueError(f"channel {name!r} is ambiguous; choose from {options}")
        if matches:
            return matches[0]
    return None


def resolve(name: str | int, channels: Sequence[Channel]) -> list[Derivation]:
    """What a user's name means: a channel, a bipolar pair, or several of those between commas."""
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
    for dash in re.finditer("[-−–]", name):
        plus, minus = _find(name[: dash.start()], channels), _find(name[dash.end() :], channels)
        if plus is not None and minus is not None:
            return [Derivation(name, plus, minus)]
    present = ", ".join(channel.label for channel in channels if channel.readable)
    raise ValueError(f"there is no channel {name!r}; the file has {present}")


def default_selection(channels: Sequence[Channel]) -> tuple[list[Derivation], dict[str, str]]:
    """The signal channels at the EEG's rate, and why each other channel is left out."""
    left_out = {c.label: c.auxiliary for c in channels if c.auxiliary}
    signals = [(i, c) for i, c in enumerate(channels) if not c.auxiliary]
    if not signals:
        return [], left_out

    def merit(fs: float | None) -> tuple[int, int, float]:
        group = [c for _, c in signals if c.fs == fs]
        eeg = sum(c.label.upper().startswith("EEG") for c in group)
        return eeg, sum(microvolts_per(c.unit) is not None for c in group), fs or 0

    rate = max({c.fs for _, c in signals}, key=merit)
    left_out |= {c.label: f"at {c.fs:g} Hz, not {rate:g} Hz" for _, c in signals if c.fs != rate}
    return [Derivation(c.label, i) for i, c in signals if c.fs == rate], left_out
