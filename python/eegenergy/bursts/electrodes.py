"""The two rules of NEURAL that judge whole channels. They raise false alarms, so only warn."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import scipy

from .. import _core
from .._engine.checks import Array
from .._engine.drive import Chunked
from .._engine.notices import warn
from ..prefilter import settling

_LOOSE = 0.15  # the mean correlation with the other electrodes, below which one seems loose
_COUPLED = 0.25  # of its side's median power, below which a derivation seems shorted
_BAND = (0.5, 20)  # Hz, in which both rules look
_LEFT, _NEITHER, _RIGHT = -1, 0, 1


def warn_of_loose_electrodes(
    runs: Iterable[Iterable[Array]],
    fs: float,
    stored: Sequence[str],
    weights: Array,
    derived: Sequence[str],
    workers: int | None,
) -> None:
    """`runs` gives blocks of the `stored` channels, and `weights` forms the `derived` from them."""
    single = [k for k, label in enumerate(stored) if len(_positions(label)) == 1]
    sides = np.array([_side(label) for label in derived])
    if fs <= 2 * _BAND[1] or (len(single) < 3 and np.count_nonzero(sides != _NEITHER) < 4):
        return
    products = _products(runs, fs, len(stored), workers)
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


def _products(
    runs: Iterable[Iterable[Array]], fs: float, channels: int, workers: int | None
) -> Array:
    """The sums of the channels' products, within the band."""
    butter: Any = scipy.signal.butter
    low_pass = butter(5, _BAND[1], fs=fs, output="sos")
    sos = np.vstack([low_pass, butter(5, _BAND[0], "highpass", fs=fs, output="sos")])
    recipe = _core.Recipe()
    recipe.filter(sos.tolist())
    recipe.filter_backward(sos.tolist(), settling(sos, 1e-6))
    recipe.zero_missing()
    engine, total = Chunked(recipe, channels, workers=workers), np.zeros((channels, channels))
    for blocks in runs:
        for filtered in engine.over(blocks):
            total += filtered @ filtered.T
    return total
