"""An earlier path of this module, which pickles and programs may refer to."""

import sys

from .io import trend

sys.modules[__name__] = trend
