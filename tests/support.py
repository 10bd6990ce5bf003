"""Helpers that several test files use."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np

from eegenergy.io import open_recording

ROOT = Path(__file__).parents[1]
STORED = ROOT / "tests/stored"


def assert_close(actual, expected, tolerance=1e-12):
    """Equal to a fraction of the expected peak, with NaN in the same places."""
    assert np.shape(actual) == np.shape(expected)
    peak = np.nanmax(np.abs(expected), initial=0)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * peak)


def assert_same(actual, expected):
    np.testing.assert_array_equal(actual, expected, strict=True)


def in_chunks(stream, x, sizes):
    """Feed x in chunks of these sizes, then the rest; flush; and return the pieces."""
    return [*map(stream.process, np.split(x, np.cumsum(sizes, dtype=int), -1)), stream.flush()]


def read(name, **options):
    """The recording, the samples and onset of each run, and all values."""
    with open_recording(name, **options) as recording:
        runs = [(run.samples, round(run.onset, 6)) for run in recording.runs]
        return recording, runs, np.hstack([recording.read(run) for run in recording.runs])


def run_python(code, **environment):
    return subprocess.run(
        [sys.executable, "-c", textwrap.dedent(code)],
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=300,
    )


def tone(hertz, fs, seconds, amplitude=1.0, phase=0.3):
    return amplitude * np.cos(2 * np.pi * hertz * np.arange(round(seconds * fs)) / fs + phase)


def memory_order(x):
    """The axes that are longer than 1, from the one whose elements lie closest together."""
    return sorted((k for k in range(x.ndim) if x.shape[k] > 1), key=lambda k: abs(x.strides[k]))
