"""Whole commands on one and two threads, and beside the same work on an array. Synthetic EEG.

If EEGENERGY_BASELINE names the Python of another installation, its commands take turns with ours.
"""

import os
import resource
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import eegenergy as ee
import peak_memory
from eegenergy.io import open_recording
from test_long_recordings import medians, timed, write_recording
from test_many_channels import JOB, frames

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from edf_files import edf_bytes

NEONATAL = "--montage neonatal --artefacts"
JOBS = {
    "bursts": "bursts day.edf -o out.tsv",
    "artefacts": f"bursts day.edf -o out.tsv {NEONATAL}",
    "otoole": f"bursts day.edf -o out.tsv {NEONATAL} --method otoole",
    "energy": "energy day.edf -o out.npy --rate 1",
    "prepared": "energy day.edf -o out.npy --rate 1 --reference average --notch 50",
    "cohort": f"bursts cohort -o out {NEONATAL} --summary summary.csv",
    "probe": f"bands probe.dat -o out.npy {JOB}",
}
# What an installation from before version 0.4 can do in its place.
NEAREST = {"prepared": "energy day.edf -o out.npy --rate 1 --band 0.5 20"}
ON_AN_ARRAY = {
    "bursts": (None, ee.detect_bursts),
    "artefacts": ("neonatal", partial(ee.detect_bursts, artefacts=True)),
    "otoole": ("neonatal", partial(ee.detect_bursts, artefacts=True, method="otoole")),
    "energy": (None, partial(ee.energy, fir=ee.design_hilbert(256), rate=1)),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A day of 19 channels, 100 files of 20 minutes, and 5 minutes of a probe."""
    folder = tmp_path_factory.mktemp("jobs")
    write_recording(folder / "day.edf", 100)
    (folder / "cohort").mkdir()
    write_recording(first := folder / "cohort/0.edf", 1, 1200)
    for k in range(1, 100):
        first.with_stem(str(k)).write_bytes(first.read_bytes())
    (folder / "probe.dat").write_bytes(frames(25_000, 384).tobytes() * 30)
    os.sync()
    yield folder
    for path in filter(Path.is_file, list(folder.rglob("*"))):
        path.unlink()


def command(folder, words, python=sys.executable):
    line = [python, "-m", "eegenergy", *words.split(), "--overwrite"]
    return partial(
        timed, partial(subprocess.run, line, cwd=folder, capture_output=True, check=True)
    )


@pytest.mark.parametrize("job", JOBS)
def test_job(report, folder, job):
    calls = {f"{n} threads": command(folder, f"{JOBS[job]} --workers {n}") for n in (2, 1)}
    if baseline := os.environ.get("EEGENERGY_BASELINE"):
        calls["baseline"] = command(folder, NEAREST.get(job, JOBS[job]), baseline)
    seconds = dict(zip(calls, medians(*calls.values(), rounds=3), strict=True))
    if job in ON_AN_ARRAY:
        montage, function = ON_AN_ARRAY[job]
        with open_recording(folder / "day.edf", montage=montage) as recording:
            call = partial(timed, partial(function, recording.read(), 256))
        seconds["array"] = medians(call, rounds=3)[0]
    report(", ".join(f"{name} {value:.2f} s" for name, value in seconds.items()))


def test_one_worker_is_one_core(report, folder):
    def busy():
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    before, start = busy(), time.perf_counter()
    command(folder, f"{JOBS['cohort']} --workers 1")()
    report(f"{(busy() - before) / (time.perf_counter() - start):.2f} cores")


def test_memory_for_each_file_in_flight(report, folder, monkeypatch):
    monkeypatch.chdir(folder)
    words = [*JOBS["cohort"].split(), "--overwrite", "--workers"]
    one, four = (peak_memory.command(*words, count)[1] for count in (1, 4))
    report(f"{one:.0f} MB, and {(four - one) / 3:.0f} MB for each further file")


@pytest.mark.parametrize(
    "words", ["bursts --artefacts", "energy --rate 1", "bands --rate 1", "power"]
)
def test_memory_for_256_channels_at_2048_hz(report, tmp_path, words):
    write_recording(path := tmp_path / "wide.edf", 12, 10, 2048, 256)
    name, *flags = words.split()
    report(f"{peak_memory.command(name, path, '-o', tmp_path / 'out.tsv', *flags)[1]:.0f} MB")
    path.unlink()


def test_many_gaps(report, tmp_path):
    """Runs of 5 s."""
    seconds = []
    for runs in (1000, 10_000):
        x = np.tile(2 * ee.synthetic.burst_recording(500, 256, 2).x, runs // 100)
        onsets = [k + k // 5 for k in range(5 * runs)]
        (tmp_path / "gaps.edf").write_bytes(edf_bytes(x, ["F4", "C4"], fs=256, onsets=onsets))
        seconds.append(
            command(tmp_path, "bursts gaps.edf -o out.tsv --artefacts --summary s.csv")()
        )
    report("{:.1f} s for 1,000 runs, and {:.1f} s for 10,000".format(*seconds))
