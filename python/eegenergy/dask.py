"""Many files on a Dask cluster. The operators take Dask arrays without this module."""

from collections.abc import Callable, Generator, Sequence
from typing import TypeVar

from ._engine.extras import require

_distributed = require("distributed", "dask")

_PATIENCE = 30  # seconds to wait for the scheduler, and then for a worker

Item = TypeVar("Item")
Result = TypeVar("Result")


def map_on_cluster(
    function: Callable[[Item], Result], items: Sequence[Item], scheduler: str
) -> Generator[Result | Exception, None, None]:
    """Call a function for each item on a running cluster.

    The scheduler reruns the work of a worker that dies, so `function` must be safe to repeat.
    Inside a task, eegenergy uses one thread unless it is given `workers`.

    Parameters
    ----------
    function : callable
    items : sequence
    scheduler : str
        The scheduler's address.

    Yields
    ------
    object
        In order, ``function(item)`` or the exception that it raised.

    Examples
    --------
    >>> list(map_on_cluster(abs, [-1, 2], "tcp://127.0.0.1:8786"))  # doctest: +SKIP
    [1, 2]
    """
    with _distributed.Client(scheduler, timeout=_PATIENCE, set_as_default=False) as client:
        client.wait_for_workers(1, timeout=_PATIENCE)
        pending = client.map(function, list(items), pure=False)[::-1]
        while pending:
            try:
                yield pending.pop().result()
            except Exception as error:  # also Dask's own, for a task that keeps killing workers
                yield error
