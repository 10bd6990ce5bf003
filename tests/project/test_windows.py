"""What Windows does in its own way. `scripts/windows` runs the whole suite there, under Wine."""

import sys

import pytest

from edf_files import edf_bytes
from eegenergy.synthetic import burst_recording
from support import run_python


def command(folder, words, first=""):
    (folder / "a.edf").write_bytes(edf_bytes(burst_recording(20).x, ["C3"], fs=256))
    code = f"""
        import os
        from eegenergy.cli import main
        os.chdir({str(folder)!a})
        {first}
        raise SystemExit(main({words.split()!a}))
    """
    return run_python(code, PYTHONIOENCODING="ascii")


def test_a_pattern_and_a_console_without_the_letters(tmp_path):
    done = command(tmp_path, "energy *.edf -o 脳波.csv")
    assert done.returncode == 0, done.stderr
    assert "wrote ??.csv" in done.stdout
    assert (tmp_path / "脳波.csv").exists()


@pytest.mark.skipif(sys.platform != "win32", reason="other systems replace a file that is open")
def test_a_result_that_a_spreadsheet_holds_is_left_whole(tmp_path):
    assert command(tmp_path, "energy a.edf -o e.csv").returncode == 0
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    done = command(tmp_path, "energy a.edf -o e.csv --rate 1 --overwrite", "held = open('e.csv')")
    assert done.returncode == 1
    assert "e.csv" in done.stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
