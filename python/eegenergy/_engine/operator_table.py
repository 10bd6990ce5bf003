"""One row for each operator: how the core computes it, and which options apply to it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .. import _core
from .notices import ignored

Lags = tuple[int, int, int, int]


def _add_products(recipe: _core.Recipe, pipeline: Any) -> None:
    l, p, q, s = pipeline.lags or pipeline.row.lags
    recipe.nleo(l, p, q, s, pipeline.absolute)


def _add_square(recipe: _core.Recipe, pipeline: Any) -> None:
    recipe.power()


def _add_edo(recipe: _core.Recipe, pipeline: Any) -> None:
    recipe.edo(pipeline.fir._spec)


def _add_analytic(recipe: _core.Recipe, pipeline: Any) -> None:
    pipeline.fir._add_analytic(recipe, pipeline.row.combine)


@dataclass(frozen=True)
class Operator:
    add_stage: Callable[[_core.Recipe, Any], None]  # given the `Pipeline`
    lags: Lags | None = None  # of x[n-l] x[n-p] - x[n-q] x[n-s]
    combine: _core.Combine | None = None  # what it makes of a signal and its Hilbert transform
    differentiates: bool = False  # it transforms the derivative
    signed: bool = False  # it can be negative
    per_sample: bool = True  # it falls with the square of the sampling rate
    squared: bool = True  # its unit is that of the signal squared
    in_energy: bool = True  # `energy` and the commands offer it by name

    @property
    def has_hilbert(self) -> bool:
        return self.combine is not None

    @property
    def is_complex(self) -> bool:
        return self.combine == _core.Combine.quadrature


TABLE = {
    "edo": Operator(_add_edo, combine=_core.Combine.energy, differentiates=True),
    "teager": Operator(_add_products, lags=(0, 0, 1, -1), signed=True),
    "agarwal_gotman": Operator(_add_products, lags=(1, 2, 0, 3), signed=True),
    "envelope": Operator(
        _add_analytic, combine=_core.Combine.magnitude, per_sample=False, squared=False
    ),
    "power": Operator(_add_square, per_sample=False),
    "nleo": Operator(_add_products, signed=True, in_energy=False),
    "squared_envelope": Operator(
        _add_analytic, combine=_core.Combine.energy, per_sample=False, in_energy=False
    ),
    "hilbert": Operator(
        _add_analytic,
        combine=_core.Combine.quadrature,
        per_sample=False,
        squared=False,
        in_energy=False,
    ),
}

OPERATORS = tuple(name for name, row in TABLE.items() if row.in_energy)


def warn_of_unused(name: str, *, fir: bool, wrap: bool = True) -> None:
    """Warn of a filter, or of ``wrap=False``, that this operator would not use."""
    if not TABLE[name].has_hilbert:
        for option, given in (("fir", fir), ("wrap=False", not wrap)):
            if given:
                ignored(option, f"on {name}, which has no Hilbert transform")
    elif fir and not wrap:
        ignored("wrap=False", "with a fir, which never wraps around")
