"""Pictures of the envelopes of bands."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._engine import checks
from .._engine.checks import Array
from ..io.results.read_series import LabelledSeries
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
    result : LabelledSeries, (channel, band, time) array, or MNE's time-frequency object
        Envelopes, power or energy, on a logarithmic scale. Signed values, such as z-scores, get a
        scale around 0. Epochs are averaged. A pointed end of a colour bar says that values lie
        beyond it.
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
    if isinstance(result, LabelledSeries):
        return _of_series(result, names, labels, title, unit)
    start = 0.0
    if hasattr(result, "freqs"):
        names = names or [f"around {hertz:.3g} Hz" for hertz in result.freqs]
        labels, fs, start = labels or result.ch_names, result.sfreq, float(result.times[0])
        result = result.data.mean(axis=0) if result.data.ndim == 4 else result.data
    values = checks.real_array(result, "result")
    if values.ndim != 3 or not values.size:
        raise ValueError(f"result must have the shape (channel, band, time), got {values.shape}")
    channels, count, samples = values.shape
    names = _band_names([f"band {k}" for k in range(count)] if names is None else names, count)
    rate = checks.rate(fs)
    trend = Trend(channels * count, samples / rate, rate, start)
    trend(values.reshape(-1, samples).astype(np.float64), start, rate)
    return draw_bands(trend, label_or_number(labels, channels), names, title, unit)


def _band_names(names: Sequence[str], count: int) -> Sequence[str]:
    if len(names) != count:
        raise ValueError(f"names must name {count} bands, got {len(names)}")
    return names


def _of_series(
    result: LabelledSeries,
    names: Sequence[str] | None,
    labels: Sequence[str] | None,
    title: str,
    unit: str,
) -> Any:
    if list(result.labels)[-2:] != ["channel", "band"]:
        raise ValueError(f"result must have channels and bands, got {result!r}")
    shown, own_unit = result.name, result.unit
    rows: Callable[[Array], Array] | None = None
    if shown == "analytic":
        shown, rows = "envelope", lambda parts: np.hypot(*parts)
    elif shown == "phase":  # the mean of angles means nothing
        shown, own_unit, rows = "cosine of the phase", "", np.cos
    return draw_bands(
        Trend.of_series(result, rows),
        label_or_number(labels or result.channels, len(result.channels)),
        _band_names(names or list(result.bands), len(result.bands)),
        title or f"{result.description['source']}: {shown}",
        unit or own_unit,
    )
