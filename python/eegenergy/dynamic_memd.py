"""An earlier place of these names, which pickles and programs may refer to."""

from .decomposition.dynamic_energy import DynamicEnergy, dynamic_memd_energy

__all__ = ["DynamicEnergy", "dynamic_memd_energy"]
