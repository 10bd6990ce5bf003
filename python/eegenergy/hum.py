"""Mains hum, measured on a few excerpts of a recording."""

from collections.abc import Callable, Mapping, Sequence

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
_MOST = 0.5  # of a band's power
_PASSES = 1e-4  # of a filter's largest gain in power; below it lies its stop band
_HIGHEST_LINE = 1000  # Hz
_MOST_NAMES = 8  # in a warning


def _spectra(excerpts: Array) -> Array:
    """The power of each excerpt under a Hann window, or 0 if a sample is missing."""
    with np.errstate(all="ignore"):
        centred = excerpts - excerpts.mean(axis=-1, keepdims=True)
        spectra = np.fft.rfft(centred * np.hanning(excerpts.shape[-1]))
        return np.asarray(np.nan_to_num(spectra.real**2 + spectra.imag**2, posinf=0))


def measure_hum(
    excerpts: Array, fs: float, differentiated: bool = True
) -> tuple[Array, Array, int]:
    """Each channel's hum: its amplitude, and its share of the energy. Also its frequency.

    `excerpts` is (excerpt, channel, time). The amplitude is the median over the excerpts.
    """
    window = np.hanning(excerpts.shape[-1])
    hertz = np.fft.rfftfreq(window.size, 1 / fs)
    with np.errstate(all="ignore"):
        power = _spectra(excerpts)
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
            f"filter it out, as with --band 0.5 30 (band=), or for a file, --notch {mains} (notch=)"
        )


def warn_if_hum_in_bands(
    read: Callable[[], Array], fs: float, filters: Mapping[str, Array], labels: Sequence[str]
) -> None:
    """Warn of each band, given as complex taps, most of whose output is the hum that it passes.

    `read` gives excerpts of `SECONDS`, and is called only if a band could pass some.
    """
    if fs <= 2 * (min(_MAINS) + _WIDTH):
        return
    size = round(SECONDS * fs)
    hertz = np.fft.rfftfreq(size, 1 / fs)
    # Sampling a long filter's response on these bins is folding its taps to this length.
    folded = (np.pad(taps, (0, -len(taps) % size)).reshape(-1, size) for taps in filters.values())
    gains = abs(np.array([np.fft.fft(taps.sum(axis=0))[: len(hertz)] for taps in folded])) ** 2
    passed = gains > _PASSES * gains.max(axis=1, keepdims=True)
    if not any(passed[:, _lines(hertz, mains)].any() for mains in _MAINS):
        return
    if not (excerpts := read()).size:
        return
    power = np.array([_spectra(channel).mean(axis=0) for channel in excerpts.swapaxes(0, 1)])
    excess = {mains: _above_the_floor(power, hertz, mains) for mains in _MAINS}
    mains = max(_MAINS, key=lambda f: excess[f][:, abs(hertz - f) <= _WIDTH].sum())
    near = abs(hertz - mains) <= _WIDTH
    # A rhythm at a multiple of the mains frequency is no hum unless that frequency is there too.
    has_hum = excess[mains][:, near].sum(axis=1) > _MOST * power[:, near].sum(axis=1)
    for band, gain, within in zip(filters, gains, passed, strict=True):
        is_most = has_hum & (excess[mains] @ (gain * within) > _MOST * (power @ gain))
        if names := [label for label, holds in zip(labels, is_most, strict=True) if holds]:
            warn(
                f"mains hum at {mains} Hz makes up most of the band {band} in {listed(names)}; "
                f"remove it with --notch {mains} (notch=)"
            )


def _lines(hertz: Array, mains: float) -> Array:
    """Which bins lie at the mains frequency or a multiple of it."""
    multiple = np.round(hertz / mains)
    return np.asarray((multiple > 0) & (abs(hertz - multiple * mains) <= _WIDTH))


def _above_the_floor(power: Array, hertz: Array, mains: float) -> Array:
    """Of (channel, bin) power, what each line has beyond twice the level on either side of it."""
    excess = np.zeros_like(power)
    for line in np.arange(mains, min(hertz[-1], _HIGHEST_LINE), mains):
        distance = abs(hertz - line)
        floor = power[:, (distance > _WIDTH) & (distance < 4 * _WIDTH)].mean(axis=1, keepdims=True)
        excess[:, distance <= _WIDTH] = np.maximum(power[:, distance <= _WIDTH] - 2 * floor, 0)
    return excess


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
