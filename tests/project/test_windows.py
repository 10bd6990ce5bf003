"""The commands and the readers, a second time under the imitated rules of Windows."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from edf_files import edf_bytes
from eegenergy.synthetic import burst_recording
from support import run_python

pytestmark = pytest.mark.posix

TESTS = Path(__file__).parents[1]
RULES = {
    "PYTHONPATH": os.pathsep.join(
        [str(TESTS / "windows"), *filter(None, [os.getenv("PYTHONPATH")])]
    ),
    "PYTHONIOENCODING": "cp1252",
    "PYTHONWARNDEFAULTENCODING": "1",  # the tests' filters make this an error within eegenergy
}


@pytest.mark.parametrize("files", ["cli/test_cli.py", "io", "bursts/test_newborn_study.py"])
def test_again(files, tmp_path):
    words = ["-qx", "-p", "windows_rules", "-m", "not posix and not slow", f"--basetemp={tmp_path}"]
    command = [sys.executable, "-m", "pytest", *words, TESTS / files]
    done = subprocess.run(command, env=os.environ | RULES, capture_output=True)
    assert done.returncode == 0, done.stdout[-4000:].decode("cp1252", "replace")


def command(folder, words, first=""):
    (folder / "a.edf").write_bytes(edf_bytes(burst_recording(20).x, ["C3"], fs=256))
    code = f"""
        import windows_rules, os
        from eegenergy.cli import main
        os.chdir({str(folder)!r})
        {first}
        raise SystemExit(main({words.split()!a}))
    """
    return run_python(code, **RULES | {"PYTHONIOENCODING": "ascii"})


def test_a_pattern_and_a_console_without_the_letters(tmp_path):
    done = command(tmp_path, "energy *.edf -o 脳波.csv")
    assert done.returncode == 0, done.stderr
    assert "wrote ??.csv" in done.stdout
    assert (tmp_path / "脳波.csv").exists()


def test_a_result_that_a_spreadsheet_holds_is_left_whole(tmp_path):
    assert command(tmp_path, "energy a.edf -o e.csv").returncode == 0
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    done = command(tmp_path, "energy a.edf -o e.csv --rate 1 --overwrite", "held = open('e.csv')")
    assert "e.csv: The file is in use" in done.stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
