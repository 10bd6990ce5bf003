"""Directions on the unit sphere, along which multivariate EMD looks for extrema."""

from __future__ import annotations

import functools
from typing import Any, Literal, cast

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .._engine import checks
from .._engine.checks import Array

MAX_CHANNELS = 2048
MAX_DIRECTIONS = 16384


def sphere_directions(
    n_channels: int, count: int | None = None, *, kind: Literal["sobol", "angles"] = "sobol"
) -> Array:
    """Unit vectors of shape (count, n_channels), for the `directions` of `memd`.

    Parameters
    ----------
    n_channels : int
        The number of channels.
    count : int, optional
        By default 64, or twice the channels if that is more. At least `n_channels`.
    kind : {"sobol", "angles"}
        A scrambled Sobol sequence with a fixed seed, or a uniform grid of spherical angles. The
        grid crowds at the poles and needs at least 2 steps for each of ``n_channels - 1`` angles,
        so it suits a few channels only; it has the most points that do not exceed `count`.

    Returns
    -------
    ndarray, shape (count, n_channels)
        Rows of length 1.

    Examples
    --------
    >>> sphere_directions(306).shape
    (612, 306)
    >>> sphere_directions(2, 2, kind="angles").round(2)
    array([[ 0.71,  0.71],
           [-0.71,  0.71]])
    """
    channels = checks.integer(n_channels, "the number of channels", 1, MAX_CHANNELS)
    checks.choice(kind, "kind", ("sobol", "angles"))
    count = max(64, 2 * channels) if count is None else count
    count = checks.integer(count, "the number of directions", channels, MAX_DIRECTIONS)
    if channels == 1:
        return np.ones((1, 1))
    return _sobol(channels, count).copy() if kind == "sobol" else _angles(channels, count)


@functools.lru_cache(maxsize=4)
def _sobol(channels: int, count: int) -> Array:
    cube = scipy.stats.qmc.Sobol(channels, rng=0).random_base2((count - 1).bit_length())[:count]
    normal = scipy.special.ndtri(cube + 2.0**-31)  # the middle of each cell, so never 0 or ½
    return np.asarray(normal / np.linalg.norm(normal, axis=1, keepdims=True))


def _angles(channels: int, count: int) -> Array:
    steps = int(count ** (1 / (channels - 1)) + 1e-9)
    if steps < 2:
        raise ValueError(
            f"uniform angles need at least 2**{channels - 1} directions for {channels} channels, "
            f"got {count}; use kind='sobol'"
        )
    # Half the sphere is enough: a direction gives the envelopes of its opposite too.
    cells = np.indices((steps,) * (channels - 1)).reshape(channels - 1, -1).T
    angles = np.pi * (cells + 0.5) / steps
    ones = np.ones((len(angles), 1))
    sines = np.cumprod(np.sin(angles), axis=1)
    return np.asarray(np.hstack([np.cos(angles), ones]) * np.hstack([ones, sines]))


def choose_directions(directions: int | str | ArrayLike | None, channels: int) -> Array:
    """The unit vectors that a caller's `directions` asks for."""
    if isinstance(directions, str):
        return sphere_directions(channels, kind=cast(Any, directions))  # which checks it
    if directions is None or np.isscalar(directions):
        return sphere_directions(channels, directions)  # type: ignore[arg-type]
    checks.integer(channels, "the number of channels", 1, MAX_CHANNELS)
    vectors = checks.real_array(directions, "directions")
    if vectors.ndim != 2 or vectors.shape[1] != channels or not 0 < len(vectors) <= MAX_DIRECTIONS:
        raise ValueError(
            f"directions must have shape (1 to {MAX_DIRECTIONS}, {channels}), got {vectors.shape}"
        )
    lengths = np.linalg.norm(vectors.astype(np.float64), axis=1, keepdims=True)
    if (bad := np.flatnonzero(~(np.isfinite(lengths) & (lengths > 0)))).size:
        raise ValueError(f"directions must be finite and not zero, got {vectors[bad[0]]}")
    return np.ascontiguousarray(vectors / lengths)
