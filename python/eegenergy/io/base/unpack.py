"""Compressed input, and the limits on what it may unpack to."""

import gzip
import zlib
from typing import BinaryIO

from .source import scratch_file

MAX_UNPACKED = 1 << 37  # bytes on the disk
MAX_IN_MEMORY = 1 << 32  # for the containers that a library loads whole
MAX_RATIO = 200  # beyond the first _FREE bytes; EEG packs by ten or so
_FREE = 1 << 28


def check_size(unpacked: int, packed: int, limit: int = MAX_UNPACKED) -> None:
    if unpacked > limit:
        raise ValueError(f"the data are larger than {limit >> 30} GiB, the limit for this format")
    if unpacked > max(_FREE, MAX_RATIO * packed):
        raise ValueError(
            f"the data unpack to over {_FREE >> 20} MiB and {MAX_RATIO} times their size, "
            "which is implausible for a recording"
        )


def unpacked(packed: BinaryIO) -> BinaryIO:
    """A temporary file with the content of a gzip file."""
    file = scratch_file()
    try:
        with gzip.GzipFile(fileobj=packed) as stream:
            while piece := stream.read(1 << 20):
                file.write(piece)
                check_size(file.tell(), packed.tell())
        file.seek(0)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        file.close()
        raise ValueError(f"the compressed data are damaged or cut short ({error})") from None
    except BaseException:
        file.close()
        raise
    return file
