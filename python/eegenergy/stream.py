"""The energy pipeline on live data."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _core
from ._engine import checks
from ._engine.checks import Array
from ._engine.options import StreamOperator
from ._engine.streaming import LiveStream
from .bands import Band
from .fir import Fir
from .fir.design import design_hilbert
from .pipeline import OPERATORS, Pipeline
from .prefilter import group_delay


class Stream(LiveStream):
    """An operator, with its causal filter and smoothing, applied to chunks as they come.

    Output sample n belongs to input sample n. Joined, the pieces equal those of `energy` with
    ``zero_phase=False`` and the same `fir`, bit for bit. The defaults differ: without `fir`, a
    stream takes ``design_hilbert(fs)`` and `energy` the exact transform. A stream can be copied,
    pickled and shared between threads.

    Parameters
    ----------
    operator : {"edo", "teager", "agarwal_gotman", "envelope", "power", "hilbert"}
    n_channels : int
        The number of channels.
    fir : HilbertFilter or RhythmFilter, optional
        For ``"edo"``, ``"envelope"`` and ``"hilbert"``. By default ``design_hilbert(fs)``.
    fs : float, optional
        Sampling rate in Hz. Needed for `band`, `smooth` and the default `fir`.
    band : (low, high) or str, optional
        A causal Butterworth filter of order 4, with edges in Hz.
    absolute : bool
        Take the absolute value of the operator.
    smooth : float, optional
        The length of a centred moving average in seconds.
    sos : array_like, shape (n_sections, 6), optional
        Any stable filter in place of `band`.
    dtype : {"float64", "float32"}
        Chunks are converted to this, and results have it.
    workers : int, optional
        The most threads for a long chunk.

    Examples
    --------
    >>> stream = Stream("teager", 1)
    >>> stream.process([[1, 3, 2]]), stream.process([[5]]), stream.flush()
    (array([[0., 7.]]), array([[-11.]]), array([[0.]]))
    """

    def __init__(
        self,
        operator: StreamOperator,
        n_channels: int,
        *,
        fir: Fir | None = None,
        fs: float | None = None,
        band: Band | None = None,
        absolute: bool = False,
        smooth: float | None = None,
        dtype: DTypeLike = "float64",
        sos: ArrayLike | None = None,
        workers: int | None = None,
    ) -> None:
        fs = None if fs is None else checks.rate(fs)
        allowed = (*OPERATORS, "hilbert")
        pipeline = Pipeline.checked(operator, fs, fir, band, sos, False, absolute, smooth, allowed)
        if operator == "hilbert" and absolute:
            raise ValueError("absolute must be False for 'hilbert'; use the operator 'envelope'")
        fir = pipeline.fir
        if pipeline.exact:
            if fs is None:
                raise ValueError(
                    f"a stream of {operator!r} needs a FIR filter: give fir=design_hilbert(fs), "
                    "or fs for the default one"
                )
            fir = design_hilbert(fs)
        super().__init__(
            {
                "operator": operator,
                "n_channels": n_channels,
                "fir": fir,
                "sos": None if pipeline.sos is None else pipeline.sos.tolist(),
                "absolute": pipeline.absolute,
                "window": pipeline.window,
                "dtype": checks.float_dtype(dtype).name,
                "workers": workers,
            }
        )

    def _recipe(self) -> _core.Recipe:
        s = self._settings
        sos = None if s["sos"] is None else np.array(s["sos"])
        return Pipeline(s["operator"], s["fir"], sos, False, s["absolute"], s["window"]).recipe()

    @property
    def group_delay(self) -> float:
        """The samples by which the band filter shifts the centre of its band, beyond `delay`."""
        sos = self._settings["sos"]
        return 0.0 if sos is None else group_delay(np.array(sos))

    def process(self, chunk: ArrayLike) -> Array:
        """Take a (channels, samples) chunk, and return the outputs that are ready.

        A stream of one channel also takes and returns plain vectors. A chunk that is rejected or
        interrupted leaves the stream as it was.
        """
        return self._process(chunk)

    def flush(self) -> Array:
        """End the recording: return the samples held back, and reset the stream."""
        return self._flush()

    def __repr__(self) -> str:
        operator = self._settings["operator"]
        shift = f", group delay {self.group_delay:.1f}" if self._settings["sos"] else ""
        return f"<Stream {operator}: {self.n_channels} channels, delay {self.delay}{shift}>"
