"""Mains hum, measured on a few excerpts of a recording."""

from collections.abc import Sequence

import numpy as np

from ._engine import checks
from ._engine.checks import Array
from ._engine.notices import warn

_MAINS = (50, 60)  # Hz
_WIDTH = 1.5  # Hz to each side; the main lobe of a Hann window of 2 s, and the grid's own wander
SECONDS, EXCERPTS = 2, 8  # that `warn_if_hum_dominates` needs
# The share of the energy from which hum gets a warning. A lower one would be met by the 1 µV of hum
# in a clean newborn recording, whose background is nearly flat.
_DOMINATES = 0.85
_MOST_NAMES = 8  # in a warning


def measure_hum(
    excerpts: Array, fs: float, differentiated: bool = True
) -> tuple[Array, Array, int]:
    """Each channel's hum: its amplitude, and its share of the energy. Also its frequency.

    `excerpts` is (excerpt, channel, time). The amplitude is the median over the excerpts.
    """
    window = np.hanning(excerpts.shape[-1])
    hertz = np.fft.rfftfreq(window.size, 1 / fs)
    with np.errstate(all="ignore"):
        centred = excerpts - excerpts.mean(axis=-1, keepdims=True)
        power = np.nan_to_num(abs(np.fft.rfft(centred * window)) ** 2, posinf=0)
        near = {mains: abs(hertz - mains) <= _WIDTH for mains in _MAINS}
        mains = max(_MAINS, key=lambda f: power[..., near[f]].sum())
        amplitude = 2 * np.sqrt(power[..., near[mains]].sum(-1) / (window.size * window @ window))
        energy = power * np.sin(2 * np.pi * hertz / fs) ** 2 if differentiated else power
        share = np.nan_to_num(energy[..., near[mains]].sum((0, 2)) / energy.sum((0, 2)))
    return np.median(amplitude, axis=0), share, mains


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
    return ", ".join(names[:_MOST_NAMES]) + more


def warn_if_hum_dominates(
    excerpts: Array, fs: float, differentiated: bool, labels: Sequence[str]
) -> None:
    if not excerpts.size or fs < 2 * min(_MAINS):
        return
    _, share, mains = measure_hum(excerpts, fs, differentiated)
    if names := [label for label, part in zip(labels, share, strict=True) if part > _DOMINATES]:
        warn(
            f"mains hum at {mains} Hz makes up most of the energy of {listed(names)}; "
            "filter it out, as with --band 0.5 30 (band=)"
        )


def check_array(x: object, fs: float, axis: int, differentiated: bool) -> None:
    """The same for a few channels of a plain array. One of under 10 s is not worth the time."""
    if not isinstance(x, np.ndarray) or x.dtype.kind not in "fiu" or x.ndim == 0 or not x.size:
        return
    rows = np.atleast_2d(np.moveaxis(np.asarray(x), checks.axis_index(axis, x.ndim), -1))
    samples, length = rows.shape[-1], round(SECONDS * fs)
    if samples < 10 * fs or fs < 2 * min(_MAINS):
        return
    count = rows.size // samples
    chosen = np.unique(np.linspace(0, count - 1, min(count, _MOST_NAMES)).astype(int))
    channels = np.unravel_index(chosen, rows.shape[:-1])
    starts = np.linspace(0, samples - length, 3).astype(int)
    excerpts = np.array([rows[..., k : k + length][channels] for k in starts], float)
    warn_if_hum_dominates(excerpts, fs, differentiated, [f"channel {k}" for k in chosen])
