"""Checks a recording for faulty electrodes, heartbeat and hum, which would change its bursts."""

import re
from collections.abc import Sequence

import numpy as np

from .._engine.checks import Array
from .._engine.notices import warn
from .._engine.samples import Block
from ..fir.rhythm import band_power
from ..hum import listed, measure_hum
from .artefacts import ArtefactRules
from .finder import equal_samples
from .intervals import Intervals
from .stretches import EqualStretches

SECONDS, EXCERPTS = 8, 15  # that `check_excerpts` needs

_NO_EEG = re.compile(r"e[ckmo]g|resp|effort|breath", re.IGNORECASE)
_LOUD = 10  # times the median electrode's size; on the public recordings none reaches 5
_FEWEST_TO_COMPARE = 3  # electrodes; of two, either could be the odd one
_HUM = 40  # µV; from about twice this, its steps pass the limit on jumps
# Clean newborn EEG stays below 0.5, and 10 µV of heartbeat lifts it above 0.8.
_PERIODIC = 0.7
_BEATS = (0.27, 1.0)  # s apart: 60 to 220 per minute
_SMOOTH = 0.03  # s, the width of a heartbeat's spike
_ENVELOPE_FS = 128  # Hz, enough for the envelope of 10–40 Hz
_SHORTEST_FLAT = 1.0  # s; a quiet electrode that is coarsely quantised holds a value for less


class Screening:
    """Warns of a recording's faults, and keeps a list of flags for each channel.

    `weights` forms the `derived` channels from the `stored` ones.
    """

    def __init__(
        self,
        stored: Sequence[str],
        weights: Array,
        derived: Sequence[str],
        fs: float,
        rules: ArtefactRules | None,
    ) -> None:
        self._stored, self._weights, self._derived, self._fs = stored, weights, derived, fs
        self._rules = rules
        # One flat electrode among the many of an average does not spoil a channel.
        self._in_pair = (abs(weights) >= 0.5) & (np.count_nonzero(weights, axis=1) > 1)[:, None]
        self._has_pairs = bool(self._in_pair.any())
        self._flat_seconds = np.zeros(len(stored))
        self._new_run()
        self.flags: list[list[str]] = [[] for _ in derived]

    def _flag(self, rows: Array, text: str) -> list[str]:
        """Returns the names of the channels."""
        for row in np.flatnonzero(rows):
            self.flags[row].append(text)
        return [self._derived[row] for row in np.flatnonzero(rows).tolist()]

    def check_excerpts(self, excerpts: Array) -> None:
        """Judge (excerpt, stored channel, time) samples from all over the recording."""
        if not excerpts.size:
            return
        excerpts = np.nan_to_num(excerpts, posinf=0, neginf=0)
        with np.errstate(all="ignore"):
            self._check_gain(excerpts)
            pairs = self._weights @ excerpts
            periodic = _periodicity(pairs, self._fs) > _PERIODIC
        is_eeg = np.array([not _NO_EEG.search(label) for label in self._derived])
        amplitude, share, mains = measure_hum(pairs, self._fs)
        if names := self._flag(is_eeg & (amplitude > _HUM) & (share > 0.5), "mains hum"):
            advice = "; it can be mistaken for jumps, so consider --artefact-limit jump=off"
            warn(
                f"there is mains hum at {mains} Hz, of up to {amplitude.max():.0f} µV, in "
                f"{listed(names)}{advice if self._rules and self._rules.jump else ''}"
            )
        if names := self._flag(is_eeg & periodic, "heartbeat"):
            warn(
                f"a heartbeat, or an equally regular signal, appears in {listed(names)}; "
                "the detectors count it as activity"
            )

    def _check_gain(self, excerpts: Array) -> None:
        rows = [k for k, label in enumerate(self._stored) if not _NO_EEG.search(label)]
        power = abs(np.fft.rfft(excerpts[:, rows])) ** 2
        hertz = np.fft.rfftfreq(excerpts.shape[-1], 1 / self._fs)
        # An electrode's size is its amplitude in 1–20 Hz, clear of drift and of hum.
        sizes = np.sqrt(np.median(power[..., (hertz >= 1) & (hertz <= 20)].sum(-1), axis=0))
        if np.count_nonzero(sizes) < _FEWEST_TO_COMPARE:
            return
        ratios = sizes / np.quantile(sizes[sizes > 0], 0.5, method="lower")
        for k, ratio in zip(rows, ratios, strict=True):
            if ratio > _LOUD:
                label = self._stored[k]
                self._flag(
                    self._weights[:, k] != 0, f"{label} is {ratio:.0f} times the others' size"
                )
                warn(
                    f"{label} is {ratio:.0f} times as large as the other electrodes, so its gain "
                    f'or contact may be wrong; to leave it out, use --exclude "{label}" (exclude=)'
                )

    def _new_run(self) -> None:
        limit = (self._rules or ArtefactRules()).flat
        seconds = None if limit is None else max(limit, _SHORTEST_FLAT)
        self._equal = EqualStretches(len(self._stored), equal_samples(seconds, self._fs, 2))
        self._samples = 0

    def add(self, stored: Block) -> None:
        """Note where the electrodes of pairs are flat."""
        if self._has_pairs:
            self._equal.add(stored)
            self._samples += stored.shape[1]

    def end_run(self) -> Intervals:
        """Returns the run's samples in which a pair has a flat electrode."""
        if not self._has_pairs:
            return Intervals.none()
        # A reference is often stored as a channel of zeros, and lies on the midline.
        on_midline = np.array([bool(re.search(r"[cfp]z\b", s, re.I)) for s in self._stored])
        may_be_reference = on_midline & (abs(self._equal.last) < 1)
        flat = Intervals.between(*self._equal.finish())
        is_reference = (flat.duration == self._samples) & may_be_reference[flat.channel]
        flat = flat.where(~is_reference & self._in_pair.any(axis=0)[flat.channel])
        np.add.at(self._flat_seconds, flat.channel, flat.duration / self._fs)
        self._new_run()
        pair, which = np.nonzero(self._in_pair[:, flat.channel])
        return Intervals.sorted(flat.onset[which], flat.duration[which], pair).merged()

    def finish(self) -> None:
        for k in np.flatnonzero(self._flat_seconds).tolist():
            fault = f"{self._stored[k]} is flat or clipped for {self._flat_seconds[k]:.0f} s"
            names = listed(self._flag(self._in_pair[:, k], fault))
            if self._rules is None:
                warn(f"{fault}, and {names} count that time as EEG; --artefacts leaves it out")
            else:
                warn(f"{fault}; that time is missing in {names}")


def _periodicity(excerpts: Array, fs: float) -> Array:
    """For each channel, how regularly its fast activity pulses at the rate of a heart.

    This is the median, over excerpts, of the highest autocorrelation of the root of the EDO of
    10–40 Hz, smoothed and high-passed at 1 Hz.
    """
    if fs < _ENVELOPE_FS / 2:  # too little of the band is left
        return np.zeros(excerpts.shape[1])
    seconds = excerpts.shape[-1] / fs
    size = round(seconds * _ENVELOPE_FS)
    hertz = np.fft.rfftfreq(excerpts.shape[-1], 1 / fs)[:size]
    gain = band_power(hertz, fs, 10, min(40, 0.45 * fs)) * np.sin(2 * np.pi * hertz / fs)
    # The line between the ends is taken out, or their step would ring.
    line = (excerpts[..., -1:] - excerpts[..., :1]) * np.linspace(0, 1, excerpts.shape[-1])
    envelope = abs(np.fft.ifft(np.fft.rfft(excerpts - line)[..., :size] * gain, size))
    slow = np.fft.rfftfreq(size, seconds / size)
    response = np.sinc(slow * _SMOOTH) * slow**4 / (1 + slow**4)
    correlation = np.fft.irfft(abs(np.fft.rfft(envelope) * response) ** 2, size)
    first, last = (round(lag * _ENVELOPE_FS) for lag in _BEATS)
    highest = correlation[..., first : last + 1].max(axis=-1) / correlation[..., 0]
    # The envelope of a steady tone is flat, and only its rounding is regular.
    pulses = envelope.std(axis=-1) > 0.2 * envelope.mean(axis=-1)
    return np.asarray(np.median(np.where(pulses, np.nan_to_num(highest), 0), axis=0))
