"""Series of samples as arrays or tables, written block by block."""

import math
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import BinaryIO

import numpy as np

from ..._engine.checks import Array
from ..base.source import Run, read_bytes, scratch_file
from .description import fingerprint
from .tables import DELIMITERS, as_text, write_rows

_CELLS_AT_ONCE = 1 << 18
_PROBES = 16  # along each axis. Stored results rely on this number
_WORTH_A_THREAD, _SYNC_EVERY = 1 << 18, 1 << 26  # bytes


def probed(rows: int, length: int) -> tuple[list[int], Array]:
    """The few rows and times whose values tie an array to its description."""
    spread = (np.unique(np.linspace(0, n - 1, _PROBES).astype(np.int64)) for n in (rows, length))
    return next(spread).tolist(), next(spread)


class SeriesWriter:
    """Writes rows of samples: to a float32 .npy, or to a table with a time column.

    Each row comes in order of time, but the rows may come one group after another. A table is
    therefore gathered in a temporary file first.
    """

    def __init__(
        self,
        file: BinaryIO,
        suffix: str,
        shape: tuple[int, ...],
        columns: Sequence[str],
        runs: Sequence[Run],
        threaded: bool,
    ) -> None:
        """A table may have more `columns` than `shape` has rows."""
        self._file, self._runs, self._length = file, runs, runs[-1].stop
        self._shape, self._columns, self._threaded = shape, columns, threaded
        self._delimiter = DELIMITERS.get(suffix.lower())
        self._written = [0] * (len(columns) if self._delimiter else math.prod(shape))
        self._store, self._dtype = file, np.dtype("<f8" if self._delimiter else "<f4")
        if self._delimiter:
            self._store = scratch_file()
        else:
            header = {"descr": "<f4", "fortran_order": False, "shape": (*shape, self._length)}
            np.lib.format.write_array_header_1_0(file, header)
        self._offset = self._store.tell()
        # A block is written, and earlier ones reach the disk, while the next is computed.
        self._threads = ThreadPoolExecutor(2)
        self._writing = self._syncing = self._threads.submit(lambda: None)
        self._unsynced = 0
        rows, self._probed_times = probed(math.prod(shape), self._length)
        self._probes = {row: np.zeros(len(self._probed_times), "<f4") for row in rows}

    def checksum(self) -> dict[str, str]:
        """What a description says of a finished array."""
        probes = np.array(list(self._probes.values()))
        return {} if self._delimiter else {"checksum": fingerprint(probes)}

    def _place(self, row: int, sample: int) -> int:
        return self._offset + self._dtype.itemsize * (row * self._length + sample)

    def write(self, rows: Sequence[int], block: Array) -> None:
        """Append (..., time) samples to these rows. The caller must not change them later."""
        self._writing.result()
        self._unsynced += block.nbytes
        if self._unsynced > _SYNC_EVERY and self._syncing.done() and not self._delimiter:
            self._syncing.result()
            self._syncing, self._unsynced = self._threads.submit(os.fsync, self._file.fileno()), 0
        if block.nbytes < _WORTH_A_THREAD or not self._threaded:
            self._write(rows, block)
        else:
            self._writing = self._threads.submit(self._write, rows, block)

    def _write(self, rows: Sequence[int], block: Array) -> None:
        for row, values in zip(rows, block.reshape(len(rows), block.shape[-1]), strict=True):
            if row >= len(self._written):
                continue
            self._store.seek(self._place(row, self._written[row]))
            self._store.write((stored := np.ascontiguousarray(values, self._dtype)).data)
            if row in self._probes and not self._delimiter:
                places = self._probed_times - self._written[row]
                here = (places >= 0) & (places < len(stored))
                self._probes[row][here] = stored[places[here]]
            self._written[row] += len(values)

    def finish(self, fs: float) -> Array | None:
        """For a table, returns its values, mapped from the temporary file."""
        self._writing.result()
        self._syncing.result()
        if set(self._written) != {self._length}:
            raise RuntimeError(f"wrote {min(self._written)} samples of {self._length}")
        if not self._delimiter:
            return None
        columns = self._columns
        self._store.flush()
        write_rows(self._file, [["time", *map(as_text, columns)]], self._delimiter)
        step, digits = max(_CELLS_AT_ONCE // len(columns), 64), ["%.12g"] + ["%.9g"] * len(columns)
        for run in self._runs:
            for start in range(run.start, run.stop, step):
                count = min(step, run.stop - start)
                table = [run.onset + (start - run.start + np.arange(count)) / fs]
                for row in range(len(columns)):
                    raw = read_bytes(
                        self._store, self._place(row, start), self._dtype.itemsize * count
                    )
                    table.append(raw.view(self._dtype))
                np.savetxt(self._file, np.transpose(table), digits, self._delimiter)
        return np.memmap(self._store, self._dtype, "r", shape=(*self._shape, self._length))

    def close(self) -> None:
        self._threads.shutdown()
        if self._delimiter:
            self._store.close()
