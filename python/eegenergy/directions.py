"""An earlier path of this module, which pickles and programs may refer to."""

import sys

from .decomposition import directions

sys.modules[__name__] = directions
