"""The recording among a file's variables: a known struct, or a matrix with its rate and labels."""

import itertools
import re
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..._engine.checks import Array
from ..base.names import is_time, microvolts_per, not_eeg
from ..base.source import GIVE_RATE, Column, Hints, Reason
from ..base.tabular import MAX_COLUMNS, MatrixSource, channels_in_rows
from ..base.time.runs import at_onsets, marked_spans, without
from .containers import Variables, flattened, read_mat, read_npz, texts
from .structures import Trials, structures

_RATE = re.compile(
    r"(f_?s|sf|sr|sfreq|s_?rate|rate|fsample|freq|samp\w*?_?(rate|freq\w*)|hz)", re.I
)
_LABELS = re.compile(r"label|chan|name|electrode", re.I)
_POSITIONS = re.compile(r".*(pos|loc|coord|xyz).*", re.I)
_DATA = re.compile(r"data|eeg|signals?|x|trials?|epochs|samples|raw|val", re.I)
_FAR_LARGER = 10  # times; of two matrices that differ less, either could be the recording
_OF_EPOCHS = (Reason.MARKER, Reason.CLASS_LABEL)
_AXES = ("epoch", "channel", "time")
EPOCH_LAYOUTS = tuple(",".join(order) for order in itertools.permutations(_AXES))


def open_mat(path: Path, file: BinaryIO, hints: Hints) -> "VariableSource":
    with file:
        return VariableSource(path, "MATLAB", read_mat(path, file), hints)


def open_npz(path: Path, file: BinaryIO, hints: Hints) -> "VariableSource":
    file.close()
    return VariableSource(path, "NumPy archive", read_npz(path), hints)


class VariableSource(MatrixSource):
    takes = (*MatrixSource.takes, "variable")

    def __init__(self, path: Path, kind: str, variables: Variables, hints: Hints) -> None:
        self.files, self.format = [path], kind
        known, found = list(structures(variables)), dict(flattened(variables))
        chosen = [s for s in known if hints.variable in (None, s.name, s.samples)]
        if len(chosen) > 1:
            raise _ask("the file has several recordings", ", ".join(s.name for s in chosen))
        clocks: Variables = {}
        if chosen:
            self.infer(f"the recording is the {chosen[0].owner} struct {chosen[0].name!r}")
            trials = chosen[0].read()
            self.takes = ("variable",)
        else:
            name = self._choose(found, hints.variable, [s.name for s in known])
            trials = self._trials(name, found, hints)
            if trials.fs is None:
                clocks = {k: v for k, v in found.items() if k != name and is_time(_leaf(k))}
        if len(trials.columns) > MAX_COLUMNS:
            raise ValueError(f"at most {MAX_COLUMNS} channels are read, got {len(trials.columns)}")
        if not all(_is_real(piece) and piece.size for piece in trials.pieces):
            raise ValueError("the samples must be real numbers, and no trial may be empty")
        lengths = [piece.shape[1] for piece in trials.pieces]
        self._rows = list(trials.pieces[0] if len(lengths) == 1 else np.hstack(trials.pieces))
        columns, runs = list(trials.columns), None
        for key, value in clocks.items():
            if _is_real(value) and value.size == max(value.shape, default=1) == sum(lengths):
                self._rows.append(value.ravel())
                columns.append(Column(_leaf(key)))
        if trials.fs:
            spans = marked_spans(trials.marks, trials.fs, False, self._around)
            runs = without(at_onsets(lengths, trials.onsets, trials.fs), spans, trials.fs)
        joins = np.cumsum(lengths)[:-1].tolist()
        self.describe(columns, sum(lengths), trials.fs, hints, joins, runs=runs)

    def _around(self, start: int, stop: int) -> Array:
        return self.read(range(len(self._rows)), start, stop)

    def _choose(self, found: Variables, wanted: str | None, known: list[str]) -> str:
        sizes = {name: sum(p.size for p in _pieces(value)) for name, value in found.items()}
        usable = {name: size for name, size in sizes.items() if size}
        listed = ", ".join([*known, *(f"{n} {_pieces(found[n])[0].shape}" for n in usable)])
        if wanted is not None:
            if wanted not in usable:
                raise ValueError(f"there is no matrix {wanted!r}; the file has {listed or 'none'}")
            return wanted
        if not usable:
            raise ValueError("the file has no real matrix of samples")
        named = [name for name in usable if _DATA.fullmatch(_leaf(name))]
        likely = [name for name in usable if name in named or not not_eeg(_leaf(name), "")]
        largest = max(usable.values())
        rivals = [name for name in likely if usable[name] * _FAR_LARGER > largest]
        rivals = [name for name in rivals if name in named] or rivals or list(usable)
        if len(rivals) > 1:
            raise _ask("no matrix is clearly the recording", listed)
        others = f"; --variable (variable=) chooses among {listed}" if len(usable) > 1 else ""
        self.infer(f"the samples are the variable {rivals[0]!r}{others}", tell=True)
        return rivals[0]

    def _trials(self, name: str, found: Variables, hints: Hints) -> Trials:
        pieces = _pieces(found[name])
        shape = pieces[0].shape
        labels = self._labels(found, shape)
        if len(shape) > 3 or (len(shape) == 3 and len(pieces) > 1):
            raise ValueError(f"{name} has shape {shape}, and so is neither a matrix nor epochs")
        if len(shape) == 3:
            axes = self._axes(name, shape, found, len(labels), hints.layout)
            pieces = list(pieces[0].transpose([axes.index(axis) for axis in _AXES]))
        else:
            if hints.layout is None and labels and shape[0] != shape[1]:
                in_rows, evidence = len(labels) == shape[0], "by the number of labels"
            else:
                in_rows, evidence = channels_in_rows(pieces[0], hints.layout)
            self.infer(f"each {'row' if in_rows else 'column'} is a channel ({evidence})")
            pieces = [piece if in_rows else piece.T for piece in pieces]
        if len({len(piece) for piece in pieces}) > 1:
            raise ValueError(f"the matrices in {name} differ in their number of channels")
        units = (texts(v) for k, v in found.items() if _leaf(k).lower() in ("unit", "units"))
        unit = next((u[0] for u in units if len(set(u)) == 1 and microvolts_per(u[0])), "")
        labels = labels if len(labels) == len(pieces[0]) else [""] * len(pieces[0])
        return Trials(pieces, [Column(label, unit) for label in labels], self._rate(found))

    def _axes(
        self, name: str, shape: tuple[int, ...], found: Variables, labels: int, layout: str | None
    ) -> list[str]:
        """The meaning of each axis of epochs, by the lengths of the other variables."""
        if layout in EPOCH_LAYOUTS:
            return layout.split(",")
        lengths = {"channel": labels}
        for key, value in found.items():
            size = max(value.shape, default=0) if _is_real(value) else 0
            is_vector = size in shape and size == value.size
            if is_vector and is_time(_leaf(key)):
                lengths["time"] = size
            elif is_vector and (_leaf(key).lower() == "y" or not_eeg(_leaf(key), "") in _OF_EPOCHS):
                lengths["epoch"] = size
            elif size and value.ndim == 2 and _POSITIONS.fullmatch(key) and len(value) in shape:
                lengths["channel"] = labels or len(value)
        orders = [dict(zip(o, shape, strict=True)) for o in itertools.permutations(_AXES)]
        orders = [o for o in orders if all(n in (0, o[axis]) for axis, n in lengths.items())]
        if len(orders) == 2 and not lengths.get("time"):  # time is then the far longer of two axes
            orders = [o for o, other in (orders, orders[::-1]) if o["time"] > 2 * other["time"]]
        if len(orders) != 1:
            raise ValueError(
                f"{name} has shape {shape}, and its axes cannot be identified; name them in order, "
                f"as in --layout {EPOCH_LAYOUTS[0]} (layout=)"
            )
        self.infer(f"the axes of {name} are {', '.join(orders[0])}; see --layout", tell=True)
        return list(orders[0])

    def _labels(self, found: Variables, shape: tuple[int, ...]) -> list[str]:
        for name, value in found.items():
            labels = texts(value) if _LABELS.search(_leaf(name)) else []
            if len(labels) in shape and len(set(labels)) > len(labels) / 2:
                self.infer(f"the labels are the variable {name!r}")
                return labels
        return []

    def _rate(self, found: Variables) -> float | None:
        scalars = {k: v for k, v in found.items() if _is_real(v) and v.size == 1}
        rates = {k: float(v.ravel()[0]) for k, v in scalars.items() if _RATE.fullmatch(_leaf(k))}
        listed = ", ".join(f"{name} = {fs:g}" for name, fs in rates.items())
        if len(set(rates.values())) != 1:
            if rates:
                self.no_rate = f"the file's rates disagree ({listed}); {GIVE_RATE}"
            return None
        self.infer(f"the rate is {listed}")
        return next(iter(rates.values()))


def _ask(problem: str, listed: str) -> ValueError:
    return ValueError(f"{problem}; choose with --variable (variable=) among {listed}")


def _leaf(name: str) -> str:
    return name.rpartition(".")[2]


def _is_real(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "fiu"


def _pieces(value: Any) -> list[Array]:
    """An array of samples, or a cell of those that are one recording's pieces."""
    pieces = value if isinstance(value, list) else [value]
    if not all(_is_real(piece) and piece.size > 2 for piece in pieces):
        return []
    return [np.atleast_2d(np.squeeze(piece)) for piece in pieces]
