"""The stages on Dask arrays, with time as the last axis. Dask is imported only once one comes."""

import bisect
import math
import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from .. import _core
from . import checks, drive
from .checks import Array, ceil_div
from .exact import NAN_ADVICE, Piece, Transform

Index = tuple[int, ...]
# Spans of samples, each with a function of them; a function of all their results; its outputs.
Gathering = tuple[Sequence[tuple[drive.Span, Callable[..., Array]]], Callable[..., Array], int]


def is_lazy(x: object) -> bool:
    return hasattr(x, "__dask_graph__") and hasattr(x, "map_overlap")


def require_known_chunks(x: Any) -> None:
    if np.isnan(x.shape).any():
        raise ValueError(
            f"x must have known chunk sizes when time is cut into chunks, got shape {x.shape}; "
            "call x.compute_chunk_sizes()"
        )


def with_time_last(x: Any, axis: int, out: Array | None) -> tuple[Any, int]:
    """Check the arguments of an array function; return `x` with time last, and its time axis."""
    if out is not None:
        raise ValueError("out must be None for a Dask array, whose result is lazy")
    checks.real_array(np.empty((0,) * x.ndim, x.dtype))
    axis = checks.axis_index(axis, x.ndim)
    x = moved(_as_graph(x), [axis], [-1])
    if x.numblocks[-1] > 1:
        require_known_chunks(x)
    return x, axis


def moved(x: Any, source: Sequence[int], destination: Sequence[int]) -> Any:
    """`np.moveaxis`, which Dask lacks under query planning."""
    order = np.moveaxis(np.empty(range(x.ndim)), source, destination).shape
    return x.transpose(order)


def _is_expression(x: Any) -> bool:
    return hasattr(x, "expr")


def _as_graph(x: Any) -> Any:
    """Under Dask's query planning an array is an expression, to which no tasks can be added."""
    if not _is_expression(x):
        return x
    from dask.array.core import Array as Lazy

    x = x.optimize()
    return Lazy(x.__dask_graph__(), x.name, x.chunks, meta=np.empty((0,) * x.ndim, x.dtype))


def like(given: Any, result: Any) -> Any:
    """The result as the kind of Dask array that was given."""
    if not _is_expression(given):
        return result
    from_graph = given.__dask_postpersist__()[0]
    keys = [(result.name, *at) for at in np.ndindex(result.numblocks)]
    meta = np.empty((0,) * result.ndim, result.dtype)
    return from_graph(dict(result.dask), meta, result.chunks, keys, "eegenergy")


def padded(x: Any, axis: int, samples: int) -> Any:
    """With so many zeros appended."""
    import dask.array

    chunks = (*x.chunks[:axis], (samples,), *x.chunks[axis + 1 :])
    zeros = dask.array.zeros(tuple(map(sum, chunks)), dtype=x.dtype, chunks=chunks)
    return dask.array.concatenate([x, zeros], axis)


def in_context(
    function: Callable[[Array, int, int], Array],
    x: Any,
    reach: int,
    decim: int,
    added: tuple[int, ...],
    dtype: Any,
) -> Any:
    """Apply `function(context, first, samples)`, which gives (..., *added, time) outputs."""
    edges = []
    if x.numblocks[-1] > 1 and (reach or decim > 1):
        x = _on_grid(x, Fraction(decim), reach // decim + 1)
        edges = [_edge(x, np.s_[: reach + 1]), _edge(x, np.s_[-reach - 1 :])]

    def task(at: Index) -> tuple[Any, ...]:
        chunk = (*at[: x.ndim - 1], at[-1])
        before = _key(edges[1], chunk, -1) if edges and at[-1] > 0 else None
        after = _key(edges[0], chunk, 1) if edges and at[-1] + 1 < x.numblocks[-1] else None
        return partial(_in_context, function), before, _key(x, chunk), after

    in_time = tuple(ceil_div(size, decim) for size in x.chunks[-1])
    chunks = (*x.chunks[:-1], *((size,) for size in added), in_time)
    return _build("computed", task, [x, *edges], chunks, dtype)


def _in_context(
    function: Callable[[Array, int, int], Array],
    before: Array | None,
    x: Array,
    after: Array | None,
) -> Array:
    parts = [checks.real_array(part) for part in (before, x, after) if part is not None]
    first = 0 if before is None else before.shape[-1]
    context = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)
    return function(context, first, x.shape[-1])


def over_spans(
    x: Any, work: Sequence[Gathering], added: tuple[int, ...], dtype: np.dtype[Any]
) -> Any:
    """A chunk of (..., *added, time) outputs for each piece of work."""
    edges = [0, *accumulate(x.chunks[-1])]
    steps = [step for own, _, _ in work for step in own]
    firsts = [0, *accumulate(len(own) for own, _, _ in work)]

    def of_span(at: Index) -> tuple[Any, ...]:
        (start, stop), function = steps[at[-1]]
        first = min(bisect.bisect_right(edges, start), len(edges) - 1) - 1
        chunks = range(first, max(bisect.bisect_left(edges, stop), first + 1))
        cuts = [slice(max(start - edges[k], 0), stop - edges[k]) for k in chunks]
        return partial(_of_span, function, cuts), [_key(x, (*at[:-1], k)) for k in chunks]

    def gathered(at: Index) -> tuple[Any, ...]:
        own = range(firsts[at[-1]], firsts[at[-1] + 1])
        return work[at[-1]][1], [_key(parts, (*at[: x.ndim - 1], k)) for k in own]

    parts = _build("spans", of_span, [x], (*x.chunks[:-1], (1,) * len(steps)), dtype)
    chunks = (*x.chunks[:-1], *((size,) for size in added), tuple(n for _, _, n in work))
    return _build("gathered", gathered, [parts], chunks, dtype)


def _of_span(function: Callable[[Array], Array], cuts: list[slice], chunks: list[Array]) -> Array:
    parts = [checks.real_array(x)[..., cut] for x, cut in zip(chunks, cuts, strict=True)]
    return function(parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1))


def averaged(x: Any, step: Fraction) -> Any:
    """The mean of each `step` samples."""
    x = _on_grid(x, step, 1)
    starts = [0, *accumulate(x.chunks[-1])]
    sizes = tuple(len(drive.mean_edges(step, a, b)) - 1 for a, b in pairwise(starts))

    def task(at: Index) -> tuple[Any, ...]:
        return partial(_means, step, starts[at[-1]]), _key(x, at)

    return _build("rate", task, [x], (*x.chunks[:-1], sizes), x.dtype)


def _means(step: Fraction, start: int, x: Array) -> Array:
    edges = drive.mean_edges(step, start, start + x.shape[-1])
    sums = np.add.reduceat(x, edges[:-1], axis=-1, dtype=np.float64)
    return np.asarray(sums / np.diff(edges), x.dtype)


def finite(x: Any) -> Any:
    """The same array, whose chunks refuse NaN and Inf by their place in the whole."""
    starts = [[0, *accumulate(sizes)] for sizes in x.chunks]

    def task(at: Index) -> tuple[Any, ...]:
        return partial(_finite, [row[k] for row, k in zip(starts, at, strict=True)]), _key(x, at)

    return _build("finite", task, [x], x.chunks, x.dtype)


def _finite(origin: list[float], x: Array) -> Array:
    checks.require_finite(checks.real_array(x), NAN_ADVICE, origin=origin)
    return x


def filtered(x: Any, sos: Array, settle: int | None, workers: int) -> Any:
    """Filter forwards, and backwards too if `settle` is given, bit for bit as on a whole array.

    Overlapping chunks would round differently, and under an offset that shows. So the forward pass
    hands its state from chunk to chunk, and the backward pass keeps to the core's grid.
    """
    rows = sos.tolist()
    name = _name("forward", x, rows)
    steps: dict[Any, Any] = {}
    for at in np.ndindex(x.numblocks):
        state = (f"{name}-state", *at[:-1], at[-1] - 1) if at[-1] else None
        steps[(name, *at)] = partial(_forward, rows, workers), _key(x, at), state
        steps[(f"{name}-state", *at)] = operator.getitem, (name, *at), 1
    y = _build(name, lambda at: (operator.getitem, (name, *at), 0), [x], x.chunks, "f8", steps)
    if settle is None:
        return y
    y = _on_grid(y, Fraction(_core.backward_span(settle)), 1)
    return in_context(partial(_backward, rows, settle, workers), y, settle, 1, (), "f8")


def _forward(sos: Any, workers: int, x: Array, state: Array | None) -> tuple[Array, Array | None]:
    out = np.empty(x.shape)
    if not x.size:
        return out, state
    recipe = _core.Recipe()
    recipe.filter(sos)
    stream = _core.Stream(recipe, x.size // x.shape[-1], False)
    if state is not None:
        stream.restore(1, state)
    stream.process(checks.real_array(x), out, 1, workers, False)
    return out, stream.save()


def _backward(sos: Any, settle: int, workers: int, x: Array, first: int, samples: int) -> Array:
    longer = x[..., first : first + samples + settle]
    recipe, out = _core.Recipe(), np.empty(longer.shape)
    recipe.filter_backward(sos, settle)
    drive.apply(recipe, longer, out, workers)
    return out[..., :samples]


def transformed(x: Any, transform: Transform, workers: int) -> Any:
    """The exact transform in two passes. The second computes `x` again, and so need not keep it."""
    from dask.graph_manipulation import bind

    tile, margin = transform.plan.tile, transform.margin
    x = _on_grid(x, Fraction(tile), 3)  # so that a chunk holds its neighbours' margins
    count = x.numblocks[-1]
    starts = [0, *accumulate(x.chunks[-1])]
    tiles = [ceil_div(start, tile) for start in starts]

    def pieces(array: Any) -> tuple[list[Any], Callable[[Index], list[Any]]]:
        """The keys of a chunk and of its neighbours' edges, where the two ends are neighbours."""
        head, tail = _edge(array, np.s_[:margin]), _edge(array, np.s_[-margin:])
        return [array, head, tail], lambda at: [
            _key(array, at),
            _key(tail, at, -1),
            _key(head, at, 1),
        ]

    def origins(k: int) -> list[int]:
        """The first sample of each of those pieces, for chunk k."""
        end_of_previous = starts[k] if k > 0 else starts[-1]
        return [starts[k], end_of_previous - margin, starts[(k + 1) % count]]

    sources, keys = pieces(x)
    name = _name("moments", x, transform)
    steps: dict[Any, Any] = {}
    for at in np.ndindex(x.numblocks):
        k = at[-1]
        end = transform.plan.slots if k == count - 1 else tiles[k + 1]
        steps[(name, *at)] = (
            partial(_moments, transform, origins(k), tiles[k], end, workers),
            keys(at),
        )
    table = _build(
        name,
        lambda at: (partial(_fields, transform), [(name, *at[:-1], k) for k in range(count)]),
        sources,
        (*x.chunks[:-1], (1,)),
        "f8",
        steps,
    )
    sources, keys = pieces(x if _is_stored(x) else bind(x, table))

    def task(at: Index) -> tuple[Any, ...]:
        k = at[-1]
        call = partial(_evaluate, transform, origins(k), tiles[k], tiles[k + 1], workers)
        return call, keys(at), (table.name, *at[:-1], 0)

    return _build("hilbert", task, [*sources, table], x.chunks, transform.dtype)


def _placed(arrays: list[Array], origins: list[int]) -> list[Piece]:
    return [(checks.real_array(x), at) for x, at in zip(arrays, origins, strict=True)]


def _moments(
    transform: Transform, origins: list[int], begin: int, end: int, workers: int, x: list[Array]
) -> Array:
    return transform.moments(_placed(x, origins), begin, end, workers)


def _fields(transform: Transform, moments: list[Array]) -> Array:
    table = np.concatenate(moments, axis=1)
    transform.plan.spread(table)
    return table


def _evaluate(
    transform: Transform,
    origins: list[int],
    begin: int,
    end: int,
    workers: int,
    x: list[Array],
    table: Array,
) -> Array:
    return transform.evaluate(_placed(x, origins), begin, table[:, begin:end], workers)


def _is_stored(x: Any) -> bool:
    """Whether the graph starts from results on a cluster, which cannot be computed again."""
    layers = (layer for layer in x.dask.layers.values() if layer.is_materialized())
    return any(type(task).__name__ == "Future" for layer in layers for task in layer.values())


def _on_grid(x: Any, unit: Fraction, fewest: int) -> Any:
    """Move the cuts in time to multiples of `unit`, rounded up, at least `fewest` units apart."""
    cuts, length = [0], x.shape[-1]
    for cut in accumulate(x.chunks[-1][:-1]):
        cut = math.ceil(round(cut / unit) * unit)
        if min(cut - cuts[-1], length - cut) >= fewest * unit:
            cuts.append(cut)
    return x.rechunk({x.ndim - 1: tuple(np.diff([*cuts, length]).tolist())}, method="tasks")


def _edge(x: Any, part: slice) -> Any:
    """A copy of this part of each chunk, so that a neighbour need not hold the whole."""
    chunks = (*x.chunks[:-1], tuple(len(range(size)[part]) for size in x.chunks[-1]))
    name = _name("edge", x, part)
    return _build(name, lambda at: (partial(_copy, part), _key(x, at)), [x], chunks, x.dtype)


def _copy(part: slice, x: Array) -> Array:
    return x[..., part].copy()


def _key(x: Any, at: Index, later: int = 0) -> tuple[Any, ...]:
    return x.name, *at[:-1], (at[-1] + later) % x.numblocks[-1]


def _name(job: str, *inputs: object) -> str:
    from dask.base import tokenize

    return f"{job}-{tokenize(*inputs)}"


def _build(
    job: str,
    task: Callable[[Index], tuple[Any, ...]],
    inputs: list[Any],
    chunks: Any,
    dtype: Any,
    steps: dict[Any, Any] | None = None,
) -> Any:
    """A Dask array from a task for each chunk, and any steps that those need."""
    from dask.array.core import Array as Lazy
    from dask.highlevelgraph import HighLevelGraph

    tasks = {at: task(at) for at in np.ndindex(*map(len, chunks))}
    name = _name(job.partition("-")[0], job, inputs, next(iter(tasks.values())))
    layer = {(name, *at): made for at, made in tasks.items()} | (steps or {})
    graph = HighLevelGraph.from_collections(name, layer, inputs)
    return Lazy(graph, name, chunks, meta=np.empty((0,) * len(chunks), dtype))
