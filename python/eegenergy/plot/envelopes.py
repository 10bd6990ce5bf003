"""Pictures of the envelopes of bands."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._engine import checks
from ..io.trend import Trend
from ._canvas import label_or_number
from .recording import draw_bands


def bands(
    result: Any,
    fs: float | None = None,
    *,
    names: Sequence[str] | None = None,
    labels: Sequence[str] | None = None,
    title: str = "",
    unit: str = "",
) -> Any:
    """Draw a panel for each band, with its own colour scale, and a row for each channel.

    Parameters
    ----------
    result : array_like of shape (channel, band, time), or one of MNE's time-frequency objects
        Envelopes, power or energy from either `filter_hilbert`. Epochs are averaged.
    fs : float, optional
        The rate of an array in Hz, after any decimation.
    names : sequence of str, optional
        A name for each band. By default, MNE's frequencies, or numbers.
    labels : sequence of str, optional
        A name for each channel.
    title, unit : str
        For the figure and the colour scales.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import eegenergy as ee
    >>> x = ee.synthetic.burst_recording(20, n_channels=2).x
    >>> figure = bands(ee.filter_hilbert(x, 256, decim=8), 32, names=list(ee.BANDS), unit="µV")
    """
    start = 0.0
    if hasattr(result, "freqs"):
        names = names or [f"around {hertz:.3g} Hz" for hertz in result.freqs]
        labels, fs, start = labels or result.ch_names, result.sfreq, float(result.times[0])
        result = result.data.mean(axis=0) if result.data.ndim == 4 else result.data
    values = checks.real_array(result, "result")
    if values.ndim != 3 or not values.size or (values < 0).any():
        raise ValueError(
            "result must be envelopes, power or energy of shape (channel, band, time), got shape "
            f"{values.shape}{' with negative values' if (values < 0).any() else ''}"
        )
    channels, count, samples = values.shape
    if names is None:
        names = [f"band {k}" for k in range(count)]
    if len(names) != count:
        raise ValueError(f"names must name {count} bands, got {len(names)}")
    rate = checks.rate(fs)
    trend = Trend(channels * count, samples / rate, rate)
    trend(values.reshape(-1, samples).astype(np.float64), 0, rate)
    return draw_bands(trend, label_or_number(labels, channels), names, title, unit, start)
