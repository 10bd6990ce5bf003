"""Options that several commands have, and the values that they take."""

import argparse
import re

from .._engine.notices import ignored
from ..bands import BANDS, Band


def add_band(parser: argparse._ActionsContainer, text: str) -> None:
    text = f"{text}: LO HI in Hz, or one of {', '.join(BANDS)}"
    parser.add_argument("--band", type=float, nargs=2, metavar=("LO", "HI"), help=text)


def add_bands(parser: argparse._ActionsContainer) -> None:
    """A --band that takes several; `bands_in` reads its words."""
    text = f"{', '.join(BANDS)}, LO HI in Hz, or NAME=LO-HI; may be repeated (default: all five)"
    parser.add_argument("--band", nargs="+", action="extend", help=text)


def bands_in(words: list[str] | None) -> dict[str, Band] | None:
    """Each band by its name."""
    if words is None:
        return None
    rest = re.split(r"[,\s]+|(?<=\d)-(?=[\d.])", " ".join(words).replace("=", "= ").strip(", "))
    found: dict[str, Band] = {}
    while rest:
        name, word = "", rest.pop(0)
        try:
            if word.endswith("="):
                name, word = word.removesuffix("="), rest.pop(0)
            band: Band = word.lower() if word[:1].isalpha() else (float(word), float(rest.pop(0)))
        except (ValueError, IndexError):
            raise ValueError(
                f"--band takes NAME=LO-HI, names or LO HI pairs, got {' '.join(words)!r}"
            ) from None
        name = name or (band if isinstance(band, str) else f"{band[0]:g}-{band[1]:g} Hz")
        if found.setdefault(name, band) != band:
            raise ValueError(f"--band gives the name {name!r} to two bands")
    return found


def add_rate(parser: argparse._ActionsContainer) -> None:
    text = "average down to this rate; 1/30 gives one mean for every 30 s"
    parser.add_argument("--rate", type=fraction, metavar="HZ", help=text)


def fraction(text: str) -> float:
    """A number, or a quotient such as 1/30."""
    numerator, is_quotient, denominator = text.partition("/")
    if is_quotient and float(denominator) == 0:
        raise ValueError("division by zero")
    return float(numerator) / float(denominator) if is_quotient else float(text)


def seconds(text: str) -> float:
    """A number, with s, min or h behind it if wanted."""
    if not (found := re.fullmatch(r"(.*?) ?(s|min|h|)", text.strip().lower())):
        raise ValueError(text)
    return float(found[1]) * {"min": 60, "h": 3600}.get(found[2], 1)


def frequencies(text: str) -> float | list[float]:
    return [float(part) for part in text.split(",") if part] if "," in text else float(text)


def not_applicable(args: argparse.Namespace, reason: str, *options: str) -> None:
    """Warn of each of these options that the user gave."""
    for option in options:
        value = getattr(args, option)
        if option in args.given or value is True or (isinstance(value, list) and value):
            ignored(f"--{option.replace('_', '-')}", reason)
