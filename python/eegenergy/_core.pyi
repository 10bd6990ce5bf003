from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

from numpy.typing import NDArray

_Array = NDArray[Any]

_Sifted = tuple[_Array, list[int], list[bool], bool]

class Combine:
    quadrature: ClassVar[Combine]
    energy: ClassVar[Combine]
    magnitude: ClassVar[Combine]

class Method:
    __members__: ClassVar[dict[str, Method]]

class Summary:
    median: ClassVar[Summary]
    higuchi: ClassVar[Summary]
    straightness: ClassVar[Summary]
    power_ratio: ClassVar[Summary]

class Resampling:
    def __init__(
        self, inputs: int, outputs: int, lookahead: int, taps: int, bank: Sequence[float], /
    ) -> None: ...

class Tracking:
    def __init__(self, cancel: bool, step: float, lowest: float, highest: float, /) -> None: ...

class Separation:
    def __init__(
        self, method: Method, lowest: float, highest: float, hertz_per_radian: float, /
    ) -> None: ...

class SiftOptions:
    def __init__(
        self,
        s_number: int,
        s_tolerance: float,
        rilling: Sequence[float],
        max_iterations: int,
        max_imfs: int,
        pin_step: int,
        /,
    ) -> None: ...

class FirSpec:
    def __init__(
        self, rungs: Sequence[Mapping[int, float]], lookahead: int, memory: int, /
    ) -> None: ...

class Recipe:
    planes: int
    is_complex: bool
    state: int
    reach: int
    def __init__(self, input_planes: int = 1) -> None: ...
    def nleo(self, l: int, p: int, q: int, s: int, absolute: bool, /) -> None: ...
    def power(self) -> None: ...
    def scale(self, factor: float, /) -> None: ...
    def edo(self, fir: FirSpec, /) -> None: ...
    def analytic(self, fir: FirSpec, combine: Combine, /, real: FirSpec | None = None) -> None: ...
    def filter(self, sos: Sequence[Sequence[float]], /) -> None: ...
    def filter_backward(
        self, sos: Sequence[Sequence[float]], settle: int, /, prompt: bool = False
    ) -> None: ...
    def mean(self, length: int, /) -> None: ...
    def subtract_baseline(self, length: int, /) -> None: ...
    def average_down(self, samples: int, bins: int, /) -> None: ...
    def zero_missing(self) -> None: ...
    def resample(self, resampling: Resampling, /) -> None: ...
    def phase_step(self, low: float, high: float, /) -> None: ...
    def windowed(self, how: Summary, length: int, table: Sequence[float], /) -> None: ...
    def decide(
        self, terms: Sequence[tuple[Recipe, float, bool]], bias: float, unscored: int, /
    ) -> None: ...
    def terms(self, method: Method, /) -> None: ...
    def track(self, tracking: Tracking, window: int, look_ahead: bool, /) -> None: ...
    def separate(self, separation: Separation, /) -> None: ...
    def mute_silence(self, length: int, /) -> None: ...

class Samples:
    def __init__(
        self,
        stored: _Array,
        slots: _Array,
        calibration: _Array,
        first: int,
        length: int,
        pairs: _Array,
        reference: _Array,
        blanks: _Array,
        /,
    ) -> None: ...
    def decode(self, out: _Array, workers: int, /) -> None: ...
    def mean(self, out: _Array, workers: int, /) -> None: ...
    def every(self, first: int, step: int, /) -> _Array: ...

class Stream:
    def __init__(self, recipe: Recipe, channels: int, single: bool, /) -> None: ...
    @property
    def delay(self) -> int: ...
    @property
    def seen(self) -> int: ...
    def ready(self, frames: int, /) -> int: ...
    def ready_after(self, seen: int, /) -> int: ...
    def held(self) -> int: ...
    def process(
        self,
        chunk: _Array | Samples,
        out: _Array,
        planes: int,
        workers: int,
        interruptible: bool,
        /,
    ) -> None: ...
    def flush(self, out: _Array, planes: int, workers: int, /) -> None: ...
    def reset(self) -> None: ...
    def save(self) -> _Array: ...
    def restore(self, seen: int, state: _Array, /) -> None: ...

def short_step(
    stream: Stream, planes: int, is_complex: bool, single: bool, /
) -> Callable[[object], _Array | None]: ...

class ShortRecipe:
    def __init__(self, recipe: Recipe, /) -> None: ...
    def call(self, x: object, axis: object, out: object, workers: object, /) -> _Array | None: ...

class ShortExact:
    def __init__(
        self,
        plan_for: Callable[[int, bool, bool], EpochPlan | None],
        wrap: bool,
        differentiate: bool,
        combine: Combine,
        /,
    ) -> None: ...
    def call(self, x: object, axis: object, out: object, workers: object, /) -> _Array | None: ...

_Pieces = Sequence[tuple[_Array, int]]

class Plan:
    tile: int
    tiles: int
    slots: int
    def __init__(self, length: int, wrap: bool, /) -> None: ...
    def apply(
        self, x: _Array, differentiate: bool, combine: Combine, out: _Array, workers: int, /
    ) -> bool: ...
    def summarise(
        self, pieces: _Pieces, differentiate: bool, begin: int, end: int, workers: int, /
    ) -> _Array: ...
    def spread(self, entries: _Array, /) -> None: ...
    def evaluate(
        self,
        pieces: _Pieces,
        differentiate: bool,
        begin: int,
        fields: _Array,
        combine: Combine,
        out: _Array,
        workers: int,
        /,
    ) -> None: ...

class SinglePlan(Plan): ...

class EpochPlan:
    def apply(
        self, x: _Array, differentiate: bool, combine: Combine, out: _Array, workers: int, /
    ) -> bool: ...

LONGEST_EPOCH: int

def epoch_plan(length: int, wrap: bool, single: bool, /) -> EpochPlan | None: ...

class BandOutput:
    envelope: ClassVar[BandOutput]
    power: ClassVar[BandOutput]
    phase: ClassVar[BandOutput]
    analytic: ClassVar[BandOutput]
    phasor: ClassVar[BandOutput]
    real: ClassVar[BandOutput]

class Periodogram:
    def __init__(
        self,
        taper: _Array,
        size: int,
        hop: int,
        first_bin: int,
        scales: _Array,
        removes_mean: bool,
        /,
    ) -> None: ...
    @staticmethod
    def supports(size: int, /) -> bool: ...
    def sum(
        self, x: _Array | Samples, starts: _Array, counts: _Array, out: _Array, workers: int, /
    ) -> None: ...

class Sections:
    def __init__(self, sos: Sequence[Sequence[float]], settle: int, /) -> None: ...
    def filtfilt(
        self, head: _Array, x: _Array, tail: _Array, out: _Array, workers: int, /
    ) -> None: ...

class DirectForm:
    def __init__(
        self, b: Sequence[float], a: Sequence[float], rest: Sequence[float], /
    ) -> None: ...
    def filtfilt(
        self, head: _Array, x: _Array, tail: _Array, out: _Array, workers: int, /
    ) -> None: ...

def filter_bank(
    x: _Array | Samples,
    filters: Sequence[_Array],
    first: int,
    decimation: int,
    padding: int,
    reflect: bool,
    edges: Sequence[int],
    output: BandOutput,
    single: bool,
    outs: Sequence[_Array],
    workers: int,
    /,
) -> None: ...
def sift(
    x: _Array, directions: _Array, options: SiftOptions, workers: int, /
) -> tuple[_Array, list[int], list[bool], bool]: ...
def sift_rows(x: _Array, options: SiftOptions, workers: int, /) -> list[_Sifted]: ...
def eemd(
    x: _Array, noise: _Array, level: float, options: SiftOptions, workers: int, /
) -> _Sifted: ...
def iceemdan(
    x: _Array, noise: _Array, level: float, options: SiftOptions, workers: int, /
) -> _Sifted: ...
def backward_span(settle: int, /) -> int: ...
def simd() -> str: ...
def supported_simd() -> list[str]: ...
def apply(recipe: Recipe, x: _Array, out: _Array, workers: int, fresh: bool, /) -> None: ...
def all_within(x: _Array, limit: float, workers: int, /) -> bool: ...
def parse_rows(
    text: bytes, delimiter: str, decimal_mark: str, kinds: str, /
) -> tuple[_Array, list[tuple[int, int, int]]]: ...
def equal_stretches(
    x: _Array | Samples, shortest: int, only_zeros: bool, last: _Array, repeats: _Array, /
) -> _Array: ...
def stretches_beyond(x: _Array, limit: float, of_steps: bool, /) -> _Array: ...
