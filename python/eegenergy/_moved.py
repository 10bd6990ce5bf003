"""Modules that have moved. Their old paths still import, and so old pickles still open."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "directions": "decomposition.directions",
    "dynamic_memd": "decomposition.dynamic_energy",
    "events": "bursts.events",
    "fft_rivals": "latency.fft_rivals",
    "fir_design": "fir.design",
    "ornstein_uhlenbeck": "amfm.ornstein_uhlenbeck",
    "trend": "io.trend",
    "_engine.live": "_engine.streaming",
    "bursts.detect": "bursts.whole_array",
    "io.text.table": "io.text.reader",
    "io.table": "io.base.tabular",
    "io.source": "io.base.source",
    "io.names": "io.base.names",
    "io.unpack": "io.base.unpack",
    "io.time": "io.base.time",
    "io.time.clock": "io.base.time.clock",
    "io.time.model": "io.base.time.model",
    "io.time.runs": "io.base.time.runs",
    "io.time.steps": "io.base.time.steps",
    "io.time.timebase": "io.base.time.timebase",
}

_PREFIX = "eegenergy."


class _Redirect:
    """A finder and loader that answers an old path with the module at the new one."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        moved = name.startswith(_PREFIX) and name.removeprefix(_PREFIX) in MOVED
        return ModuleSpec(name, self) if moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = attribute(module.__name__.removeprefix(_PREFIX))


def attribute(name: str) -> ModuleType:
    """The module that ``eegenergy.<name>`` used to be."""
    if name not in MOVED:
        raise AttributeError(f"module 'eegenergy' has no attribute {name!r}")
    return importlib.import_module(_PREFIX + MOVED[name])


# First, or the modules of a moved package would be found again under their old names.
sys.meta_path.insert(0, _Redirect())
