"""The two rules of NEURAL that judge whole channels. They raise false alarms, so only warn."""

import re
from collections.abc import Sequence

import numpy as np

from .. import _core
from .._engine.checks import Array
from .._engine.drive import Chunked
from .._engine.notices import warn
from .._engine.samples import Block
from ..prefilter import one_sided_butterworth

_LOOSE = 0.15  # the mean correlation with the other electrodes, below which one seems loose
_COUPLED = 0.25  # of its side's median power, below which a derivation seems shorted
_BAND = (0.5, 20)  # Hz, in which both rules look
_ENOUGH_FS = 64  # Hz, for that band
_LEFT, _NEITHER, _RIGHT = -1, 0, 1


class ElectrodeCheck:
    """It is given blocks of the `stored` channels, and `weights` forms the `derived` from them."""

    def __init__(
        self,
        fs: float,
        stored: Sequence[str],
        weights: Array,
        derived: Sequence[str],
        workers: int | None,
    ) -> None:
        self._stored, self._weights, self._derived = stored, weights, derived
        self._engine = None
        single, sides = _layout(stored, derived)
        if fs > 2 * _BAND[1] and (len(single) >= 3 or np.count_nonzero(sides != _NEITHER) >= 4):
            self._engine = Chunked(_in_band(fs), len(stored), workers=workers)
            self._products = np.zeros((len(stored), len(stored)))  # summed over time

    def add(self, block: Block) -> None:
        if self._engine is not None:
            filtered = self._engine.process_block(block)
            self._products += filtered @ filtered.T

    def end_run(self) -> None:
        if self._engine is not None:
            self._engine.core.reset()

    def finish(self) -> None:
        if self._engine is not None:
            _warn_of_faults(self._products, self._stored, self._weights, self._derived)


def _layout(stored: Sequence[str], derived: Sequence[str]) -> tuple[list[int], Array]:
    """The stored channels that are one scalp electrode, and the side of each derived one."""
    single = [k for k, label in enumerate(stored) if len(_positions(label)) == 1]
    return single, np.array([_side(label) for label in derived])


def _warn_of_faults(
    products: Array, stored: Sequence[str], weights: Array, derived: Sequence[str]
) -> None:
    single, sides = _layout(stored, derived)
    loose: list[int] = []
    if len(single) >= 3:
        size = np.sqrt(products.diagonal()[single])
        size[size == 0] = np.inf
        correlation = products[np.ix_(single, single)] / np.outer(size, size)
        means = (correlation.sum(axis=1) - correlation.diagonal()) / (len(single) - 1)
        loose = [k for k, mean in zip(single, means, strict=True) if abs(mean) < _LOOSE]
    if loose:
        warn(
            f"{', '.join(stored[k] for k in loose)} hardly correlates with the other electrodes, "
            "and may be loose or lie near the reference; it is kept"
        )
    remaining = ~weights[:, loose].any(axis=1)
    power = np.einsum("ij,jk,ik->i", weights, products, weights)
    groups = [remaining & (sides == side) for side in (_LEFT, _RIGHT)]
    if remaining.sum() < 5 or min(map(np.sum, groups)) < 2:
        return
    weak = [k for g in groups for k in np.flatnonzero(g & (power < _COUPLED * np.median(power[g])))]
    if weak:
        warn(
            f"{', '.join(derived[int(k)] for k in weak)} has under a quarter of its side's "
            "power, and its electrodes may be coupled; it is kept"
        )


def _positions(label: str) -> list[str]:
    """The number, or z, of each scalp electrode in a label."""
    return re.findall(r"\b(?:fp|af|f[ct]?|t[p]?|cp?|po?|o)(\d+|z)\b", label.lower())


def _side(label: str) -> int:
    """The side of a bipolar derivation. Electrodes on the left have odd numbers."""
    positions = _positions(label)
    parities = {int(p) % 2 for p in positions if p != "z"}
    if len(positions) != 2 or len(parities) != 1:
        return _NEITHER
    return _LEFT if parities == {1} else _RIGHT


def _in_band(fs: float) -> _core.Recipe:
    """NEURAL filters forwards and backwards, with Butterworth filters of order 5.

    A sum of products does not depend on a phase that all channels share, so these run forwards
    twice, which needs no memory. Nor does it need every sample, once the low-pass has run.
    """
    step = max(int(fs / _ENOUGH_FS), 1)
    recipe = _core.Recipe()
    recipe.filter(_twice(one_sided_butterworth(5, _BAND[1], fs)))
    recipe.resample(_core.Resampling(step, 1, 0, 1, [1.0]))
    recipe.filter(_twice(one_sided_butterworth(5, _BAND[0], fs / step, high_pass=True)))
    recipe.zero_missing()
    return recipe


def _twice(sos: Array) -> list[list[float]]:
    """For an odd order, whose first section has one pole. Its two copies fit in one section."""
    (b0, b1, _, _, a1, _), *rest = sos.tolist()
    return [[b0 * b0, 2 * b0 * b1, b1 * b1, 1, 2 * a1, a1 * a1], *rest, *rest]
