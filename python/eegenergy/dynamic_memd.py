"""An earlier path of this module, which pickles and programs may refer to."""

import sys

from .decomposition import dynamic_energy

sys.modules[__name__] = dynamic_energy
