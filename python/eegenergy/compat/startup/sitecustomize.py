"""The start-up hook of ``eegenergy run``, which puts this folder on PYTHONPATH.

Every Python that the program starts runs this too, so it is written for any version. It leaves the
import path, and any other `sitecustomize`, as they would have been without it.
"""

import os
import sys

_here = os.path.dirname(os.path.abspath(__file__))
sys.path[:] = [entry for entry in sys.path if os.path.abspath(entry) != _here]

if os.environ.get("EEGENERGY_RUN_PYTHON") == repr((sys.prefix, sys.version)):
    from eegenergy.compat import running

    running.start()

_this = sys.modules.pop(__name__)
try:
    __import__("sitecustomize")
except ImportError as error:
    if getattr(error, "name", "sitecustomize") != "sitecustomize":
        raise
    sys.modules[__name__] = _this
