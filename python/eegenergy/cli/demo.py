"""Run the FIR envelope-derivative operator on synthetic EEG, and show its speed and error."""

import itertools
import timeit
from functools import partial
from pathlib import Path

import numpy as np

from .. import reference, simd
from .._engine.threads import thread_count
from ..fir.design import design_hilbert
from ..io.results.atomic import atomic_outputs
from ..latency.trial import Trial
from ..operators import edo
from ..synthetic import burst_recording
from . import common
from .messages import note

_CHANNELS, _SECONDS, _FS = 16, 1200, 256

EXAMPLES = (
    "demo",
    "demo --plot demo.png",
)


def add_arguments(parser: common.Parser) -> None:
    common.add_common(parser)


def run(args: common.Arguments) -> int:
    try:
        wanted = common.pictures(args.plot or _free_name(args.overwrite))
    except ImportError as error:
        if args.plot:
            raise
        note(f"no picture: {error}")
        wanted = []
    threads = thread_count(args.workers)
    with atomic_outputs(wanted, [], args.overwrite) as files:
        x = burst_recording(_SECONDS, _FS, _CHANNELS).x
        fir = design_hilbert(_FS)
        ours = min(timeit.repeat(lambda: edo(x, fir=fir, workers=threads), number=1, repeat=5))
        recipe = min(timeit.repeat(lambda: reference.fft_recipe(x), number=1, repeat=3))
        found, trial = edo(x, fir=fir, workers=threads), Trial(x, _FS)
        print(
            f"Synthetic EEG with bursts: {_CHANNELS} channels, {_SECONDS // 60} min at {_FS} Hz\n"
            f"FIR envelope-derivative operator: {fir.taps.size} taps, {fir.multiplies} multiplies, "
            f"{simd()} kernels, {threads} threads\n"
            f"  speed: {1e3 * ours:.1f} ms, {x.size / ours / 1e6:.0f} million samples per second, "
            f"{recipe / ours:.0f} times SciPy's FFT recipe\n"
            f"  error against the exact operator: {100 * trial.error(found):.2f} %"
        )
        if wanted:
            from ..plot import fir_error

            part = np.s_[0, 10 * _FS : 50 * _FS]
            title = "Synthetic EEG and its envelope-derivative operator"
            figure = partial(fir_error, x[part], _FS, found[part], trial.exact[part], title=title)
            common.save_figure(figure, files[0], wanted[0])
    for path in wanted:
        print(f"wrote {path}")
    return 0


def _free_name(overwrite: bool) -> Path:
    endings = itertools.chain([""], (f"-{k}" for k in itertools.count(2)))
    names = (Path(f"eegenergy-demo{ending}.png") for ending in endings)
    return next(name for name in names if overwrite or not name.exists())
