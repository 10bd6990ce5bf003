"""The examples in the docstrings, the README and the manual run."""

import doctest
import importlib
import pkgutil
import re
import shlex
from pathlib import Path

import pytest

import eegenergy
from edf_files import edf_bytes
from eegenergy.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def test_docstrings():
    names = [module.name for module in pkgutil.walk_packages(eegenergy.__path__, "eegenergy.")]
    results = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert sum(result.attempted for result in results) > 40
    assert not any(result.failed for result in results)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch):
    text = page.read_text(encoding="utf-8")
    for target in re.findall(r"\]\(([^)#:]+)[)#]", text):
        assert (page.parent / target).exists()

    monkeypatch.chdir(tmp_path)
    (tmp_path / "recordings").mkdir()
    for seed, name in enumerate(["recording.edf", "recordings/a.edf", "recordings/b.edf"]):
        x = eegenergy.synthetic.burst_recording(30, n_channels=5, seed=seed).x
        (tmp_path / name).write_bytes(edf_bytes(2 * x, ["F3", "F4", "C3", "C4", "Oz"], fs=256))
    names = {}
    for language, code in re.findall(r"^```(python|sh)\n(.*?)^```", text, re.S | re.M):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        for line in re.findall(r"^eegenergy (.*)", code, re.M) * (language == "sh"):
            assert main(shlex.split(line, comments=True)) == 0, line
