"""An earlier path of this module, which pickles and programs may refer to."""

import sys

from .latency import fft_rivals

sys.modules[__name__] = fft_rivals
