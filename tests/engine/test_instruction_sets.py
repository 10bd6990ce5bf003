"""The tests marked `kernels` run again on every other instruction set that this machine has."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from eegenergy import _core
from support import run_python


@pytest.mark.other_kernels
@pytest.mark.parametrize("name", [n for n in _core.supported_simd() if n != _core.simd()])
def test_kernels(name):
    chosen = run_python("import eegenergy; print(eegenergy.simd())", EEGENERGY_SIMD=name)
    assert chosen.stdout.strip() == name
    result = subprocess.run(
        [sys.executable, "-m", "pytest", "-qx", "-m", "kernels", str(Path(__file__).parents[1])],
        env=os.environ | {"EEGENERGY_SIMD": name},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stdout[-4000:]


def test_an_unknown_set_is_an_error_and_no_fallback():
    result = run_python("import eegenergy; eegenergy.teager([1.0])", EEGENERGY_SIMD="mmx")
    assert "ValueError: EEGENERGY_SIMD must be one of baseline" in result.stderr
