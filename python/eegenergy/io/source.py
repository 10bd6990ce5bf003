"""An earlier path of this module, which pickles and programs may refer to."""

import sys

from .base import source

sys.modules[__name__] = source
