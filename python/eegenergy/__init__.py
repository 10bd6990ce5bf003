"""Instantaneous energy in EEG. A research tool, not a medical device."""

import importlib
import importlib.util
from typing import TYPE_CHECKING

from ._version import __version__ as __version__

# Nothing imports NumPy before a name is used, so the command can still set the threads of its BLAS.
if TYPE_CHECKING:  # with __getattr__, a type checker would accept any name
    from . import dask, io, live, mne, plot  # noqa: F401
    from ._api import *  # noqa: F403
else:

    def __getattr__(name):
        if name.isidentifier() and _is_module(name):
            return importlib.import_module(f"{__name__}.{name}")
        if name == "__all__" or not name.startswith("_"):
            api = importlib.import_module(f"{__name__}._api")
            globals().update({public: getattr(api, public) for public in api.__all__})
            globals()["__all__"] = [*api.__all__, "__version__"]
        if name not in globals():
            raise AttributeError(f"module 'eegenergy' has no attribute {name!r}")
        return globals()[name]

    def _is_module(name):
        return not name.startswith("__") and importlib.util.find_spec(f"{__name__}.{name}")

    def __dir__():
        return sorted({*__getattr__("__all__"), *globals()})
