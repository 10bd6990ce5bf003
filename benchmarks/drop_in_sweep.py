"""Looks for calls that take more time or memory under the patch, on one thread. Linux.

    EEGENERGY_SIMD=avx2 python benchmarks/drop_in_sweep.py [PATTERN]

It prints each call that loses, or with a pattern each that matches, and then a line for each kind.
"""

import ctypes
import itertools
import re
import sys
import time
import warnings
from functools import partial
from pathlib import Path

import mne
import numpy as np
import scipy.signal as sg

import eegenergy as ee

SLACK = 4  # MB that do not count
SHAPES = [
    (channels, samples)
    for channels in (1, 2, 3, 5, 9, 32)
    for samples in (300, 5000, 100_000, 1_500_000)
    if channels * samples < 8_000_000
]
MNE = mne.time_frequency


def calls(x):
    """Each has a kind, a setting, and the call."""
    samples = x.shape[-1]
    yield "hilbert", "", partial(sg.hilbert, x)
    yield "hilbert", "time first", partial(sg.hilbert, x.T.copy(), axis=0)
    yield "filtfilt", "", partial(sg.filtfilt, *sg.butter(4, [0.05, 0.2], "band"), x)
    yield "filtfilt", "order 1", partial(sg.filtfilt, *sg.butter(1, 0.1), x)
    for edge in (0.1, 1e-3, 3e-5):
        yield (
            "sosfiltfilt",
            edge,
            partial(sg.sosfiltfilt, sg.butter(2, edge, "high", output="sos"), x),
        )
    for taps in (n for n in (3, 9, 65, 501) if 3 * n < samples and n * x.size < 2e9):
        yield "FIR filtfilt", taps, partial(sg.filtfilt, sg.firwin(taps, 0.2), 1, x)
    for edge, copy in itertools.product((30, 1, 0.1, 0.01), (True, False)):
        if 3300 / edge < 4 * samples:
            call = partial(mne.filter.filter_data, x.copy(), 1000, edge, None, copy=copy)
            yield "filter_data", (edge, copy), call
    for window in (n for n in (64, 500, 4096, 65_536) if n <= samples):
        yield "welch", window, partial(sg.welch, x, nperseg=window)
        yield "spectrogram", window, partial(sg.spectrogram, x, nperseg=window)
    for lowest, output in itertools.product((30, 1), ("power", "avg_power", "itc")):
        if x.size < 400_000 and 5000 / lowest < samples:
            arguments = x[:, None], 1000, np.geomspace(lowest, 90, 8), 3
            yield (
                "Morlet",
                (lowest, output),
                partial(MNE.tfr_array_morlet, *arguments, output=output),
            )
            call = partial(MNE.tfr_array_multitaper, *arguments, output=output)
            yield "multitaper", (lowest, output), call


def megabytes(key):
    return int(re.search(rf"{key}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def cost(call):
    """The best time, and the peak memory."""
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    before, times = megabytes("VmRSS"), []
    while len(times) < 2 or (sum(times) < 0.05 and len(times) < 30):
        start = time.thread_time()
        call()
        times.append(time.thread_time() - start)
        if len(times) == 1:
            peak = megabytes("VmHWM") - before
    return min(times), peak


def main(pattern=None):
    warnings.simplefilter("ignore")
    mne.set_log_level("error")
    kinds = {}
    for shape in SHAPES:
        for kind, setting, call in calls(np.random.default_rng(0).standard_normal(shape)):
            if pattern and not re.search(pattern, kind):
                continue
            with ee.patch(workers=1) as patch:
                call()  # the first call also tries the stand-in out
                seconds, memory = cost(call)
            plain, plain_memory = cost(call)
            taken = any(each.taken for each in patch.report().values())
            ratios = seconds / plain, max(memory - SLACK, 0) / max(plain_memory, 1e-3)
            kinds.setdefault(kind, []).append((*ratios, taken))
            if pattern or (taken and (ratios[0] > 1 or ratios[1] > 1.15)):
                print(
                    f"{kind} {shape} {setting}: {1e3 * seconds:.2f} against {1e3 * plain:.2f} ms, "
                    f"{memory:.0f} against {plain_memory:.0f} MB{'' if taken else ', handed back'}"
                )
    for kind, rows in kinds.items():
        own = np.reshape([row[:2] for row in rows if row[2]], (-1, 2))
        back = [row[0] for row in rows if not row[2]]
        print(
            f"{kind} ({ee.simd()}): {len(own)} taken, "
            f"in at most {own[:, 0].max(initial=0):.2f} of the time "
            f"and {own[:, 1].max(initial=0):.2f} of the memory; {len(back)} handed back"
            + (f", in a median {np.median(back):.2f} of the time" if back else "")
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
