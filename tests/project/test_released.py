"""A program written against a release keeps working: its names, arguments, flags and pickles."""

import importlib
import json
import pickle

import numpy as np
import pytest

import eegenergy as ee
import interface
from support import STORED, assert_close, run_python

INTERFACES = sorted(STORED.glob("interface-*.json"))
MODULES = json.loads((STORED / "modules-1.json").read_text())
# These were private: the manual never named them, and they had no public name or stored class.
for gone in "atomic edf mne_source npy text_cells text_clock text_layout".split():
    assert MODULES.pop(f"eegenergy.io.{gone}") == []


@pytest.fixture(params=INTERFACES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def test_names_and_arguments(released):
    now = interface.names()
    for name, before in released.items():
        if " " in name:
            continue
        assert name in now
        if before is None:
            continue
        today = {p: (k, kind, default) for k, (p, kind, default) in enumerate(now[name])}
        for position, (parameter, kind, default) in enumerate(before):
            place, new_kind, new_default = today.pop(parameter)
            if parameter == "min_duration" and new_default == "None":
                continue  # its default was shown as 1.0, but has always meant each method's own
            assert default in (None, new_default), (name, parameter)
            if kind == "POSITIONAL_OR_KEYWORD":
                assert (place, new_kind) == (position, kind), (name, parameter)
        assert all(d is not None or "VAR" in k for _, k, d in today.values()), name


def test_flags(released):
    now = interface.flags()
    for flag, before in released.items():
        if " " in flag and flag != "bursts --min-duration":  # as above
            assert now[flag][0] == before[0], flag
            assert set(now[flag][1]) >= set(before[1]), flag


@pytest.mark.parametrize("path", MODULES)
def test_import_paths(path):
    module = importlib.import_module(path)
    assert not [name for name in MODULES[path] if not hasattr(module, name)]


def test_pickled_results():
    found = pickle.loads((STORED / "results-1.pickle").read_bytes())
    for name, thing in found.items():
        assert type(thing).__name__ == name
        assert type(pickle.loads(pickle.dumps(thing))) is type(thing)
    bursts, made = found["Bursts"], found["BurstRecording"]
    assert isinstance(bursts, ee.Bursts)
    assert bursts.summary()["n_bursts"].tolist() == [2]
    assert bursts.mask()[0, made.marks].mean() > 0.9
    assert len(bursts.missing) == len(found["Intervals"]) == 0
    tone = found["ModulatedTone"].x
    assert_close(found["Decomposition"].imfs.sum(axis=0) + found["Decomposition"].residue, tone)
    assert_close(found["DynamicEnergy"].energy, ee.dynamic_memd_energy(tone, 100).energy, 1e-6)
    assert np.nanmedian(found["AmFm"].frequency) == pytest.approx(12, abs=0.5)
    assert "eeg" in str(found["Tradeoff"])
    assert found["TradeoffRow"] == found["Tradeoff"].rows[0]
    assert (found["OuParameters"].beta, found["Run"].samples, found["Channel"].fs) == (2, 5, 64)


def test_importing_adds_no_import_hook():
    done = run_python(
        "import sys; a = sys.meta_path[:]; import eegenergy; assert a == sys.meta_path"
    )
    assert done.returncode == 0, done.stderr
