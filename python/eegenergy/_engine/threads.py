"""How many threads a call may use."""

import os
import sys

from .checks import integer

MAX_THREADS = 256


def thread_count(workers: int | None) -> int:
    if workers is not None:
        return min(integer(workers, "workers", 1, sys.maxsize), MAX_THREADS)
    if _in_dask_task():
        return 1
    if hasattr(os, "sched_getaffinity"):
        return min(len(os.sched_getaffinity(0)), MAX_THREADS)
    return min(os.cpu_count() or 1, MAX_THREADS)


def _in_dask_task() -> bool:
    """A Dask worker already runs one task on each of its cores."""
    get_worker = getattr(sys.modules.get("distributed"), "get_worker", None)
    try:
        return get_worker is not None and get_worker() is not None
    except ValueError:
        return False
