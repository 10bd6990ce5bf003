"""Track the amplitude and the frequency in each band."""

import re
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._engine.checks import Array
from .._engine.drive import Chunked
from ..amfm.estimators import METHODS, Demodulator
from ..bands import BANDS, band_edges
from ..fir.design import design_hilbert
from ..io.recording import Recording
from ..io.source import Run
from ..io.trend import Trend
from . import common
from .messages import note
from .series import Picture, Series, write_series

Bands = dict[str, tuple[float, float]]

_HILBERT_LATENCY = 2.0  # s; long enough for the delta band
_BLOCK = 1 << 19  # input values, times bands


def add_arguments(parser: common.Parser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")
    common.add_output(parser, ".npy, .csv or .tsv; a JSON description goes beside it")
    common.add_reading(parser)
    parser.add_argument("--method", choices=METHODS, default="hybrid")
    parser.add_argument(
        "--band",
        nargs="+",
        action="extend",
        help=f"{', '.join(BANDS)}, or LO HI in Hz; may be repeated (default: all the named ones)",
    )
    parser.add_argument("--smooth", type=float, metavar="S", help="moving average")
    parser.add_argument("--adapt", type=float, metavar="S", help="the tracker's time constant")
    common.add_common(parser)


def run(args: common.Arguments) -> int:
    wanted = common.pictures(args.plot)
    with common.open_chosen(args.file, args) as recording:
        bands, labels = _bands(args.band, recording.fs), recording.labels
        engines = _engines(args.method, len(labels), recording.fs, bands, args)
        comparison = _Comparison(recording, bands, args) if wanted else None

        def compute(run: Run, blocks: Iterable[Array]) -> Iterator[Array]:
            if comparison:
                blocks = comparison.beside(run, blocks)
            return _in_step(engines, blocks)

        parameters = {"method": args.method, "smooth": args.smooth, "adapt": args.adapt}
        quantities = ["amplitude", "frequency"]
        series = Series(
            compute=compute,
            length=lambda run: run.samples,
            fs=recording.fs,
            shape=(2, len(bands), len(labels)),
            columns=[f"{c} {b} {q}" for q in quantities for b in bands for c in labels],
            units=common.derived_units(recording, ""),
            about={
                "command": "amfm",
                "axes": ["quantity", "band", "channel", "time"],
                "quantities": quantities,
                "bands": bands,
                "parameters": parameters,
            },
            block=max(_BLOCK // len(bands) // len(labels), 256),
        )
        picture = comparison.picture() if comparison else None
        write_series(recording, series, args.output, args.overwrite, picture)
    print(f"wrote {args.output}: {args.method} in {', '.join(bands)} for {len(labels)} channels")
    return 0


def _bands(words: list[str] | None, fs: float) -> Bands:
    if words is None:
        fitting = {name: edges for name, edges in BANDS.items() if edges[1] <= fs / 2}
        if not fitting:
            raise ValueError(f"no named band lies below {fs / 2:g} Hz; give --band LO HI")
        if beyond := [name for name in BANDS if name not in fitting]:
            note(f"left out {', '.join(beyond)} (beyond the Nyquist frequency, {fs / 2:g} Hz)")
        return fitting
    bands: Bands = {}
    rest = re.split(r"[,\s]+|(?<=\d)-", " ".join(words).strip(", ").lower())
    while rest:
        if rest[0][:1].isalpha():
            name = rest.pop(0)
            bands[name] = band_edges(name, fs)
            continue
        try:
            low, high = float(rest.pop(0)), float(rest.pop(0))
        except (ValueError, IndexError):
            raise ValueError(
                f"--band takes names or LO HI pairs, got {' '.join(words)!r}"
            ) from None
        bands[f"{low:g}-{high:g} Hz"] = band_edges((low, high), fs)
    return bands


def _engines(
    method: str, channels: int, fs: float, bands: Bands, args: common.Arguments
) -> list[Chunked]:
    engines = []
    for band in bands.values():
        fir = (
            design_hilbert(fs, latency=_HILBERT_LATENCY, band=band) if method == "hilbert" else None
        )
        recipe = Demodulator.checked(method, fs, band, args.smooth, fir, args.adapt).recipe(True)
        engines.append(Chunked(recipe, channels, dtype=np.dtype(np.float32), workers=args.workers))
    return engines


class _Aligner:
    """Stacks the bands' outputs, which have different delays, as (2, band, channel, time)."""

    def __init__(self) -> None:
        self._held: list[Array] = []

    def __call__(self, outputs: list[Array]) -> Array:
        if self._held:
            outputs = [np.concatenate(pair, -1) for pair in zip(self._held, outputs, strict=True)]
        ready = min(out.shape[-1] for out in outputs)
        self._held = [out[..., ready:] for out in outputs]
        return np.stack([out[..., :ready] for out in outputs], axis=1)


def _in_step(engines: list[Chunked], blocks: Iterable[Array]) -> Iterator[Array]:
    align = _Aligner()
    for block in blocks:
        yield align([engine.process(block) for engine in engines])
    yield align([engine.flush() for engine in engines])


class _Comparison:
    """The picture: the first channel by the chosen method, beside the paper's Teager baseline."""

    def __init__(self, recording: Recording, bands: Bands, args: common.Arguments) -> None:
        self._recording, self._args = recording, args
        self._baseline = _engines("teo", 1, recording.fs, bands, args)
        trend = partial(Trend, 2, recording.duration, recording.fs)
        self._trends = {band: {args.method: trend(), "teo": trend()} for band in bands}

    def _add(self, method: str, block: Array, onset: float, fs: float) -> None:
        for index, trends in enumerate(self._trends.values()):
            trends[method](block[:, index, 0], onset, fs)

    def beside(self, run: Run, blocks: Iterable[Array]) -> Iterator[Array]:
        """Pass the blocks on, and run the baseline on them."""
        fs, align, done = self._recording.fs, _Aligner(), 0
        for block in blocks:
            ready = align([engine.process(block[:1]) for engine in self._baseline])
            self._add("teo", ready, run.onset + done / fs, fs)
            done += ready.shape[-1]
            yield block
        self._add("teo", align([e.flush() for e in self._baseline]), run.onset + done / fs, fs)

    def picture(self) -> Picture:
        def draw() -> Any:
            from ..plot import amplitude_frequency

            title = f"{self._args.file.name}: {self._recording.labels[0]}"
            return amplitude_frequency(self._trends, title=title, unit=self._recording.units[0])

        return Picture(self._args.plot, draw, on_series=partial(self._add, self._args.method))
