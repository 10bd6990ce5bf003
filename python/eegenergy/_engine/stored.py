"""Format numbers, which let a later release open what this one stored."""

from typing import Any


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
