"""How time stamps go wrong. Files (`clock`) and live streams (`live.timeline`) share this model.

An amplifier takes samples at a steady period, which may differ from the nominal one by a few per
cent. A stamp's *lateness* is its distance from that steady line. Some lateness passes:

- stamps are rounded to the clock's tick, and jitter;
- samples travel in packets, and all get the time at which their packet arrived;
- the computer stalls, and then catches up;
- a stray stamp is plain wrong.

Only missing time, a loss or a pause, makes lateness that **lasts**. Jitter moves the lateness both
ways and a loss only up, so the falls show how large a rise must be to count.
"""

import numpy as np

# In samples. It lies between half a sample, which rounding reaches, and one lost sample.
SMALLEST_LOSS = 0.6
# A rise counts if it is this many times the largest fall. With less, jitter alone is now and then
# taken for a loss in the tests' generated clocks.
RISE_OVER_FALL = 2.4
# Seconds. Some headsets send a packet only once a second; a longer silence is a pause.
LONGEST_PACKET = 1.5

USUAL_RATES = np.concatenate(
    [
        [100, 125, 128, 160, 200, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 1200, 2000, 2048],
        [2400, 2500, 4000, 4096, 4800, 5000, 8000, 8192, 10_000, 16_000, 16_384, 20_000, 25_000],
    ]
)


def is_usual(fs: float, within: float = 1e-3) -> bool:
    """Whether EEG amplifiers commonly run at this rate."""
    return bool((abs(fs / USUAL_RATES - 1) < within).any())
