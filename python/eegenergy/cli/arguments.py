"""The parser: one-line errors, bands by name, and a record of the options that were given."""

import argparse
import re
import sys
from collections.abc import Iterable, Iterator
from typing import Any, NoReturn

from .._engine.notices import ignored
from ..bands import BANDS, Band


class _Store(argparse.Action):
    def __call__(self, parser: Any, args: Any, values: Any, option: str | None = None) -> None:
        setattr(args, self.dest, values)
        args.given = getattr(args, "given", frozenset()) | {self.dest}


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.register("action", None, _Store)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        if any(action.dest == "band" and action.nargs == 2 for action in self._actions):
            args = list(self._with_edges(sys.argv[1:] if args is None else args))
        return super().parse_known_args(args, namespace)

    def _with_edges(self, words: Iterable[str]) -> Iterator[str]:
        """Spell a band as two numbers. With a varying count, --band would swallow a file name."""
        previous = ""
        for word in words:
            if word.startswith("--band="):
                previous, word = word.split("=", 1)
                yield previous
            if previous != "--band" or word.startswith("-"):
                yield word
            elif not word[:1].isalpha():
                yield from re.split(r"(?<=\d)[-,]", word)
            elif word.lower() in BANDS:
                yield from map(str, BANDS[word.lower()])
            else:
                self.error(f"--band takes LO HI in Hz or one of {', '.join(BANDS)}, got {word!r}")
            previous = word


def add_band(parser: argparse._ActionsContainer, text: str) -> None:
    text = f"{text}: LO HI in Hz, or one of {', '.join(BANDS)}"
    parser.add_argument("--band", type=float, nargs=2, metavar=("LO", "HI"), help=text)


def add_bands(parser: argparse.ArgumentParser) -> None:
    """A --band that takes several; `bands_in` reads its words."""
    text = f"{', '.join(BANDS)}, or LO HI in Hz; may be repeated (default: all the named ones)"
    parser.add_argument("--band", nargs="+", action="extend", help=text)


def bands_in(words: list[str]) -> Iterator[Band]:
    rest = re.split(r"[,\s]+|(?<=\d)-", " ".join(words).strip(", ").lower())
    while rest:
        try:
            word = rest.pop(0)
            yield word if word[:1].isalpha() else (float(word), float(rest.pop(0)))
        except (ValueError, IndexError):
            raise ValueError(
                f"--band takes names or LO HI pairs, got {' '.join(words)!r}"
            ) from None


def not_applicable(args: argparse.Namespace, reason: str, *options: str) -> None:
    """Warn of each of these options that the user gave."""
    for option in options:
        value = getattr(args, option)
        if option in args.given or value is True or (isinstance(value, list) and value):
            ignored(f"--{option.replace('_', '-')}", reason)
