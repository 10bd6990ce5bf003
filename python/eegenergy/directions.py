"""An earlier place of these names, which pickles and programs may refer to."""

from .decomposition.directions import sphere_directions

__all__ = ["sphere_directions"]
