"""The commands give what the array functions give, and lose nothing when they fail."""

import csv
import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import eegenergy as ee
from edf_files import edf_bytes
from eegenergy.cli import main
from eegenergy.io import recording
from eegenergy.io.results import atomic
from eegenergy.synthetic import burst_recording
from support import assert_close, assert_same, run_python

X = (2 * burst_recording(100, n_channels=3).x).round() / 2
LABELS = ["F4", "=1+1", "$\\x$"]
FIR = ee.design_hilbert(256)
FLAT_ALPHA = ee.design_prefilter(256, "alpha", kind="flat")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(recording, "_BLOCK", 5000)  # many blocks, and so many seams
    (tmp_path / "a.edf").write_bytes(edf_bytes(2 * X, LABELS, fs=256))
    return tmp_path


@pytest.fixture
def gapped(folder):
    onsets = [*range(40), *range(1000, 1060)]
    (folder / "gap.edf").write_bytes(edf_bytes(2 * X, LABELS, fs=256, onsets=onsets))
    return X[:, : 40 * 256], X[:, 40 * 256 :]


def run(command):
    return main(command.split())


def table(name):
    with open(name, encoding="utf-8", newline="") as file:
        return list(csv.reader(file, delimiter="\t" if name.endswith("tsv") else ","))


def is_png(path):
    return path.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {"fir": FIR}),
        ("--latency 0.0625", {"fir": ee.design_hilbert(256, latency=0.0625)}),
        ("--exact", {}),
        ("--exact --band 1 20 --smooth 1.5", {"band": (1, 20), "smooth": 1.5}),
        ("--band 0.5 20 --smooth 1.5", {"fir": FIR, "band": (0.5, 20), "smooth": 1.5}),
        (
            "--operator teager --absolute --band 0 20 --causal",
            {"operator": "teager", "absolute": True, "band": (0, 20), "zero_phase": False},
        ),
    ],
)
@pytest.mark.parametrize("is_large", [False, True])
def test_energy_has_no_seams(folder, monkeypatch, flags, options, is_large):
    x = X
    if is_large:  # so that each block is work for several threads
        monkeypatch.setattr(recording, "_BLOCK", 1 << 21)
        x, flags = np.tile(X, 64), f"{flags} --workers 3"
        (folder / "a.edf").write_bytes(edf_bytes(2 * x, LABELS, fs=256))
    assert run(f"energy a.edf -o out.npy {flags}") == 0
    assert_same(np.load("out.npy"), ee.energy(x, 256, workers=1, **options).astype(np.float32))
    about = json.loads((folder / "out.json").read_text())
    assert [about[key] for key in ("format", "fs", "channels", "unit")] == [1, 256, LABELS, "µV²"]


@pytest.mark.parametrize("rate", [1, 0.3, 100])
def test_rate_averages_down(rate):
    assert run(f"energy a.edf -o out.csv --rate {rate}") == 0
    header, *rows = table("out.csv")
    assert header == ["time", "F4", "'=1+1", "$\\x$"]
    bins = np.floor(np.arange(X.shape[1]) * rate / 256 + 1e-9).astype(int)
    expected = [np.bincount(bins, row) / np.bincount(bins) for row in ee.edo(X, fir=FIR)]
    np.testing.assert_allclose(np.array(rows, float).T, [np.unique(bins) / rate, *expected], 1e-6)


def test_runs_are_processed_apart_at_true_times(folder, gapped, capsys):
    assert run("energy gap.edf -o out.tsv --plot out.png") == 0
    assert "gaps, the first from 40 s to 1000 s" in capsys.readouterr().err
    found = np.array(table("out.tsv")[1:], float).T
    assert found[0, 40 * 256 - 1 : 40 * 256 + 1].tolist() == [40 - 1 / 256, 1000]
    assert_close(found[1:], np.hstack([ee.edo(x, fir=FIR) for x in gapped]), 1e-6)

    assert run("bursts gap.edf -o events.tsv --channels f4 --plot events.png") == 0
    early, late = (ee.detect_bursts(x[0], 256).onset for x in gapped)
    assert [float(row[0]) for row in table("events.tsv")[1:]] == [*early, *late + 1000]
    assert json.loads((folder / "events.tsv.json").read_text())["summary"]["ibi_max"][0] < 15


def test_bursts(folder, capsys):
    assert run("bursts a.edf -o out.tsv --plot out.png") == 0
    header, *rows = table("out.tsv")
    assert header == ["onset", "duration", "trial_type", "channel"]
    found = ee.detect_bursts(X, 256)
    names = np.array(["F4", "'=1+1", "$\\x$"])[found.channel]
    expected = sorted(zip(found.onset, found.duration, names, strict=True))
    assert sorted((float(a), float(b), name) for a, b, _, name in rows) == expected
    assert f"{len(found)} bursts" in capsys.readouterr().out
    assert is_png(folder / "out.png")


def test_one_bad_file_does_not_stop_the_rest(folder, capsys):
    (folder / "more").mkdir()
    (folder / "more/a.edf").write_bytes((folder / "a.edf").read_bytes())
    (folder / "bad.edf").write_text("nonsense")
    assert run("bursts bad.edf a.edf absent.edf more -o all.tsv") == 1
    assert "2 of 4 files failed" in capsys.readouterr().err
    assert {row[4] for row in table("all.tsv")} == {"file", "a.edf", os.path.join("more", "a.edf")}
    assert run("bursts bad.edf a.edf more -o each --plot p.png") == 1
    assert len(list(folder.glob("each/*_events.tsv"))) == len(list(folder.glob("p_*.png"))) == 2
    assert run("bursts bad.edf absent.edf -o none.tsv") == 1
    assert not (folder / "none.tsv").exists()


def test_amfm(folder):
    assert run("amfm a.edf -o out.npy --band delta 8 12.5 --smooth 0.1 --plot out.png") == 0
    expected = [ee.demodulate(X, 256, band=band, smooth=0.1) for band in ("delta", (8, 12.5))]
    assert_same(np.load("out.npy"), np.swapaxes(expected, 0, 1).astype(np.float32))
    assert is_png(folder / "out.png")
    assert run("amfm a.edf -o out.csv --band alpha --channels F4 --method hilbert") == 0
    header, *rows = table("out.csv")
    assert header == ["time", "F4 alpha amplitude", "F4 alpha frequency"]
    found = np.array(rows, float).T[1:]
    assert_close(found, ee.demodulate_bands(X[0], 256, "alpha", method="hilbert")["alpha"], 1e-6)
    exact = abs(ee.reference.hilbert(ee.reference.prefilter(X[0], FLAT_ALPHA, True)))
    assert_close(found[0, 600:-600], exact[600:-600], 1e-2)


def test_dmemd(folder, gapped, monkeypatch):
    monkeypatch.setattr(ee.decomposition.dynamic_energy, "_BATCH", 5000)
    assert run("dmemd a.edf -o out.npy --segment 1.5 --keep-lowest 3 --plot out.png") == 0
    expected = ee.dynamic_memd_energy(X, 256, segment=1.5, keep_lowest=3)
    assert_same(np.load("out.npy"), expected.energy.astype(np.float32))
    assert run("dmemd a.edf gap.edf -o both --plot both.png") == 0
    late = ee.dynamic_memd_energy(gapped[1], 256)
    found = np.array(table("both/gap_dmemd.csv")[41:], float).T
    np.testing.assert_allclose(
        found, [late.times + 1000, *late.energy, late.mean, late.smoothed], 1e-7
    )
    assert is_png(folder / "out.png")
    assert is_png(folder / "both.png")


def test_demo_info_and_tradeoff(folder, capsys):
    (folder / "eegenergy-demo.png").write_text("mine")
    assert run("demo") == run("info") == run("info a.edf") == 0
    assert run("tradeoff a.edf --seconds 10 --max-error 5 --plot t.png") == 0
    assert run("tradeoff --seconds 10") == 0
    out = capsys.readouterr().out
    for text in (
        "error against the exact",
        ee.simd(),
        "100 s at 256 Hz",
        "use --latency",
        "exact AUC",
    ):
        assert text in out
    assert (folder / "eegenergy-demo.png").read_text() == "mine"
    assert is_png(folder / "eegenergy-demo-2.png")


def test_newborn_recording(data, newborn, folder):
    assert run(f"energy {data / 'newborn/eeg_burst_eg.edf'} -o out.npy --plot out.png") == 0
    assert_close(np.load("out.npy")[:19], ee.edo(newborn, fir=FIR), 1e-6)
    assert run(f"bursts {data / 'newborn/eeg_burst_eg.edf'} -o out.tsv --channels F4-C4") == 0
    assert len(table("out.tsv")) == 1 + 9


@pytest.mark.parametrize("command", ["energy", "bursts", "amfm", "dmemd"])
@pytest.mark.parametrize("fill", [0.0, np.nan])
def test_empty_pictures(folder, command, fill):
    np.save("flat.npy", np.full((2, 300), fill))
    assert run(f"{command} flat.npy --fs 100 --unit uV -o out.tsv --plot out.png") == 0
    assert is_png(folder / "out.png")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("energy absent.edf -o out.npy", "absent.edf: No such file"),
        ("energy a.edf -o out.xyz", "must end in .npy or .csv or .tsv"),
        ("energy a.edf -o nowhere/out.npy", "folder nowhere does not exist"),
        ("energy a.edf -o out.npy --channels T9", "the file has F4, =1+1"),
        ("energy a.edf -o out.npy --band 1 500", "Nyquist"),
        ("energy a.edf -o out.npy --latency 1e9", "latency must be at most"),
        ("energy a.edf -o out.npy --rate 999", "rate must be above 0 and at most 256"),
        ("energy a.edf -o out.npy --workers 0", "workers must be from 1"),
        ("energy a.edf -o old.npy", "old.npy exists; use --overwrite"),
        ("energy old.npy --fs 99 --unit uV -o link.npy --overwrite", "is an input"),
        ("energy old.npy --fs 99 --unit uV -o out.npy --exact", "'ch1' is nan at sample 2"),
        ("energy old.npy --unit uV -o out.npy", "--fs"),
        ("amfm a.edf -o out.npy --band 8", "names or LO HI pairs"),
        ("dmemd a.edf -o out.npy --segment 110", "shorter than one segment"),
        ("dmemd a.edf old.npy -o out.npy", "must be a folder"),
        ("bursts a.edf -o out.csv", "must end in .tsv"),
    ],
)
def test_errors_are_one_line_and_write_nothing(folder, capsys, command, message):
    np.save("old.npy", [1, 2, np.nan])
    (os.link if sys.platform == "win32" else os.symlink)("old.npy", "link.npy")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert run(command) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.parametrize("nameless", [True, False])
def test_outputs_appear_together_or_not_at_all(folder, monkeypatch, nameless):
    if not nameless:
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    paths = [folder / "a.edf", folder / "new"]
    before = paths[0].read_bytes()

    def write(then):
        with atomic.atomic_outputs(paths, [], overwrite=True) as files:
            for file in files:
                file.write(b"done")
            then()

    def interrupt():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write(interrupt)
    assert [path.read_bytes() for path in folder.iterdir()] == [before]
    write(lambda: None)
    assert [path.read_bytes() for path in folder.iterdir()] == [b"done"] * 2


@pytest.mark.posix
def test_a_full_disk_harms_nothing(folder):
    assert run("energy a.edf -o out.npy --rate 1") == 0
    before = {path: path.read_bytes() for path in folder.iterdir()}
    result = run_python("""
        import resource
        from eegenergy.cli import main
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))
        raise SystemExit(main("energy a.edf -o out.npy --overwrite".split()))
    """)
    assert (result.returncode, result.stderr) == (1, "eegenergy: error: File too large\n")
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.posix
@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (9, -9)])
def test_a_stopped_command_leaves_nothing(folder, number, status):
    np.save("long.npy", np.tile(X.astype("f4"), 100))
    (folder / "out.csv").write_text("earlier")
    before = set(folder.iterdir())
    command = "-m eegenergy energy long.npy --fs 256 --unit uV -o out.csv --overwrite"
    with subprocess.Popen(
        [sys.executable, *command.split()],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None:
            with open(f"/proc/{process.pid}/io") as counters:
                if int(counters.read().split("wchar:")[1].split()[0]) > 8e6:
                    process.send_signal(number)
                    break
            time.sleep(0.01)
    assert process.returncode == status
    assert set(folder.iterdir()) == before
    assert (folder / "out.csv").read_text() == "earlier"


@pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS")
@pytest.mark.posix
def test_an_absurd_header_is_refused_under_a_memory_cap(folder):
    content = bytearray((folder / "a.edf").read_bytes())
    content[236:244] = b"99999999"
    content[256 + 3 * 216 : 256 + 3 * 224] = b"99999999" * 3
    content[244:252] = b"1000    "
    (folder / "a.edf").write_bytes(content)
    result = run_python("""
        import resource
        from eegenergy.cli import bursts, main
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + 50_000_000,) * 2)
        raise SystemExit(main("bursts a.edf -o out.tsv".split()))
    """)
    assert result.returncode == 1
    assert "no whole record" in result.stderr


def test_progress_shows_on_a_terminal(monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert run("energy a.edf -o out.npy") == 0
    assert "a.edf:   0%|" in capsys.readouterr().err


@pytest.mark.parametrize("command", ["energy", "amfm", "dmemd"])
def test_named_bands_and_several_files(folder, gapped, command):
    assert run(f"{command} a.edf -o one.npy --band 8 13") == 0
    assert run(f"{command} a.edf gap.edf -o all --format npy --band alpha --plot p.png") == 0
    assert_same(np.load(f"all/a_{command}.npy"), np.load("one.npy"))
    assert len(list(folder.glob("all/*.npy"))) == 2


def test_a_band_may_stand_before_the_file():
    assert (
        run("energy --band 8 13 a.edf -o 1.npy") == run("energy --band=Alpha a.edf -o 2.npy") == 0
    )
    assert_same(np.load("1.npy"), np.load("2.npy"))


def test_info_and_tradeoff_take_folders(gapped, capsys):
    assert run("info .") == run("tradeoff . --seconds 6") == 0
    assert capsys.readouterr().out.count("gap.edf") == 2


@pytest.mark.parametrize(
    "words",
    [
        "energy --operator teager --latency -5",
        "energy --operator teager --exact",
        "energy --operator edo --causal",
        "energy --operator edo --absolute",
        "energy --operator edo --format csv",
        "amfm --method desa1 --adapt 3",
    ],
)
def test_an_option_that_does_not_apply_gets_a_warning(words, capsys):
    assert run(f"{' '.join(words.split()[:3])} a.edf -o 1.npy") == 0
    assert not capsys.readouterr().err
    assert run(f"{words} a.edf -o 2.npy") == 0
    assert f"{words.split()[3]} has no effect" in capsys.readouterr().err


@pytest.mark.parametrize("words", ["--debug info no.edf", "energy a.edf -o a.xyz --debug"])
def test_debug_shows_the_traceback(words, capsys):
    assert run(words) == 1
    assert "Traceback (most recent call last)" in capsys.readouterr().err


def test_a_batch_of_mixed_rates(folder, capsys):
    (folder / "b.edf").write_bytes(edf_bytes(2 * X, LABELS, fs=512))
    assert run("energy a.edf b.edf -o mixed") == 0
    assert "different sampling rates (256, 512 Hz)" in capsys.readouterr().err
    assert run("energy a.edf b.edf -o scaled --scale-to 256") == 0
    assert not capsys.readouterr().err
    assert_same(np.load("scaled/b_energy.npy"), 4 * np.load("mixed/b_energy.npy"))


def test_a_short_file_needs_little_state(folder, rng):
    x = rng.standard_normal((128, 2000))
    np.save("short.npy", x)
    assert (
        run("energy short.npy --fs 1000 --unit uV -o out.npy --band 0.01 40 --operator power") == 0
    )
    assert_same(
        np.load("out.npy"), ee.energy(x, 1000, operator="power", band=(0.01, 40)).astype("f4")
    )
