"""What results share: a format number, so that later releases open them, and a short repr."""

from dataclasses import fields
from typing import Any

import numpy as np


def check_format(state: dict[str, Any], what: str, newest: int) -> None:
    found = state.get("format")
    if found not in range(1, newest + 1):
        raise ValueError(
            f"this {what} was stored in format {found!r}, and this version of eegenergy reads "
            f"formats up to {newest}; upgrade eegenergy"
        )


class StoredResult:
    """Pickles a dataclass as its fields and a format number. A pickle without one is format 1."""

    def __getstate__(self) -> dict[str, Any]:
        return {"format": 1} | vars(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format({"format": 1} | state, "result", 1)
        vars(self).update((key, value) for key, value in state.items() if key != "format")

    def __repr__(self) -> str:
        names = [field.name for field in fields(self)]  # type: ignore[arg-type]
        return short_repr(self, **{name: getattr(self, name) for name in names})


def short_repr(result: object, /, **parts: Any) -> str:
    """Arrays and long sequences show their size, and not their values."""

    def brief(value: Any) -> str:
        if isinstance(value, np.ndarray):
            return f"array of shape {value.shape}"
        if isinstance(value, tuple | list) and len(repr(value)) > 60:
            return f"{len(value)} items"
        return f"{value:g}" if isinstance(value, float) else repr(value)

    listed = ", ".join(f"{name}: {brief(value)}" for name, value in parts.items())
    return f"<{type(result).__name__}: {listed}>"
