"""Other libraries' functions, faster, with those libraries' arguments and results.

`signal` stands in for `scipy.signal`, and `mne` for two functions of MNE. `edo` and `general_nleo`
stand in for John O'Toole's ``energy_operators`` package, with its zeros at the ends and its
treatment of odd lengths.
"""

from .._version import __version__
from . import edo, general_nleo

__all__ = ["__version__", "edo", "general_nleo"]
