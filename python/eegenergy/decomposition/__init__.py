"""EMD, multivariate EMD and dynamic MEMD energy."""

from .directions import sphere_directions
from .dynamic_energy import DynamicEnergy, dynamic_memd_energy
from .sifting import ConvergenceWarning, Decomposition, emd, memd

__all__ = [
    "ConvergenceWarning",
    "Decomposition",
    "DynamicEnergy",
    "dynamic_memd_energy",
    "emd",
    "memd",
    "sphere_directions",
]
