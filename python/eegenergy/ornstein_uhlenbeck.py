"""An earlier place of these names, which pickles and programs may refer to."""

from .amfm.ornstein_uhlenbeck import OuParameters, fit_ou

__all__ = ["OuParameters", "fit_ou"]
