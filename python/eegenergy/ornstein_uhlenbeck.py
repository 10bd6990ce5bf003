"""An earlier path of this module, which pickles and programs may refer to."""

import sys

from .amfm import ornstein_uhlenbeck

sys.modules[__name__] = ornstein_uhlenbeck
