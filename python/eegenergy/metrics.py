"""Measures of how well one series matches another."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ._engine import checks


def auc(score: ArrayLike, labels: ArrayLike) -> float:
    """The area under the ROC curve: the chance that a marked sample outscores an unmarked one.

    Parameters
    ----------
    score : array_like
        Without NaN. Ties count half.
    labels : array_like
        The shape of `score`: 0 and 1, or booleans.

    Returns
    -------
    float
        From 0 to 1, where 0.5 is chance.

    Examples
    --------
    >>> auc([0.1, 0.4, 0.4, 0.9], [0, 0, 1, 1])
    0.875
    """
    values = checks.real_array(score, "score")
    marks = checks.real_array(labels, "labels")
    if marks.shape != values.shape:
        raise ValueError(f"labels must have the shape of score, {values.shape}, got {marks.shape}")
    if (other := marks[(marks != 0) & (marks != 1)]).size:
        raise ValueError(f"labels must be 0 or 1, got {other[0]}")
    if missing := np.count_nonzero(np.isnan(values)):
        raise ValueError(f"score must have no NaN, got {missing}; leave those samples out")
    marked, unmarked = np.sort(values[marks == 1]), np.sort(values[marks == 0])
    if not (marked.size and unmarked.size):
        raise ValueError(
            f"labels must have both classes, got {marked.size} ones and {unmarked.size} zeros"
        )
    below = np.searchsorted(unmarked, marked, "left").sum(dtype=np.float64)
    not_above = np.searchsorted(unmarked, marked, "right").sum(dtype=np.float64)
    return float((below + not_above) / (2 * marked.size * unmarked.size))


def snre(truth: ArrayLike, estimate: ArrayLike) -> float:
    """The signal-to-noise ratio of an estimate, 10 log₁₀ (Σ A² / Σ (Â − A)²).

    Parameters
    ----------
    truth, estimate : array_like
        A and Â, of one shape. Samples where either is NaN are left out.

    Returns
    -------
    float
        In dB.

    Examples
    --------
    >>> round(snre([1.0, 1.0], [1.1, 0.9]), 6)
    20.0

    References
    ----------
    Abutaleb and Soliman (2023). The estimation of the instantaneous amplitudes and the
    instantaneous frequencies of the EEG when both are stochastic process. Biomed J Sci & Tech
    Res 48. Equation 27.
    """
    true = checks.real_array(truth, "truth").astype(np.float64)
    found = checks.real_array(estimate, "estimate")
    if found.shape != true.shape:
        raise ValueError(f"estimate must have the shape of truth, {true.shape}, got {found.shape}")
    known = ~(np.isnan(true) | np.isnan(found))
    if not true[known].any():
        raise ValueError("truth must be non-zero somewhere that estimate is not NaN")
    with np.errstate(divide="ignore"):
        return float(10 * np.log10(np.sum(true[known] ** 2) / np.sum((found - true)[known] ** 2)))
