"""Faster versions of MNE's `filter_data`, `tfr_array_morlet` and `tfr_array_multitaper`.

They take MNE's arguments and give its results, with threads for ``n_jobs``. A call that the core
cannot take goes to MNE.
"""

from .._engine.extras import require
from ._replacement import replacement

_filter, _frequency = require("mne.filter", "mne"), require("mne.time_frequency", "mne")

from . import _mne, _tfr  # noqa: E402  (they import MNE, whose absence `require` explains)

__all__ = ["filter_data", "tfr_array_morlet", "tfr_array_multitaper"]

filter_data = replacement(_filter.filter_data, _mne.filter_data, __name__)
tfr_array_morlet = replacement(_frequency.tfr_array_morlet, _tfr.tfr_array_morlet, __name__)
tfr_array_multitaper = replacement(
    _frequency.tfr_array_multitaper, _tfr.tfr_array_multitaper, __name__
)
