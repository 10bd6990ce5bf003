"""The public names of the package itself."""

from . import _core, reference, synthetic
from .amfm import AmFm, DemodulationStream, OuParameters, demodulate, demodulate_bands, fit_ou
from .bands import BANDS
from .bank import filter_hilbert
from .bursts import (
    ArtefactRules,
    Artefacts,
    BurstDetector,
    Bursts,
    burst_score,
    detect_bursts,
    find_artefacts,
)
from .compat.patching import patch
from .decomposition import (
    ConvergenceWarning,
    Decomposition,
    DynamicEnergy,
    HilbertSpectrum,
    dynamic_memd_energy,
    eemd,
    emd,
    hilbert_spectrum,
    iceemdan,
    memd,
    sphere_directions,
)
from .fir import HilbertFilter, RhythmFilter, design_hilbert, design_rhythm
from .latency import RhythmTradeoff, Tradeoff, rhythm_tradeoff, shortest_latency, tradeoff
from .metrics import auc, snre
from .operators import agarwal_gotman, edo, envelope, hilbert, nleo, teager
from .pipeline import energy
from .power import band_power
from .prefilter import design_prefilter
from .stream import Stream

__all__ = [
    "BANDS",
    "AmFm",
    "ArtefactRules",
    "Artefacts",
    "BurstDetector",
    "Bursts",
    "ConvergenceWarning",
    "Decomposition",
    "DemodulationStream",
    "DynamicEnergy",
    "HilbertFilter",
    "HilbertSpectrum",
    "OuParameters",
    "RhythmFilter",
    "RhythmTradeoff",
    "Stream",
    "Tradeoff",
    "agarwal_gotman",
    "auc",
    "band_power",
    "burst_score",
    "demodulate",
    "demodulate_bands",
    "design_hilbert",
    "design_prefilter",
    "design_rhythm",
    "detect_bursts",
    "dynamic_memd_energy",
    "edo",
    "eemd",
    "emd",
    "energy",
    "envelope",
    "filter_hilbert",
    "find_artefacts",
    "fit_ou",
    "hilbert",
    "hilbert_spectrum",
    "iceemdan",
    "memd",
    "nleo",
    "patch",
    "reference",
    "rhythm_tradeoff",
    "shortest_latency",
    "simd",
    "snre",
    "sphere_directions",
    "synthetic",
    "teager",
    "tradeoff",
]


def simd() -> str:
    """The instruction set that the kernels use. ``EEGENERGY_SIMD`` forces one.

    Returns
    -------
    str
        ``"avx512"``, ``"avx2"`` or ``"baseline"`` (SSE2 or NEON).

    Examples
    --------
    >>> simd() in ("avx512", "avx2", "baseline")
    True
    """
    return _core.simd()
