"""An earlier path of this module, which pickles and programs may refer to."""

import sys

from . import whole_array

sys.modules[__name__] = whole_array
