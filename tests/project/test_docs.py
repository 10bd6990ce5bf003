"""The examples in the docstrings, the README and the manual run."""

import doctest
import importlib
import inspect
import linecache
import pkgutil
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import eegenergy
import interface
from edf_files import edf_bytes
from eegenergy.cli import main
from support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]


@pytest.fixture(autouse=True)
def recordings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "recordings").mkdir()
    labels = ["F3", "F4", "C3", "C4", "Oz", "T3", "T4", "Cz", "O1", "O2"]
    for seed, name in enumerate(["recording.edf", "recordings/a.edf", "recordings/b.edf"]):
        x = eegenergy.synthetic.burst_recording(30, n_channels=len(labels), seed=seed).x
        (tmp_path / name).write_bytes(edf_bytes(2 * x, labels, fs=256))


FUNCTIONS = {
    name: thing
    for name in interface.names()
    if inspect.isfunction(thing := pkgutil.resolve_name(name))
    and "." not in thing.__qualname__
    and not re.search(r"reference|\.test_", name)
}


@pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)
def test_a_docstring_stands_alone(function):
    text = inspect.getdoc(function)
    assert re.search(r"^(Returns|Yields)\n-+\n.*^Examples\n-+\n", text, re.M | re.S)
    described = re.findall(r"\w+", " ".join(re.findall(r"^([\w, ]+) : ", text, re.M)))
    assert set(inspect.signature(function).parameters) <= set(described)


def test_docstrings():
    names = [module.name for module in pkgutil.walk_packages(eegenergy.__path__, "eegenergy.")]
    # These two show the documentation of SciPy and MNE.
    names = [name for name in names if not re.search(r"compat\.(signal|mne)$", name)]
    results = []
    for module in map(importlib.import_module, names):
        linecache.clearcache()  # or each example would check every file in it, which can be slow
        results.append(doctest.testmod(module, extraglobs={"np": np}))
    assert sum(result.attempted for result in results) > 40
    assert not any(result.failed for result in results)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page):
    text = page.read_text(encoding="utf-8")
    for target in re.findall(r"\]\(([^)#:]+)[)#]", text):
        assert (page.parent / target).exists()

    names = {}
    for language, code in re.findall(r"^```(python|sh)\n(.*?)^```", text, re.S | re.M):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        for line in re.findall(r"^eegenergy (.*)", code, re.M) if language == "sh" else ():
            words = shlex.split(line, comments=True)
            if words[0] == "run":  # it takes over its process
                Path("analysis.py").write_text("import scipy.signal")
                subprocess.run([sys.executable, "-m", "eegenergy", *words], check=True)
            else:
                assert main(words) == 0, line


def test_the_page_of_commands_is_current():
    page = runpy.run_path(str(ROOT / "scripts/commands.py"))["page"]()
    assert page == (ROOT / "docs/commands.md").read_text(encoding="utf-8")


def test_the_readme_shows_the_output_of_its_first_example(data, capsys):
    shutil.copy(data / "adult/S003R02.edf", "recording.edf")
    text = (ROOT / "README.md").read_text(encoding="utf-8")
    code, shown = re.findall(r"^```\w+\n(.*?)^```", text, re.S | re.M)[:2]
    exec(code, {})
    assert capsys.readouterr().out.split() == shown.split()
