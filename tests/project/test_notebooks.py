"""The library as it looks from a notebook."""

import inspect
import pkgutil

import mne
import numpy as np
import pytest

import eegenergy as ee
import interface
from support import run_python


def test_a_figure_shows_in_a_real_kernel(tmp_path, monkeypatch):
    import nbclient  # here, so that the other tests run under Wine
    import nbformat

    monkeypatch.delenv("MPLBACKEND")
    code = "import eegenergy as ee\nee.plot.imfs(ee.emd(ee.synthetic.modulated_tone(2).x), 100)"
    book = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
    nbclient.execute(book, cwd=tmp_path, kernel_name="python3")
    assert book.cells[0].outputs[-1].data["image/png"].startswith("iVBORw0K")


def test_submodules_are_imported_at_their_first_use():
    done = run_python(
        """
        import sys, eegenergy as ee
        assert not {"mne", "matplotlib", "eegenergy.io", "pandas"} & set(sys.modules)
        ee.io.open_recording, ee.plot.bursts, ee.mne.energy
        """
    )
    assert done.returncode == 0, done.stderr


def test_an_mne_object_is_sent_to_its_module():
    raw = mne.io.RawArray(np.ones((1, 99)), mne.create_info(1, 100), verbose="error")
    with pytest.raises(TypeError, match=r"use eegenergy\.mne"):
        ee.edo(raw)


def test_results_have_short_reprs():
    made = ee.synthetic.burst_recording(24, 128, 6)
    bursts, modes = ee.detect_bursts(made.x, 128, artefacts=True), ee.emd(made.x[0, :200])
    tradeoff = ee.tradeoff(made.x[0], 128, methods=["eeg"])
    rhythm = ee.rhythm_tradeoff(made.x[0], 128, "alpha", delays=[0])
    results = [made, bursts, bursts.missing, bursts.artefacts, bursts.summary(2), modes]
    results += [ee.hilbert_spectrum(modes, 128), ee.demodulate(made.x[:, :150], 128)]
    results += [ee.dynamic_memd_energy(made.x[:2, :512], 128), tradeoff, rhythm]
    assert max(len(repr(result)) for result in results) < 400
    assert tradeoff.to_frame().error.tolist() == [row.error for row in tradeoff.rows]
    assert rhythm.to_frame().method.tolist() == ["rhythm", "fitted", "two filters"]


def test_signatures_are_short():
    things = {name: pkgutil.resolve_name(name) for name in interface.names()}
    sizes = {n: len(str(inspect.signature(f))) for n, f in things.items() if inspect.isfunction(f)}
    assert {name: size for name, size in sizes.items() if size > 660} == {}
