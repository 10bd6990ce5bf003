"""What labels and units mean: electrodes, references, voltages, and channels that are not EEG."""

import functools
import math
import re
from collections.abc import Sequence

from .source import Reason

MICROVOLT = "µV"

_PREFIXES = {"": 1e6, "m": 1e3, "milli": 1e3, "u": 1.0, "µ": 1.0, "μ": 1.0, "micro": 1.0}
_PREFIXES |= {"n": 1e-3, "nano": 1e-3}
_NOT_EEG_UNITS = r"%|bpm|beats/min|m?g|m/s(\^?2|²)|(deg|°|rad)/s|k?(ohms?|ω)|mmhg|cmh2o|(deg ?|°)c"
_NOT_EEG_UNITS += r"|dimensionless"

# The positions of the 10-20, 10-10 and 10-05 systems.
_ELECTRODE = re.compile(
    r"(n|nfp|fp|afp|af|aff|f|ffc|fft|fc|ft|fcc|ftt|c|t|ccp|ttp|cp|tp|cpp|tpp|p|ppo|po|poo|o|oi|i)"
    r"(z|(10|[1-9])h?)|[am][12]"
)
_RENAMED = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_SIGNAL_PREFIX = re.compile(r"^(eeg|pol|raw)[ ._:-]+")
# A channel against one of these is that electrode's own.
COMMON_REFERENCE = re.compile(r"|le|re|avg?|ave|average|car|ar|org|cms|g2|[am][12]|[am]1[+_]?[am]2")

_TIME = (
    r"times?|timestamps?|stamps?|date|datetime|clock|elapsed|zeit|tiempo|temps"
    r"|^(t|s|ms|msec|sec|secs|seconds|min|minutes|hours)$"
)
# Matched against whole words of a label, which are split at digits and capitals too.
_AUXILIARY = {
    Reason.TRIGGER: r"status|trig|trg|triggers?|stim|sti|stimulus|digital|sync|ttl|photic",
    Reason.MARKER: r"markers?|marks?|mkr|^mk$|events?|annotations?|labels?|bursts?"
    r"|comments?|notes?",
    Reason.CLASS_LABEL: r"class|target|condition|category|stage|hypnogram|trial|subject|session",
    Reason.COUNTER: r"counter|count|index|idx|samples?|packet|package|frame|epoch|unnamed"
    r"|interpolated|seq|sequence",
    Reason.TIME: _TIME,
    Reason.QUALITY: r"quality|cq|eq|hsi|impedances?|battery|rssi|head ?band|validation",
    Reason.MOTION: r"acc[xyz]?|accel\w*|gyro\w*|mag[xyz]|magnetometer|^mot|motion|quaternion",
    Reason.UNUSED: r"not used|unused|other|analog channel",
    Reason.BAND_POWER: r"(low|high|mid)?(delta|theta|alpha|beta|gamma)|^pow|^pm(?= [a-z]{3})"
    r"|attention|meditation",
    Reason.OXIMETRY: r"s[ap] ?o 2|o ?sat|pleth|ppg|oxygen|oximetry|(heart|pulse) ?rate|^[hp]r$|bpm",
    Reason.DC_INPUT: r"^(pol )?dc( \d+)?( dc| ref)?$",
}
# A depth contact in the anterior cingulate cortex, if its unit is a voltage.
_CONTACT = re.compile(r"([lr][ _-]?)?acc['’ _-]?[lr]?\d+", re.IGNORECASE)
_PLACEHOLDER = re.compile(r"[-._ ]+\d*|(pol )?\$[a-z]+\d*", re.IGNORECASE)

# A montage asks of each label many times, and a cohort repeats its labels.
_remembered = functools.lru_cache(maxsize=4096)


def microvolts_per(unit: str) -> float | None:
    """The size of a unit of voltage in µV, or None for any other unit."""
    found = re.fullmatch(r"(.*?) ?(?:v|volts?)", unit.strip().lower())
    return _PREFIXES.get(found[1]) if found else None


def lsl_unit(unit: str, kind: str) -> str:
    """A stream's unit. mne-lsl gives a power of ten, of volts if the channel's type has those."""
    if not re.fullmatch(r"-?\d+", unit):
        return unit
    in_volts = kind.lower() in ("", "eeg", "seeg", "ecog", "dbs", "eog", "ecg", "emg")
    return {"0": "V", "-3": "mV", "-6": MICROVOLT, "-9": "nV"}.get(unit, "") if in_volts else ""


def lsl_factor(text: str, label: str) -> float:
    """A stream's `scaling_factor`, from the numbers that it sends to the channel's unit."""
    try:
        factor = float(text.strip() or 1)
    except ValueError:
        factor = math.nan
    if factor == 0 or not math.isfinite(factor):
        raise ValueError(f"the scaling_factor of channel {label!r} must be a number, got {text!r}")
    return factor


def some_of(labels: Sequence[str], most: int = 12) -> str:
    """For a message: the labels, or the first of them and how many more there are."""
    if len(labels) <= most:
        return ", ".join(labels)
    return f"{', '.join(labels[: most // 2])} and {len(labels) - most // 2} more"


def _has_word(pattern: str, label: str) -> bool:
    words = re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label).lower())
    return bool(re.search(rf"\b(?:{pattern})\b", " ".join(words)))


def is_time(label: str) -> bool:
    return _has_word(_TIME, label)


@_remembered
def key(label: str) -> str:
    """A label without letter case, padding dots, a prefix such as ``EEG`` or a ``-Ref``."""
    bare = _SIGNAL_PREFIX.sub("", label.casefold().strip(". "))
    return re.sub(r"[-_ ]ref$", "", bare).strip(". ")


@_remembered
def electrodes(label: str) -> tuple[str, str]:
    """The electrode and its reference, which may be empty, by their present names."""
    first, _, second = re.sub(r"\s*[−–:-]\s*", "-", key(label)).partition("-")
    first, second = key(first), key(second)
    return _RENAMED.get(first, first), _RENAMED.get(second, second)


def is_electrode(label: str) -> bool:
    return bool(_ELECTRODE.fullmatch(electrodes(label)[0]))


@_remembered
def not_eeg(label: str, unit: str) -> Reason | None:
    """Why this name or unit says that a channel is not a signal from the body's surface."""
    if _PLACEHOLDER.fullmatch(label):
        return Reason.PLACEHOLDER
    if microvolts_per(unit) and _CONTACT.fullmatch(electrodes(label)[0]):
        return None
    named = next((reason for reason, words in _AUXILIARY.items() if _has_word(words, label)), None)
    return named or (Reason.OTHER_UNIT if re.fullmatch(_NOT_EEG_UNITS, unit.lower()) else None)


def not_eeg_by_type(kind: str) -> Reason | None:
    """The same for a channel's type, as BIDS, FieldTrip and MNE name it."""
    if kind.lower() in ("trig", "trigger", "stim", "syst", "ias", "chpi", "exci"):
        return Reason.TRIGGER
    is_signal = re.fullmatch(r"[si]?eeg|ecog|dbs|[vh]?eog|e[cm]g|ref|n/a|unknown|", kind.lower())
    return None if is_signal else Reason.OTHER_TYPE


def is_signal_type(kind: str) -> bool:
    """Whether a type says that a channel is a signal, and does not only leave that open."""
    return kind.lower() not in ("", "n/a", "unknown") and not_eeg_by_type(kind) is None
