"""How many threads a call may use, and work that runs beside the caller's."""

import functools
import itertools
import math
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextvars import ContextVar, copy_context
from pathlib import Path
from types import FrameType
from typing import TypeVar

from .checks import integer

MAX_THREADS = 256
_POLL_SECONDS = 0.2  # on Windows, Ctrl-C does not end a wait

Item = TypeVar("Item")

_stop: ContextVar[threading.Event | None] = ContextVar("stop", default=None)


def thread_count(workers: int | None) -> int:
    if workers is not None:
        return min(integer(workers, "workers", 1, sys.maxsize), MAX_THREADS)
    return min(default_threads()[0], MAX_THREADS)


def default_threads() -> tuple[int, str]:
    """The count for ``workers=None``, and what set it."""
    if own := os.environ.get("EEGENERGY_NUM_THREADS", "").strip():
        if not own.isdecimal() or int(own) < 1:
            raise ValueError(f"EEGENERGY_NUM_THREADS must be 1 or more, got {own!r}")
        return int(own), "EEGENERGY_NUM_THREADS"
    if _in_dask_task():
        return 1, "Dask, which already runs a task on each core"
    limits = [available_cores()]
    outermost = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    if outermost.isdecimal() and int(outermost) > 0:
        limits.append((int(outermost), "OMP_NUM_THREADS"))
    return min(limits, key=lambda limit: limit[0])


def available_cores() -> tuple[int, str]:
    """The cores that this process may use, and what sets that."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores, quota = len(affinity(0)) if affinity else os.cpu_count() or 1, cpu_quota()
    return (
        (quota, "the cgroup's CPU quota")
        if quota and quota < cores
        else (cores, "the available cores")
    )


@functools.cache
def cpu_quota(root: Path = Path("/")) -> int | None:
    """The cores' worth of time that this process's cgroup, and those above it, allow."""
    try:
        lines = os.fsdecode((root / "proc/self/cgroup").read_bytes()).splitlines()
    except OSError:
        return None
    quotas = []
    for _, controllers, group in (line.split(":", 2) for line in lines):
        if controllers and "cpu" not in controllers.split(","):
            continue
        # Version 1 has a tree for each set of controllers, and two files for version 2's one.
        names = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
        # The tree's name may list them in another order.
        trees = {",".join(order) for order in itertools.permutations(controllers.split(",")[:3])}
        inner = Path(group.lstrip("/"))
        for tree, level in itertools.product({controllers, *trees}, (inner, *inner.parents)):
            folder = root / "sys/fs/cgroup" / tree / level
            try:
                quota, period = b" ".join((folder / name).read_bytes() for name in names).split()
            except (OSError, ValueError):
                continue
            if quota.isdigit():  # and neither "max" nor -1
                quotas.append(math.ceil(int(quota) / int(period)))
    return min(quotas, default=None)


def _in_dask_task() -> bool:
    get_worker = getattr(sys.modules.get("distributed"), "get_worker", None)
    try:
        if get_worker is not None and get_worker() is not None:
            return True
    except ValueError:
        pass
    if "dask.local" not in sys.modules:
        return False
    in_child = getattr(sys.modules.get("multiprocessing"), "parent_process", lambda: None)()
    if threading.current_thread() is threading.main_thread() and not in_child:
        return False  # only the synchronous scheduler runs tasks here
    # Dask's local schedulers do not mark their threads, but they call every task from one place.
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_globals.get("__name__") != "dask.local":
        frame = frame.f_back
    return frame is not None


def ahead(items: Iterable[Item]) -> Iterator[Item]:
    """The same items. Another thread makes the next while the caller works on this one."""
    iterator, context = iter(items), copy_context()

    def following() -> list[Item]:
        return list(itertools.islice(iterator, 1))

    with ThreadPoolExecutor(1) as helper:
        pending = helper.submit(context.run, following)
        while made := pending.result():
            pending = helper.submit(context.run, following)
            yield made.pop()


def in_order(jobs: Sequence[Callable[[], Item]], threads: int) -> Generator[Item, None, None]:
    """Run some jobs at a time, and yield their results in order.

    If the caller gives up, as after Ctrl-C, the jobs end at their next `stop_if_asked`.
    """
    stop = threading.Event()

    def run(job: Callable[[], Item]) -> Item:
        _stop.set(stop)
        return job()

    pool = ThreadPoolExecutor(threads)
    submitted = (pool.submit(copy_context().run, run, job) for job in jobs)
    try:
        # Few jobs wait, since each result is held until those before it have been taken.
        pending = deque(itertools.islice(submitted, 2 * threads))
        while pending:
            while not wait([pending[0]], _POLL_SECONDS).done:
                pass
            pending.extend(itertools.islice(submitted, 1))
            yield pending.popleft().result()
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def stop_if_asked() -> None:
    if (stop := _stop.get()) is not None and stop.is_set():
        raise CancelledError
