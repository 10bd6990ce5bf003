"""An earlier path of this module, which pickles and programs may refer to."""

import sys

from .fir import design

sys.modules[__name__] = design
