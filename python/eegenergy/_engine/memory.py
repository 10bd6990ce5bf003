"""Buffers that are used again, and how much memory the machine has left."""

import contextlib
import ctypes
import math
import os
import re
import sys
import weakref
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from .checks import Array

_WORTH_KEEPING = 1 << 18  # bytes; the allocator itself reuses smaller blocks
_MOST_KEPT = 96 << 20  # bytes

# By size. Only single operations on lists are used, so threads and forks need no lock.
_spare: dict[int, list[Array]] = {1 << power: [] for power in range(18, 26)}


def reused(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """As `np.empty`, for one block of many. The system is slow to clear fresh pages.

    The memory is offered again once no view of the array is left.
    """
    count = math.prod(shape)
    needed = count * np.dtype(dtype).itemsize
    size = 1 << max(needed - 1, 0).bit_length()
    if needed < _WORTH_KEEPING or size not in _spare:
        return np.empty(shape, dtype)
    try:
        memory = _spare[size].pop()
    except IndexError:
        memory = np.empty(size, np.uint8)
    # Views keep `flat` alive, since NumPy does not look through a memoryview for their owner.
    flat: Array = np.frombuffer(memory.data, dtype, count)
    weakref.finalize(flat, _keep, memory).atexit = False
    return flat.reshape(shape)


def _keep(memory: Array) -> None:
    if memory.size + sum(size * len(kept) for size, kept in _spare.items()) > _MOST_KEPT:
        for size in _spare.keys() - {memory.size}:  # those are left from other work
            _spare[size].clear()
    if memory.size * (len(_spare[memory.size]) + 1) <= _MOST_KEPT:
        _spare[memory.size].append(memory)


def available_bytes() -> float:
    """What can be allocated without swapping, as far as the system says."""
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX, which starts with its own size
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return float(status[2])
    limits = [math.inf]
    with contextlib.suppress(AttributeError, ValueError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for name, pattern, unit in (
        ("/proc/meminfo", r"MemAvailable:\s*(\d+)", 1024),
        ("/sys/fs/cgroup/memory.max", r"(\d+)", 1),
        ("/sys/fs/cgroup/memory/memory.limit_in_bytes", r"(\d+)", 1),
    ):
        with contextlib.suppress(OSError):
            if found := re.search(pattern, Path(name).read_text("ascii")):
                limits.append(int(found[1]) * unit)
    return float(min(limits))
