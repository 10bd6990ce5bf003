"""A drop-in for John O'Toole's ``energy_operators`` package.

Change ``from energy_operators import edo`` to ``from eegenergy.compat import edo``. The numbers,
the zeros at the ends and the treatment of odd lengths are that package's.
"""

from .._version import __version__
from . import edo, general_nleo

__all__ = ["__version__", "edo", "general_nleo"]
