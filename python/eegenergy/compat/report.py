"""What a patch did: for each function, its calls, its time and any differences."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field


@dataclass
class Calls:
    """The calls of one function.

    Attributes
    ----------
    taken : int
        Those that eegenergy computed.
    handed_back : Counter
        Those left to the original, by reason.
    seconds : float
        Spent in both kinds, without the replaced functions that they called in turn.
    difference : float or None
        With `verify`, the largest difference from the original, relative to the peak.
    own_seconds, original_seconds : float
        With `verify`, what each took on the same calls.
    """

    taken: int = 0
    handed_back: Counter[str] = field(default_factory=Counter)
    seconds: float = 0.0
    difference: float | None = None
    own_seconds: float = 0.0
    original_seconds: float = 0.0

    def __add__(self, other: Calls) -> Calls:
        differences = [each for each in (self.difference, other.difference) if each is not None]
        return Calls(
            self.taken + other.taken,
            self.handed_back + Counter(other.handed_back),
            self.seconds + other.seconds,
            max(differences, default=None),
            self.own_seconds + other.own_seconds,
            self.original_seconds + other.original_seconds,
        )


class Report(dict[str, Calls]):
    """The `Calls` of each replaced function, by its name. It prints as a table.

    Attributes
    ----------
    seconds : float
        The time for which the patch was in force.
    workers : int
        The other processes whose calls are included.
    """

    seconds = 0.0
    workers = 0

    def __repr__(self) -> str:
        is_verified = any(calls.difference is not None for calls in self.values())
        checks = f"  {'difference':>10}  {'speed':>6}" if is_verified else ""
        lines = [f"{'function':<20} {'taken':>7}  {'seconds':>7}{checks}  handed back"]
        for name, calls in self.items():
            checks = f"  {'-':>10}  {'-':>6}" if is_verified else ""
            if calls.difference is not None:
                speed = calls.original_seconds / max(calls.own_seconds, 1e-9)
                checks = f"  {calls.difference:>10.1e}  {speed:>5.1f}x"
            reasons = ", ".join(f"{n} ({why})" for why, n in calls.handed_back.most_common())
            lines.append(
                f"{name:<20} {calls.taken:>7}  {calls.seconds:>7.2f}{checks}  {reasons or 0}"
            )
        inside = sum(calls.seconds for calls in self.values())
        where = f", summed over it and {self.workers} other processes" if self.workers else ""
        lines.append(f"the program took {self.seconds:.2f} s; these took {inside:.2f} s{where}")
        return "\n".join(lines)
