"""The operators and the energy pipeline as programs for the core."""

from dataclasses import dataclass

from . import _core
from ._engine.checks import Array
from ._engine.drive import Program
from .fir.hilbert import HilbertFilter
from .prefilter import add_prefilter

OPERATORS = ("edo", "teager", "agarwal_gotman", "envelope", "power")

LAGS = {"teager": (0, 0, 1, -1), "agarwal_gotman": (1, 2, 0, 3)}
COMBINE = {
    "edo": _core.Combine.energy,
    "envelope": _core.Combine.magnitude,
    "squared_envelope": _core.Combine.energy,
    "hilbert": _core.Combine.quadrature,
}


@dataclass(frozen=True, eq=False)
class Pipeline:
    """Filter, operator, absolute value, moving average. Each is optional, and already checked."""

    operator: str | None = None
    fir: HilbertFilter | None = None
    sos: Array | None = None
    zero_phase: bool = False
    absolute: bool = False
    window: int = 1
    lags: tuple[int, int, int, int] | None = None  # for the operator "nleo"

    @property
    def exact(self) -> bool:
        """Whether the operator needs the DFT of the whole recording."""
        return self.operator in COMBINE and self.fir is None

    @property
    def stencil(self) -> tuple[int, ...]:
        """The operator's lags, if it is of the Teager-Kaiser family."""
        return self.lags or LAGS.get(self.operator or "", ())

    def program(self) -> Program:
        """The stages, to which a caller may add more. The operator must not be exact."""
        recipe = _core.Recipe()
        state = add_prefilter(recipe, self.sos, self.zero_phase) + self.window
        if self.stencil:
            l, p, q, s = self.stencil
            recipe.nleo(l, p, q, s, self.absolute)
        elif self.operator == "power":
            recipe.power()
        elif self.operator is not None and self.fir is not None:
            state += 2 * self.fir.taps.size
            if self.operator == "edo":
                recipe.edo(self.fir._spec)
            else:
                recipe.analytic(self.fir._spec, COMBINE[self.operator])
        if self.window > 1:
            recipe.mean(self.window)
        is_complex = self.operator == "hilbert"
        return Program(recipe, 2 if is_complex else 1, is_complex, state)
