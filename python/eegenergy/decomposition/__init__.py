"""EMD, its ensembles, multivariate EMD, the Hilbert spectrum and dynamic MEMD energy."""

from .directions import sphere_directions
from .dynamic_energy import DynamicEnergy, dynamic_memd_energy
from .ensemble import eemd, iceemdan
from .sifting import ConvergenceWarning, Decomposition, emd, memd
from .spectrum import HilbertSpectrum, hilbert_spectrum

__all__ = [
    "ConvergenceWarning",
    "Decomposition",
    "DynamicEnergy",
    "HilbertSpectrum",
    "dynamic_memd_energy",
    "eemd",
    "emd",
    "hilbert_spectrum",
    "iceemdan",
    "memd",
    "sphere_directions",
]
