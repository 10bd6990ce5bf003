"""Reading a table of text, and the costs that must not grow with the input."""

import os
import warnings

import numpy as np
import pandas as pd
import polars
import pyarrow.csv
import pytest

import peak_memory
from eegenergy.io import open_recording
from fft_peers import quickest
from test_long_recordings import write_recording


@pytest.mark.parametrize("kind", ["plain", "empty marker column", "17 digits"])
@pytest.mark.parametrize("cores", [2, 1], indirect=True)
def test_text_over_the_fastest_parser(compare, report, tmp_path, x, kind, cores):
    values = 20 * x[:8, :500_000].T
    table = pd.DataFrame(values if kind == "17 digits" else values.round(3)).add_prefix("E")
    table.insert(0, "time", (np.arange(len(table)) / 256).round(3))
    if "marker" in kind:
        table["marker"] = ""
    table.to_csv(path := tmp_path / "a.csv", index=False)

    def ours():
        with warnings.catch_warnings(action="ignore"), open_recording(path) as recording:
            return recording.read()

    np.testing.assert_array_equal(ours(), table.iloc[:, 1:9].T)
    pyarrow.set_cpu_count(len(os.sched_getaffinity(0)))
    peers = {
        "pandas": lambda: pd.read_csv(path),
        "PyArrow": lambda: pyarrow.csv.read_csv(path),
        "Polars": lambda: polars.read_csv(path),
    }
    name = quickest(peers)
    report(name)
    compare(ours, peers[name], rounds=7)


def test_a_rerun_of_400_files(report, tmp_path, x):
    (tmp_path / "in").mkdir()
    for k in range(400):
        np.save(tmp_path / f"in/{k}.npy", 20 * x[0, k : k + 2560])
    words = "bursts", tmp_path / "in", "-o", tmp_path / "out", "--fs", 256, "--unit", "uV"
    first, again = (peak_memory.command(*words, "--overwrite")[0] for _ in range(2))
    report(f"{again:.1f} s against {first:.1f} s the first time")


def test_memory_of_amfm(report, tmp_path):
    write_recording(tmp_path / "a.edf", 1, seconds=400, fs=1000, channels=32)
    seconds, peak = peak_memory.command("amfm", tmp_path / "a.edf", "-o", tmp_path / "a.npy")
    report(f"{peak:.0f} MB and {seconds:.1f} s for 26 MB of 32 channels at 1000 Hz")
