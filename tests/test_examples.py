"""The scripts in examples/ run, and print what they should."""

import csv
import re
import subprocess
import sys
from pathlib import Path

import pytest

import confined
import eegenergy as ee
from edf_files import edf_bytes
from support import tone

EXAMPLES = Path(__file__).parents[1] / "examples"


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
