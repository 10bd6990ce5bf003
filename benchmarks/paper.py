"""Reproduce the figures of O'Toole, Temko and Stevenson (2014).

    python benchmarks/paper.py [PNG]

The detection results need the two marked traces, found through EEGENERGY_DATA.
"""

import os
import sys
from pathlib import Path

import numpy as np
import scipy.signal
from matplotlib.figure import Figure

import eegenergy as ee
from eegenergy.compat.edo import gen_edo
from eegenergy.reference import moving_average

PUBLISHED = {  # medians over ten babies, read from the paper's Fig. 4
    ("preterm", False): [0.57, 0.57, 0.76, 0.76, 0.80, 0.70],
    ("preterm", True): [0.91, 0.91, 0.90, 0.91, 0.92, 0.87],
    ("term", False): [0.62, 0.62, 0.73, 0.73, 0.73, 0.72],
    ("term", True): [0.90, 0.90, 0.91, 0.91, 0.90, 0.91],
}


def two_tones(axes):
    n = np.arange(256)
    x = 1.3 * np.cos(n * np.pi / 8) + 3.1 * np.cos(n * np.pi / 32)
    print("Fig. 1, the least value on two tones")
    for name, energy in (("Teager", ee.teager(x)), ("EDO", ee.edo(x))):
        print(f"  {name}: {energy[1:-1].min():.3f}")
        axes.plot(n[1:-1], energy[1:-1], label=name)
    axes.axhline(0, color="black", lw=0.5)
    axes.set(title="Two tones", xlabel="sample", ylabel="energy")
    axes.legend()


def noise_bias(axes):
    noise = np.random.default_rng(0).standard_normal((10_000, 64))
    print("Fig. 2, the mean on up-sampled white noise of unit variance")
    for name, operator, factor, published in (
        ("Teager", ee.teager, 4, 0.35),
        ("EDO", ee.edo, 4, 0.35),
        ("Agarwal–Gotman", ee.agarwal_gotman, 6.33, 0.28),
    ):
        mean = operator(scipy.signal.resample(noise, round(64 * factor), axis=1)).mean(axis=0)[3:-1]
        print(f"  {name} ×{factor}: {mean.mean():.3f} (published {published})")
        axes.plot(np.linspace(0, 64, mean.size), mean, label=f"{name} ×{factor}")
    axes.set(title="Up-sampled white noise", xlabel="original sample", ylabel="mean", ylim=(0, 0.5))
    axes.legend()


def detection(folder):
    print("\nFig. 4, AUC on two 30 s excerpts recovered from a figure (published median of ten)\n")
    names = ["Teager", "A–G", "abs Teager", "abs A–G", "EDO", "x²", "`ee.edo`", "FIR, 62 ms"]
    print(f"| | {' | '.join(names)} |\n|{'---|' * (len(names) + 1)}")
    traces = {
        name: np.loadtxt(folder / f"newborn/fig3_{name}.csv", delimiter=",", skiprows=1).T[1:]
        for name in ("preterm", "term")
    }
    for (name, smoothed), published in PUBLISHED.items():
        x, marks = traces[name]
        teager, agarwal = ee.teager(x), ee.agarwal_gotman(x)
        series = [teager, agarwal, abs(teager), abs(agarwal), gen_edo(x), x * x, ee.edo(x)]
        series.append(ee.edo(x, fir=ee.design_hilbert(256, latency=0.0625)))
        cells = [f"{ee.auc(moving_average(s, 384 if smoothed else 1), marks):.3f}" for s in series]
        for k, median in enumerate(published):
            cells[k] += f" ({median:.2f})"
        print(f"| {name}{', 1.5 s mean' * smoothed} | {' | '.join(cells)} |")

    print("\nThe burst detectors against the same marks, from 1 s to 29 s\n")
    print("| Trace | Method | AUC | Sensitivity | Specificity |\n|---|---|---|---|---|")
    inner = slice(256, -256)
    for name, (x, all_marks) in traces.items():
        for method in ("palmu", "edo", "otoole"):
            score, marks = ee.burst_score(x, 256, method=method), all_marks[inner]
            auc = ee.auc(np.repeat(score, x.size // score.size)[inner], marks)
            mask = ee.detect_bursts(x, 256, method=method).mask()[inner]
            hit, false = mask[marks == 1].mean(), mask[marks == 0].mean()
            print(f"| {name} | `{method}` | {auc:.3f} | {hit:.2f} | {1 - false:.2f} |")


if __name__ == "__main__":
    figure = Figure(figsize=(11, 3.5), layout="constrained")
    left, right = figure.subplots(1, 2)
    two_tones(left)
    noise_bias(right)
    if len(sys.argv) > 1:
        figure.savefig(sys.argv[1])
    if not os.environ.get("EEGENERGY_DATA"):
        sys.exit("Fig. 4 needs the marked traces: set EEGENERGY_DATA to their folder")
    detection(Path(os.environ["EEGENERGY_DATA"]))
