"""What all public streams share: checks of chunks, a lock, copying and pickling."""

from __future__ import annotations

import threading
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from . import checks
from .checks import Array
from .drive import Chunked
from .stored import check_format

_FORMAT = 1
_LONG_CHUNK = 1 << 22  # samples; from here on a call answers Ctrl-C


class LiveStream:
    """A subclass turns its `settings`, which are plain stored values, into a recipe."""

    def __init__(self, settings: dict[str, Any]) -> None:
        self._settings = settings
        self._channels = checks.integer(
            settings["n_channels"], "n_channels", 1, checks.MAX_CHANNELS
        )
        self._dtype = checks.float_dtype(settings["dtype"])
        recipe, single = self._recipe(), self._dtype == np.float32
        self._engine = Chunked(recipe, self._channels, single=single, workers=settings["workers"])
        self._step = _core.short_step(self._engine.core, recipe.planes, recipe.is_complex, single)
        self._lock = threading.RLock()
        self._is_vector = False  # the latest chunk was one-dimensional

    def _recipe(self) -> _core.Recipe:
        raise NotImplementedError

    @property
    def delay(self) -> int:
        """How many samples `process` holds back."""
        return self._engine.core.delay

    @property
    def n_channels(self) -> int:
        """The number of rows in a chunk."""
        return self._channels

    def reset(self) -> None:
        """Forget the past, and drop the samples held back."""
        with self._lock:
            self._engine.core.reset()

    def _check_shape(self, x: Array) -> bool:
        """Returns whether the chunk is a plain vector."""
        is_vector = x.ndim == 1 and self._channels == 1
        if not is_vector and (x.ndim != 2 or len(x) != self._channels):
            raise ValueError(f"chunk must have shape ({self._channels}, samples), got {x.shape}")
        return is_vector

    def _process(self, chunk: ArrayLike) -> Array:
        with self._lock:
            # The core takes a short chunk of the right shape and type directly.
            if (out := self._step(chunk)) is not None:
                self._is_vector = chunk.ndim == 1  # type: ignore[union-attr]
                return out
        x = checks.real_array(chunk, "chunk")
        is_vector = self._check_shape(x)
        if self._dtype == np.float32 and x.dtype != self._dtype:
            x = x.astype(self._dtype)
        with self._lock:
            out = self._engine.process(x) if x.size < _LONG_CHUNK else self._process_long(x)
            self._is_vector = is_vector
        return out[..., 0, :] if is_vector else out

    def _process_long(self, x: Array) -> Array:
        core = self._engine.core
        seen, state = core.seen, core.save()
        try:
            return self._engine.process(x, interruptible=True)
        except BaseException:
            core.restore(seen, state)
            raise

    def _flush(self) -> Array:
        with self._lock:
            out = self._engine.flush()
            return out[..., 0, :] if self._is_vector else out

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            core = self._engine.core
            return {
                "format": _FORMAT,
                "settings": self._settings,
                "flat": self._is_vector,
                "seen": core.seen,
                # Bytes, since NumPy's own pickles do not open under every NumPy.
                "state": core.save().astype("<f8").tobytes(),
            }

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format(state, "stream", _FORMAT)
        LiveStream.__init__(self, state["settings"])
        self._is_vector = state["flat"]
        self._engine.core.restore(state["seen"], np.frombuffer(state["state"], "<f8"))
