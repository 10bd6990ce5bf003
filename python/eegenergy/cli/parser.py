"""The parser: one-line errors, bands by name, and a record of the options that were given."""

import argparse
import re
import sys
from collections.abc import Iterable, Iterator
from typing import Any, NoReturn


class _Store(argparse.Action):
    def __call__(self, parser: Any, args: Any, values: Any, option: str | None = None) -> None:
        if self.dest in getattr(args, "given", ()) and getattr(args, self.dest) != values:
            first = getattr(args, self.dest)
            parser.error(f"{'/'.join(self.option_strings)} is given twice, as {first} and {values}")
        setattr(args, self.dest, values)
        args.given = getattr(args, "given", frozenset()) | {self.dest}


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.register("action", None, _Store)
        self.input, self.method, self.output = map(
            self.add_argument_group, ("input", "method", "output")
        )

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        if any(action.dest == "band" and action.nargs == 2 for action in self._actions):
            args = list(self._with_edges(sys.argv[1:] if args is None else args))
        return super().parse_known_args(args, namespace)

    def _with_edges(self, words: Iterable[str]) -> Iterator[str]:
        """Spell a band as two numbers. With a varying count, --band would swallow a file name."""
        from ..bands import BANDS  # not at the top, since `run` should not wait for NumPy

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
