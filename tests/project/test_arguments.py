"""Each optional argument, and each flag, changes the result. Other tests say whether rightly."""

import dataclasses
import inspect
import io
from pathlib import Path

import mne
import numpy as np
import pytest

import eegenergy as ee
import eegenergy.mne
from edf_files import edf_bytes
from eegenergy import plot
from eegenergy.cli import main
from eegenergy.io import open_recording, recording_bursts
from eegenergy.io.trend import Trend
from eegenergy.live import Task

pytestmark = pytest.mark.filterwarnings("ignore")

MADE = ee.synthetic.burst_recording(24, 128, 2)
X, SHORT = MADE.x.round(), MADE.x[:, :300]
X[0, 1500:] += 300
FIR, SOS = ee.design_hilbert(128, latency=0.1), ee.design_prefilter(128, (1, 20))
RAW = mne.io.RawArray(1e-6 * X, mne.create_info(["F4", "C4"], 128, "eeg"), verbose="error")
RAW.set_annotations(mne.Annotations([3], [2], ["BAD"]))

EXACT = {"fir": FIR, "wrap": False, "axis": 0}
ENERGY = {"operator": "teager", "fir": FIR, "band": "alpha", "smooth": 1, "sos": SOS}
ENERGY |= {"scale_to": 256, "zero_phase": (False, {"sos": SOS})}
ENERGY |= {"absolute": (True, {"operator": "teager"})}
BANK = {"bands": "beta", "filters": [[1j]], "output": "phase", "decim": 2, "pad": "zeros"}
BANK |= {"transition": 1}
BURSTS = {"method": "edo", "threshold": 30, "min_duration": 9, "artefacts": True}
SIFT = {"stop": "rilling", "s_number": 6, "s_tolerance": 1, "max_iterations": 1, "max_imfs": 1}
SIFT |= {"rilling": ([0.3, 3, 0.3], {"stop": "rilling"})}
NOISY = SIFT | {"trials": 3, "noise_level": 1, "seed": 1, "noise": SHORT}
AMFM = {"method": "desa1", "smooth": 0.2, "adapt": 2, "axis": 0}
# A function's arguments, and another value for each option. A tuple adds what that option needs.
CASES = {
    ee.teager: ([X], {"axis": 0}),
    ee.agarwal_gotman: ([X], {"axis": 0}),
    ee.nleo: ([X, 1, 2, 0, 3], {"axis": 0}),
    ee.edo: ([X], EXACT),
    ee.envelope: ([X], EXACT | {"squared": True}),
    ee.hilbert: ([X], EXACT | {"N": 99}),
    ee.energy: ([X, 128], ENERGY | EXACT | {"rate": 2}),
    ee.filter_hilbert: ([X, 128], BANK | {"axis": 0, "rate": 2}),
    ee.band_power: (
        [X, 128],
        {
            "bands": "beta",
            "rate": 0.1,
            "window": 2,
            "average": "median",
            "relative": True,
            "axis": 0,
        },
    ),
    ee.burst_score: ([X, 128], {"method": "edo"}),
    ee.detect_bursts: ([X, 128], BURSTS),
    ee.demodulate: (
        [SHORT, 128],
        AMFM
        | {"band": "beta", "fir": (FIR, {"method": "hilbert"})}
        | {"zero_phase": (False, {"band": "beta"})},
    ),
    ee.demodulate_bands: ([SHORT, 128], AMFM | {"bands": "beta"}),
    ee.design_hilbert: (
        [128],
        {"latency": 0.1, "memory": 2, "method": "window", "band": [2, 30], "like": X},
    ),
    ee.design_prefilter: ([128, (1, 20)], {"kind": "paper"}),
    ee.design_rhythm: ([128, "alpha"], {"delay": 0.1, "like": X, "unit_gain": True}),
    ee.emd: ([SHORT], SIFT),
    ee.memd: ([SHORT], SIFT | {"directions": 8, "s_tolerance": (1, {"directions": 2})}),
    ee.eemd: ([SHORT[0]], NOISY),
    ee.iceemdan: ([SHORT[0]], NOISY),
    ee.hilbert_spectrum: ([ee.emd(SHORT), 128], {"bins": 9, "decim": 2}),
    ee.dynamic_memd_energy: (
        [SHORT, 128],
        {"segment": 2, "band": "beta", "keep_lowest": 1, "denoised": True, "directions": 8}
        | {"stop": "rilling", "max_iterations": 1},
    ),
    ee.fit_ou: ([X[1], 128], {"lag": 0.05}),
    ee.sphere_directions: ([3], {"count": 9, "kind": "angles"}),
    ee.rhythm_tradeoff: ([X, 128, "alpha"], {"delays": [0.1]}),
    ee.shortest_latency: ([X, 128, 0.2], {"method": "window"}),
    ee.mne.energy: ([RAW], ENERGY | {"picks": "F4", "skip_bad": True}),
    ee.mne.filter_hilbert: ([RAW], BANK | {"picks": "F4", "skip_bad": True}),
    ee.mne.detect_bursts: ([RAW], BURSTS | {"picks": "F4", "skip_bad": True}),
    ee.synthetic.burst_recording: ([], {"duration": 9, "fs": 99, "n_channels": 1, "seed": 1}),
    ee.synthetic.ou_process: ([9, 99, 1, 1, 1], {"seed": 1}),
    ee.synthetic.modulated_tone: (
        [],
        {"duration": 9, "fs": 99, "amplitude": [1, 1, 1], "frequency": 9, "phase": 0, "snr": 9}
        | {"seed": 1},
    ),
}


def each_option(table):
    return pytest.mark.parametrize(
        ("f", "name"),
        [(f, name) for f, (_, options) in table.items() for name in options],
        ids=lambda p: getattr(p, "__name__", p),
    )


def value_and_needs(option):
    return option if isinstance(option, tuple) else (option, {})


def arrays_in(thing):
    if isinstance(thing, np.ndarray):
        return [thing]
    if isinstance(thing, list | tuple | dict):
        parts = thing.values() if isinstance(thing, dict) else thing
        return [array for part in parts for array in arrays_in(part)]
    return arrays_in(vars(thing)) if hasattr(thing, "__dict__") else []


def fingerprint(result):
    """Of what was computed. An option that is only stored, as a number or word, is no part."""
    if isinstance(result, mne.Annotations):
        result = result.onset, result.duration
    elif isinstance(result, ee.OuParameters):
        result = np.array([result.beta])
    elif isinstance(result, float):
        result = np.array(result)
    elif hasattr(result, "rows"):
        result = np.array([row.correlation for row in result.rows])
    elif hasattr(result, "taps"):
        result = result.taps
    arrays = arrays_in(result.get_data() if hasattr(result, "get_data") else result)
    assert arrays
    return [
        (array.shape, array.dtype, array.tobytes()) for array in arrays if array.dtype != object
    ]


@each_option(CASES)
def test_an_option_changes_the_result(f, name):
    arguments, options = CASES[f]
    value, needs = value_and_needs(options[name])
    if "noise" in options:
        needs = needs | {"seed": 0, "trials": 2}
    before = fingerprint(f(*arguments, **needs))
    assert fingerprint(f(*arguments, **needs)) == before
    assert fingerprint(f(*arguments, **needs | {name: value})) != before


@pytest.mark.parametrize("field", dataclasses.fields(ee.ArtefactRules)[:-1], ids=lambda f: f.name)
def test_each_limit_on_artefacts(field):
    x = X[0].copy()
    x[200:400], x[600:620], x[2900:2964] = 0, 9, 2000 * np.hanning(64)
    found = [
        ee.find_artefacts(x, 128, rules=ee.ArtefactRules(**{field.name: field.default * factor}))
        for factor in (1, 2)
    ]
    assert found[0].share() != found[1].share()


def test_watchers_see_the_signal_and_the_score(tmp_path):
    (tmp_path / "a.edf").write_bytes(edf_bytes(2 * X, ["F4", "C4"], fs=128))
    signal, score = [], []
    with open_recording(tmp_path / "a.edf") as recording:
        watchers = {"on_signal": signal, "on_energy": score}
        recording_bursts(
            recording, **{k: lambda *seen, to=to: to.append(seen) for k, to in watchers.items()}
        )
    for seen, expected, fs in ((signal, X, 128), (score, ee.burst_score(X, 128), 16)):
        blocks, onsets, rates = zip(*seen, strict=True)
        np.testing.assert_array_equal(np.hstack(blocks), expected)
        assert set(rates) == {fs}
        assert onsets[-1] * fs == expected.shape[1] - blocks[-1].shape[1]


STREAM = {"fir": FIR, "fs": 64, "band": "alpha", "smooth": 1, "dtype": "float32", "sos": SOS}
STREAMS = {
    ee.Stream: (
        {"operator": "edo", "n_channels": 2, "fs": 128},
        STREAM | {"absolute": (True, {"operator": "teager"})},
    ),
    ee.DemodulationStream: (
        {"n_channels": 2, "fs": 128},
        {"method": "desa1", "band": "beta", "smooth": 0.2, "adapt": 2, "dtype": "float32"}
        | {"fir": (FIR, {"method": "hilbert"})},
    ),
    ee.BurstDetector: (
        {"n_channels": 2, "fs": 128},
        {"method": "edo", "threshold": 30, "min_duration": 9},
    ),
}


@each_option(STREAMS)
def test_an_option_changes_a_stream(f, name):
    def result(**options):
        stream = f(**options)
        return fingerprint((stream.process(X), stream.flush(), getattr(stream, "bursts", None)))

    usual, options = STREAMS[f]
    value, needs = value_and_needs(options[name])
    assert result(**usual | needs) == result(**usual | needs)
    assert result(**usual | needs) != result(**usual | needs | {name: value})


@pytest.mark.parametrize("f", CASES | STREAMS, ids=lambda f: f.__name__)
def test_no_option_is_left_out_above(f):
    parameters = inspect.signature(f).parameters.values()
    optional = {p.name for p in parameters if p.default is not p.empty}
    assert optional - {"out", "workers"} == set((CASES | STREAMS)[f][1])


@pytest.mark.parametrize(
    ("usual", "change"),
    [
        ({}, {"operator": "power"}),
        ({}, {"band": "beta"}),
        ({}, {"latency": 0.25}),
        ({}, {"smooth": 0.5}),
        ({"operator": "bursts"}, {"method": "edo"}),
        ({"operator": "phase", "band": "alpha"}, {"delay": 0.1}),
        ({"operator": "envelope", "band": "alpha"}, {"unit_gain": True}),
    ],
)
def test_an_option_changes_a_live_task(usual, change):
    before, after = (Task(**options).stream(2, 128) for options in (usual, usual | change))
    assert fingerprint(before.process(X)) != fingerprint(after.process(X))


def test_the_options_of_tradeoff():
    """It measures times too, so no two results are the same."""
    options = {"latencies": [0.125, 0.25], "methods": ["remez"]}
    plain, marked = (ee.tradeoff(X, 128, marks=m, **options) for m in (None, MADE.marks))
    assert [(row.method, row.latency) for row in plain.rows] == [("remez", 16), ("remez", 32)]
    assert (plain.exact_auc, plain.rows[0].auc) == (None, None)
    assert marked.exact_auc == np.median(
        [ee.auc(row[256:-256], MADE.marks[256:-256]) for row in ee.edo(X)]
    )
    assert "AUC" in str(marked)
    assert "AUC" not in str(plain)


def picture_arguments(name):
    trend = Trend(2, 24, 128)
    trend(abs(X), 0, 128)
    makers = {
        "amplitude_frequency": lambda: [{"alpha": {"hybrid": trend}}],
        "bands": lambda: [ee.filter_hilbert(X, 128), 128],
        "bursts": lambda: [ee.detect_bursts(X, 128)],
        "compare_energy": lambda: [{"first": ee.dynamic_memd_energy(SHORT, 128)}],
        "dynamic_energy": lambda: [ee.dynamic_memd_energy(SHORT, 128)],
        "energy": lambda: [X, ee.edo(X), 128],
        "fir_error": lambda: [X[0], 128, ee.edo(X[0], fir=FIR), ee.edo(X[0])],
        "hilbert_spectrum": lambda: [ee.hilbert_spectrum(ee.emd(SHORT), 128, bins=8)],
        "imfs": lambda: [ee.emd(SHORT, max_imfs=1), 128],
        "overview": lambda: [trend, trend, ["F4", "C4"]],
        "tradeoff": lambda: [ee.rhythm_tradeoff(X, 128, "alpha", delays=[0.1])],
    }
    return makers[name]()


@pytest.mark.parametrize("name", sorted(set(plot.__all__) - {"show_operators"}))
def test_the_texts_of_a_picture(name):
    """Each would be an error if it were taken for mathematics."""
    draw, options = getattr(plot, name), {}
    for parameter in inspect.signature(draw).parameters.values():
        if isinstance(parameter.default, str):
            options[parameter.name] = f"my {parameter.name} $\\x$"
    texts = list(options.values())
    if "labels" in draw.__kwdefaults__:
        options["labels"] = ["left $\\x$", "right $\\x$"]
        texts += options["labels"]
    draw(*picture_arguments(name), **options).savefig(file := io.StringIO(), format="svg")
    assert texts
    assert [text for text in texts if text not in file.getvalue()] == []


def test_the_optional_panels_of_a_picture():
    found, usual = ee.detect_bursts(X, 128), picture_arguments("overview")
    assert len(plot.bursts(found, X).axes) == len(plot.bursts(found).axes) + 1
    with_bursts = plot.overview(*usual, bursts=found)
    assert len(with_bursts.axes) == len(plot.overview(*usual).axes) + 2  # and its colour bar


FLAGS = {
    "energy": "--operator power|--latency 0.1|--exact|--band beta|--band beta+--causal|--smooth 1|"
    "--operator teager+--absolute|--rate 2|--scale-to 64|--skip-bad|--channels C4|--exclude C4|"
    "--fs 100|--montage neonatal|--tmin 1|--tmax 9|--reference average|--notch 50",
    "bands": "--band beta|--output-type power|--decim 2|--pad zeros|--transition 1|--rate 1/3",
    "bursts": "--method edo|--threshold 30|--min-duration 9|--artefacts|--combine 1|"
    "--artefacts+--artefact-scope channel|--artefacts+--artefact-limit jump=off",
    "power": "--band beta|--rate 1/10|--window 2|--average median|--relative",
    "amfm": "--method desa1|--band beta|--smooth 0.2|--adapt 2",
    "dmemd": "--segment 2|--band beta|--keep-lowest 1|--directions 8|--stop rilling",
}


@pytest.mark.parametrize(
    ("command", "flag"), [(c, flag) for c, flags in FLAGS.items() for flag in flags.split("|")]
)
def test_a_flag_changes_the_result(tmp_path, monkeypatch, command, flag):
    monkeypatch.chdir(tmp_path)
    RAW.save("a_raw.fif", tmax=6 if command == "dmemd" else None, verbose="error")
    output, results = "a.tsv" if command == "bursts" else "a.npy", set()
    for words in (flag.rpartition("+")[0], flag.replace("+", " ")):
        assert main(f"{command} a_raw.fif -o {output} --overwrite {words}".split()) == 0
        results.add(Path(output).read_bytes())
    assert len(results) == 2


def test_the_flags_of_tradeoff(tmp_path, capsys):
    path = tmp_path / "a.csv"
    np.savetxt(path, np.c_[X[1], MADE.marks], "%g", ",", header="Cz,burst", comments="")
    assert main(f"tradeoff {path} --fs 128 --marks burst --seconds 12 --max-error 9".split()) == 0
    said = capsys.readouterr().out
    assert all(words in said for words in ("AUC", "12 s at 128 Hz", "use --latency"))
