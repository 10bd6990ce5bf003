"""Other libraries' functions, faster, with those libraries' arguments and results.

`signal` stands in for `scipy.signal`, and `mne` for three functions of MNE. `edo` and
`general_nleo` stand in for John O'Toole's ``energy_operators`` package, with its zeros at the ends
and its treatment of odd lengths.
"""

import importlib
from typing import TYPE_CHECKING

from .._version import __version__

if TYPE_CHECKING:
    from . import edo, general_nleo
else:

    def __getattr__(name):  # the patch must not import NumPy before the user's program does
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return importlib.import_module(f"{__name__}.{name}")


__all__ = ["__version__", "edo", "general_nleo"]
