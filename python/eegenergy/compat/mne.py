"""Faster versions of `mne.filter.filter_data` and `mne.time_frequency.tfr_array_morlet`.

They take MNE's arguments and give its results, with threads for ``n_jobs``. A call that the core
cannot take goes to MNE.
"""

from .._engine.extras import require
from . import _mne
from ._replacement import replacement

__all__ = ["filter_data", "tfr_array_morlet"]

filter_data = replacement(require("mne.filter", "mne").filter_data, _mne.filter_data, __name__)
tfr_array_morlet = replacement(
    require("mne.time_frequency", "mne").tfr_array_morlet, _mne.tfr_array_morlet, __name__
)
