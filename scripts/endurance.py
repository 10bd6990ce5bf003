"""One array of more than 2³¹ samples, and a stream fed a synthetic week. Needs 18 GB of memory."""

import resource

import numpy as np

import eegenergy as ee

FIR = ee.design_hilbert(256)


def beyond_32_bits():
    """A periodic signal must give a periodic result all the way."""
    period = np.random.default_rng(0).integers(-99, 99, 100_003).astype(np.float32)
    repeats = 2**31 // period.size + 3
    x = np.tile(period, repeats)
    out = np.empty_like(x)
    for name, operator in (
        ("Teager", ee.teager),
        ("FIR EDO", lambda v, **k: ee.edo(v, fir=FIR, **k)),
    ):
        first, middle, last = operator(np.tile(period, 3)).reshape(3, -1)
        rows = operator(x, out=out).reshape(repeats, -1)
        expected = [first, *[middle] * (repeats - 2), last]
        if not all(map(np.array_equal, rows, expected)):
            raise SystemExit(f"{name} is wrong somewhere in {x.size} samples")
        print(f"{name}: all {x.size} samples are right")


def a_week():
    """The same minute, over and over: the last must come out as an early one did."""
    minute = ee.synthetic.burst_recording(60, 256, 19).x + 5e4
    streams = {
        "energy": ee.Stream("edo", 19, fs=256, band=(0.5, 20), smooth=1.5),
        "hybrid": ee.DemodulationStream(19, 256, band="alpha", smooth=0.25),
    }
    for name, stream in streams.items():
        for count in range(7 * 24 * 60):
            latest = np.array(stream.process(minute))
            if count == 60:
                early, memory = latest, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        drift = np.nanmax(abs(latest - early)) / np.nanmax(early)
        growth = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - memory
        print(f"{name}: drift {drift:.1e} of the peak, and memory grew by {growth} KiB in a week")
        if not (drift < 1e-9 and growth < 4096):
            raise SystemExit(f"the {name} stream did not hold")


if __name__ == "__main__":
    a_week()  # first, while the peak memory is still its own
    beyond_32_bits()
