"""An earlier path of this module, which pickles and programs may refer to."""

import sys

from .bursts import events

sys.modules[__name__] = events
