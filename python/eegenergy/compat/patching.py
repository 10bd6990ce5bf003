"""Makes functions of SciPy and MNE try a faster one first. It imports neither, nor NumPy."""

from __future__ import annotations

import functools
import importlib
import os
import sys
import threading
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from time import perf_counter
from types import FunctionType, ModuleType
from typing import Any, Self

from . import _forwarding
from .report import Calls, Report

# For each module that is watched: ours that has the stand-ins, and their names.
TARGETS: dict[str, dict[str, tuple[str, ...]]] = {
    "scipy.signal": {
        "_scipy": ("hilbert", "sosfiltfilt", "filtfilt"),
        "_spectra": ("welch", "spectrogram"),
    },
    "mne.filter": {"_mne": ("filter_data",)},
    "mne.time_frequency.tfr": {"_tfr": ("tfr_array_morlet",)},
    "mne.time_frequency.multitaper": {"_tfr": ("tfr_array_multitaper",)},
}
NAMES = [name for homes in TARGETS.values() for names in homes.values() for name in names]

_patches: list[Patch] = []  # those in force, the latest last
_lock = threading.RLock()
if hasattr(os, "register_at_fork"):  # a child must inherit neither half a patch nor a held lock
    os.register_at_fork(
        before=_lock.acquire,
        after_in_parent=_lock.release,
        after_in_child=_lock._at_fork_reinit,  # type: ignore[attr-defined]
    )


class _Clock(threading.local):
    inside = 0.0  # the seconds that this thread has spent in replaced functions


_clock = _Clock()


class Patch:
    """The replacements, in force from `patch` until `undo` or the end of a ``with`` block."""

    def __init__(self, workers: int | None, verify: bool = False) -> None:
        self._workers, self._verify = workers, verify
        self._calls = {name: Calls() for name in NAMES}
        self._started = perf_counter()
        self._ended: float | None = None

    def report(self) -> Report:
        """The calls that this process made while the patch was in force."""
        report = Report((name, calls + Calls()) for name, calls in self._calls.items())
        report.seconds = (self._ended or perf_counter()) - self._started
        return report

    def _count(self, name: str, reason: str, seconds: float, checked: Calls | None) -> None:
        if checked is not None:
            self._calls[name] += checked
        calls = self._calls[name]
        calls.seconds += seconds
        if reason:
            calls.handed_back[reason] += 1
        else:
            calls.taken += 1

    def _install(self) -> Self:
        with _lock:
            _patches.append(self)
            if len(_patches) == 1:
                sys.meta_path.insert(0, WATCHER)
            for name in TARGETS.keys() & sys.modules.keys():
                _patch_module(name, sys.modules[name])
        return self

    def undo(self) -> None:
        """End this patch. The originals come back when no other patch is in force."""
        with _lock:
            if self not in _patches:
                return
            _patches.remove(self)
            self._ended = perf_counter()
            if not _patches:
                sys.meta_path[:] = [finder for finder in sys.meta_path if finder is not WATCHER]
                _forwarding.restore_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.undo()


def patch(workers: int | None = None, verify: bool = False) -> Patch:
    """Make SciPy and MNE use faster functions, with no other change to a program.

    It replaces SciPy's `hilbert`, `sosfiltfilt`, `filtfilt`, `welch` and `spectrogram`, and MNE's
    `filter_data`, `tfr_array_morlet` and `tfr_array_multitaper`. That reaches every caller, and a
    SciPy or MNE that is imported later. Forked worker processes inherit the patch. For joblib's,
    use ``joblib.parallel_config("loky", initializer=eegenergy.patch)``.

    Parameters
    ----------
    workers : int, optional
        The most threads for one call, whatever its ``n_jobs``. By default, the cores this process
        may use.
    verify : bool
        Also run the original on every call, and report the largest difference and the speed gained.
        The program gets the original's result.

    Returns
    -------
    Patch
        A context manager, with the methods ``undo()`` and ``report()``. Patches can be nested.

    Examples
    --------
    >>> import scipy.signal
    >>> with patch(verify=True) as patched:
    ...     analytic = scipy.signal.hilbert(np.ones(8))
    >>> patched.report()["hilbert"].taken, patched.report()["hilbert"].difference < 1e-12
    (1, True)
    """
    from .._engine.threads import thread_count

    thread_count(workers)
    return Patch(workers, bool(verify))._install()


def _patch_module(name: str, module: ModuleType | None) -> None:
    for home, names in TARGETS[name].items():
        for each in names:
            if function := _forwarding.library_function(getattr(module, each, None), name):
                _forwarding.forward(function, functools.partial(_Handler, each, home))


class _Handler:
    """Takes the calls of one function while it is patched."""

    def __init__(self, name: str, home: str, original: FunctionType) -> None:
        self._name, self._home, self._original = name, home, original
        self._stand_in: Any = None

    def _load(self) -> None:
        """At the first call, when the library has been imported whole."""
        self._shared = importlib.import_module("._replacement", __package__)
        fast = getattr(importlib.import_module(f".{self._home}", __package__), self._name)
        stand_in = self._shared.StandIn(self._original, fast)
        stand_in.objection()
        self._stand_in = stand_in

    def __call__(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        if not (patches := _patches.copy()):  # another thread has just ended the patch
            return self._original(*args, **kwargs)
        if self._stand_in is None:
            self._load()
        started, inside_before, checked = perf_counter(), _clock.inside, None
        token = self._shared.workers.set(patches[-1]._workers)
        reason = "an error"
        try:
            if any(each._verify for each in patches):
                result, reason, checked = self._verified(args, kwargs)
            else:
                result, reason = self._stand_in.attempt(args, kwargs)
            return self._shared.as_the_user(self._original, *args, **kwargs) if reason else result
        finally:
            self._shared.workers.reset(token)
            elapsed = perf_counter() - started
            own, _clock.inside = elapsed - (_clock.inside - inside_before), inside_before + elapsed
            for each in patches:
                each._count(self._name, reason, own, checked)

    def _verified(
        self, args: tuple[Any, ...], kwargs: dict[str, Any]
    ) -> tuple[Any, str, Calls | None]:
        spared = self._stand_in.spared(args, kwargs)
        started = perf_counter()
        found, reason = self._stand_in.attempt(*spared)
        if reason:
            return None, reason, None
        between = perf_counter()
        expected = self._shared.as_the_user(self._original, *args, **kwargs)
        checked = Calls(own_seconds=between - started, original_seconds=perf_counter() - between)
        checked.difference = self._stand_in.difference(found, expected, args, kwargs)
        return expected, "", checked


class _Watcher:
    """Finds a watched module as usual, and patches it as soon as it has been executed."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in TARGETS:
            return None
        others = (f for f in sys.meta_path if f is not self and hasattr(f, "find_spec"))
        spec = next(filter(None, (f.find_spec(name, path, target) for f in others)), None)
        if spec is not None and spec.loader is not None:
            spec.loader = _PatchingLoader(spec.loader)  # type: ignore[assignment]
        return spec


class _PatchingLoader:
    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        with _lock:
            if _patches:
                _patch_module(module.__name__, module)


WATCHER = _Watcher()
