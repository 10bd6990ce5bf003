"""The scripts in examples/ run, and print what they should."""

import csv
import re
import subprocess
import sys
from pathlib import Path

import dask.array as da
import h5py
import numpy as np
import pytest
import xarray as xr
import zarr

import confined
import eegenergy as ee
from edf_files import edf_bytes
from support import assert_same, tone

EXAMPLES = Path(__file__).parents[2] / "examples"


def output(name, *arguments):
    command = [sys.executable, EXAMPLES / name, *arguments]
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout


def test_replacing_scipy():
    text = output("replace_scipy.py")
    assert float(re.search(r"SciPy: (\S+)", text)[1]) < 1e-10
    assert text.endswith("True\n")


def test_a_cohort(tmp_path):
    labels = "F3 F4 C3 C4 T3 T4 Cz O1 O2".split()
    made = ee.synthetic.burst_recording(120, n_channels=len(labels))
    for name in "ab":
        (tmp_path / f"{name}.edf").write_bytes(edf_bytes(made.x, labels, fs=256))
    rows = list(csv.DictReader(output("newborn_cohort.py", tmp_path).splitlines()))
    assert [row["recording"] for row in rows] == ["./a.edf", "./b.edf"]
    assert float(rows[0]["burst_percentage"]) == pytest.approx(100 * made.marks.mean(), abs=12)


def test_live_alpha(tmp_path):
    (tmp_path / "a.edf").write_bytes(edf_bytes(tone(10.5, 256, 9, 40)[None], ["Oz"], fs=256))
    script = EXAMPLES / "live_alpha.py"
    done = confined.run(script, tmp_path / "a.edf", "Oz", 2.5, stdout=subprocess.PIPE, check=True)
    assert float(done.stdout.splitlines()[-1].split()[1]) == pytest.approx(20, rel=0.15)


@pytest.mark.parametrize(
    ("name", "arguments", "varies"),
    [
        ("bursts", ["newborn/eeg_burst_eg.edf"], "^$"),
        ("bands", ["adult/S003R02.edf"], " ms$"),
        ("large", ["adult"], "^$"),
    ],
)
def test_a_tutorial_shows_its_script_and_its_output(
    data, tmp_path, monkeypatch, name, arguments, varies
):
    monkeypatch.chdir(tmp_path)
    page = (EXAMPLES.parent / f"docs/tutorials/{name}.md").read_text(encoding="utf-8")
    script = (EXAMPLES / f"tutorial_{name}.py").read_text(encoding="utf-8")

    def lines(text, without):
        return [
            line.rstrip() for line in text.splitlines() if line and not re.search(without, line)
        ]

    def blocks(language):
        return "".join(re.findall(rf"^```{language}\n(.*?)^```", page, re.S | re.M))

    assert lines(blocks("py"), "^$") == lines(script, '^(# %%|""")')
    printed = output(f"tutorial_{name}.py", data / arguments[0], *arguments[1:])
    assert lines(blocks("text"), varies) == lines(printed, varies)
    assert all((tmp_path / picture).exists() for picture in re.findall(r"\w+\.png(?=\))", page))


def test_the_picture_of_ensembles(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert output("ensemble_emd.py").endswith("iceemdan [0.08 0.04]\n")


def test_lazy_arrays_of_other_libraries_get_a_warning(tmp_path, rng):
    x = rng.standard_normal((2, 99))
    with h5py.File(tmp_path / "a.h5", "w") as file:
        for lazy in (file.create_dataset("x", data=x), zarr.array(x), xr.DataArray(da.asarray(x))):
            with pytest.warns(UserWarning, match="loaded whole.*dask.array.from_array"):
                assert_same(ee.edo(lazy), ee.edo(x))
    assert type(ee.edo(xr.DataArray(x))) is np.ndarray
