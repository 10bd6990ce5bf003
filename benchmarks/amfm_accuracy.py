"""Compare the amplitude and frequency estimators on the simulation of Abutaleb and Soliman (2023).

python benchmarks/amfm_accuracy.py
"""

import numpy as np
import scipy.signal

import eegenergy as ee
from eegenergy.synthetic import modulated_tone

METHODS = ("teo", "desa1", "desa2", "hilbert", "anc", "hybrid")
SETTLED = slice(200, -50)


def scores(method, snr, frequency):
    """The SNRE, the RMS frequency error, and the share of undefined estimates."""
    for seed in range(100):
        made = modulated_tone(snr=snr, frequency=frequency, seed=seed)
        found = ee.demodulate(made.x, made.fs, method=method, band=(5, 20), smooth=0.07)
        yield (
            ee.snre(made.amplitude[SETTLED], found.amplitude[SETTLED]),
            np.sqrt(np.nanmean((found.frequency - made.frequency)[SETTLED] ** 2)),
            np.isnan(found.amplitude + found.frequency)[SETTLED].mean(),
        )


if __name__ == "__main__":
    print(f"| Frequency | SNR | `{'` | `'.join(METHODS)}` |\n|{'---|' * 8}")
    undefined = 0
    for name, frequency in (("12 Hz", 12.0), ("wandering", (1.0, 12.0, 1.0))):
        for snr in (0, 10, 20, 30):
            medians = [np.median(list(scores(m, snr, frequency)), axis=0) for m in METHODS]
            undefined = max(undefined, *(row[2] for row in medians))
            cells = " | ".join(f"{snre:.1f} / {error:.2f}" for snre, error, _ in medians)
            print(f"| {name} | {snr} dB | {cells} |")
    print(f"\nAt most {100 * undefined:.1f} % of the estimates are undefined.")
    t = np.arange(2000) / 100
    found = ee.demodulate(scipy.signal.chirp(t, 8, 20, 13), 100, band=(5, 20)).frequency
    print(
        f"Chirp from 8 to 13 Hz: {np.sqrt(np.mean((found - 8 - t / 4)[SETTLED] ** 2)):.2f} Hz RMS"
    )
