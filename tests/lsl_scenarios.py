"""End-to-end tests against liblsl. test_live.py runs them in a namespace with loopback alone."""

import re
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import mne
import numpy as np
import pylsl
import pytest

import confined
import eegenergy as ee
from edf_files import edf_bytes
from eegenergy.cli import main
from eegenergy.io import open_recording
from eegenergy.live import Relay, Replay, Task, lsl
from support import assert_same

confined.require()

X = (4 * ee.synthetic.burst_recording(14, n_channels=2).x).round()
STAMPS = 1000 + np.arange(X.shape[1]) / 256


def amplifier(name, kind="float32", labels=("F4", "C4"), fs=256):
    info = pylsl.StreamInfo(name, "EEG", 2, fs, kind, name)
    if labels:
        info.set_channel_labels(list(labels))
        info.set_channel_units("microvolts")
    return pylsl.StreamOutlet(info)


def send(outlet, part=np.s_[:], dtype="f4", shift=0):
    assert outlet.wait_for_consumers(10)
    x, stamps = X[:, part], STAMPS[part] + shift
    for start in range(0, len(stamps), 16):
        outlet.push_chunk(
            x[:, start : start + 16].T.astype(dtype, "C"), list(stamps[start : start + 16])
        )
        time.sleep(0.001)


def listen(name):
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=20)[0])
    inlet.open_stream(5)
    return inlet


def receive(inlet, count):
    values, stamps = inlet.pull_chunk(timeout=10, max_samples=count)
    return np.array(values).T, np.array(stamps)


@contextmanager
def running(task, name, **options):
    with Relay(task, name, **options) as relay:
        thread = threading.Thread(target=relay.run)
        inlet = listen(relay.name)
        assert relay._outlet.wait_for_consumers(10)  # an inlet is open before its outlet knows
        thread.start()
        try:
            yield relay, inlet
        finally:
            relay.stop()
            thread.join()


@pytest.mark.parametrize(
    ("task", "shift"),
    [
        (Task("edo", smooth=0.1), 0),
        (Task("hilbert", band="alpha", delay=-0.0625), 0.0625),
        (Task("teager", band=(8, 12)), -0.207),
        (Task("bursts"), 0),
    ],
)
def test_what_arrives_equals_the_stream(task, shift):
    outlet, stream = amplifier(task.operator), task.stream(2, 256)
    expected = task.rows(stream.process(X), stream)
    with running(task, task.operator) as (relay, inlet):
        send(outlet)
        found, stamps = receive(inlet, expected.shape[1])
        assert_same(found, expected)
        step = 16 if task.operator == "bursts" else 1
        np.testing.assert_allclose(stamps, STAMPS[::step][: len(stamps)] + shift, rtol=0, atol=4e-3)
        assert inlet.info().get_channel_labels()[1].startswith("C4")
        assert inlet.info().get_channel_units()[0].startswith("microvolts")
        assert relay.status().dropped == 0


def test_counts_with_a_scaling_factor_and_a_stable_source_id():
    info = pylsl.StreamInfo("counts", "EEG", 2, 256, "int16", "counts")
    listed = info.desc().append_child("channels")
    for label in ("F4", "C4"):
        channel = listed.append_child("channel")
        for key, value in (("label", label), ("unit", "microvolts"), ("scaling_factor", "0.5")):
            channel.append_child_value(key, value)
    outlet = pylsl.StreamOutlet(info)
    with running(Task("power"), "counts") as (_, inlet):
        send(outlet, np.s_[:512], "i2")
        assert_same(receive(inlet, 512)[0], (X[:, :512] / 2) ** 2)
        first = inlet.info().source_id()
    for task, is_the_same in ((Task("power"), True), (Task("power", smooth=1), False)):
        with Relay(task, "counts") as relay:
            assert (relay._outlet.get_info().source_id() == first) == is_the_same


def test_integers_without_labels_drops_and_a_reset():
    outlet = amplifier("bare", "int16", labels=None)
    with (
        pytest.warns(UserWarning, match="no voltage unit"),
        running(Task("power"), None, channels="ch1-ch2") as (relay, inlet),
    ):
        send(outlet, np.s_[:1024], "i2")
        send(outlet, np.s_[1040:2048], "i2")
        send(outlet, np.s_[:64], "i2", shift=-500)
        found, stamps = receive(inlet, 2048 + 64)
        expected = (X[0] - X[1]) ** 2
        expected[1024:1040] = np.nan
        assert_same(found[0], np.append(expected[:2048], expected[:64]))
        np.testing.assert_allclose(stamps[:2048], STAMPS[:2048], rtol=0, atol=4e-3)
        assert np.diff(stamps).min() > 0
        assert relay.status().dropped == 16


def paced(outlet, packet, seconds, stall=None):
    """Push samples one by one, as an amplifier's program does, and let liblsl stamp them."""
    assert outlet.wait_for_consumers(10)
    start = time.monotonic()
    for first in range(0, int(seconds * 256), packet):
        time.sleep(max(start + (first + packet) / 256 - time.monotonic(), 0))
        time.sleep(0.15 if first == stall else 0)
        for column in X[:, first : first + packet].T:
            outlet.push_sample(column.tolist())


@pytest.mark.parametrize(("packet", "stall"), [(12, None), (1, 640)])
def test_an_ordinary_amplifier_loses_nothing(packet, stall):
    task, outlet = Task("envelope", band="alpha"), amplifier(f"Jo's amplifier {packet}")
    with running(task, f"Jo's amplifier {packet}", output=f"paced {packet}") as (relay, inlet):
        paced(outlet, packet, 4.5, stall)
        found, stamps = receive(inlet, 1152)
        assert relay.status().dropped == 0
    assert_same(found, task.stream(2, 256).process(X[:, :1152]))
    assert np.diff(stamps).min() > 0
    assert np.median(np.diff(stamps)) == pytest.approx(1 / 256, rel=0.05)


@pytest.mark.parametrize("unit", ["volts", "microvolts"])
def test_the_player_of_mne_lsl(unit):
    player = pytest.importorskip("mne_lsl.player")
    info = mne.create_info(["F4", "C4", "T1"], 256, ["eeg", "eeg", "stim"])
    raw = mne.io.RawArray(np.vstack([1e-6 * X, 0 * X[0]]), info)
    with player.PlayerLSL(raw, chunk_size=16, name="played by MNE") as source:
        source.stop()
        source.set_channel_units({"F4": unit, "C4": unit})
        source.start()
        with (
            pytest.warns(UserWarning, match="left out T1"),
            running(Task("power"), "played by MNE") as (relay, inlet),
        ):
            found = receive(inlet, 640)[0]
            status = relay.status()
    windows = np.lib.stride_tricks.sliding_window_view(X * X, 640, axis=1)
    assert np.isclose(windows, found[:, None], atol=1e-6).all(axis=(0, 2)).any()
    assert status.dropped == 0
    assert status.latency[0] > 0


def test_choosing_among_streams():
    def outlet(name, kind, source):
        return pylsl.StreamOutlet(pylsl.StreamInfo(name, kind, 1, 100, "float32", source))

    outlets = [outlet("twin", "x", "left"), outlet("twin", "x", "right"), outlet("low", "eCg", "")]
    with pytest.raises(ValueError, match=r"several streams match .*'left'.*'right'"):
        lsl.Inlet.find("twin", "", 5)
    assert lsl.Inlet.find("right", "", 5).name == "twin"
    assert lsl.Inlet.find(None, "ECG", 5).name == "low"
    with pytest.raises(ValueError, match=r"no stream of type 'EMG'.*only .*'low' of type 'eCg'"):
        lsl.Inlet.find(None, "EMG", 0.5)
    del outlets


def test_a_jump_of_the_clocks_offset_is_a_reset(monkeypatch):
    outlet = amplifier("jumps")
    inlet = lsl.Inlet.find("jumps", "", 5)
    monkeypatch.setattr(lsl, "_CORRECT_EVERY", 0)
    assert not inlet.follow_clock()
    inlet.correction += 60
    assert inlet.follow_clock()
    del outlet


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(lsl, "_SILENCE", 0.3)


@pytest.mark.usefixtures("impatient")
def test_a_source_that_goes_and_comes_back():
    outlet, expected = amplifier("fickle"), ee.teager(X[:, :512])
    with running(Task("teager"), "fickle") as (relay, inlet):
        send(outlet, np.s_[:512])
        first = receive(inlet, 511)[0]
        del outlet
        assert_same(np.hstack([first, receive(inlet, 1)[0]]), expected)
        assert relay.status().state == "waiting"
        outlet = amplifier("fickle")
        send(outlet, np.s_[:512], shift=60)
        assert_same(receive(inlet, 511)[0], expected[:, :-1])


@pytest.mark.usefixtures("impatient")
def test_a_source_that_goes_and_leaves_its_connection_open():
    expected = ee.teager(X[:, :512])
    with subprocess.Popen([sys.executable, __file__, "frozen"], stdin=subprocess.PIPE) as source:
        try:
            with running(Task("teager"), "frozen", wait=60) as (relay, inlet):
                assert_same(receive(inlet, 511)[0], expected[:, :-1])
                source.send_signal(signal.SIGSTOP)
                assert_same(receive(inlet, 1)[0], expected[:, -1:])
                assert relay.status().state == "waiting"
                outlet = amplifier("frozen")
                send(outlet, np.s_[:512], shift=60)
                assert_same(receive(inlet, 511)[0], expected[:, :-1])
        finally:
            source.kill()


@pytest.mark.usefixtures("impatient")
def test_a_silent_source_that_answers_is_kept():
    outlet = amplifier("quiet")
    with running(Task("teager"), "quiet") as (_, inlet):
        send(outlet, np.s_[:256])
        time.sleep(lsl._SILENCE + lsl._ANSWER + 0.3)
        send(outlet, np.s_[256:512])
        assert_same(receive(inlet, 511)[0], ee.teager(X[:, :512])[:, :-1])


def test_calibration():
    outlet = amplifier("fit")
    with running(Task("envelope", band="alpha", calibrate=10), "fit") as (_, inlet):
        send(outlet)
        found, stamps = receive(inlet, 600)
    start = round((stamps[0] - 1000) * 256)
    fir = ee.design_rhythm(256, "alpha", like=X[:, :start])
    assert start >= 2560
    np.testing.assert_allclose(found, ee.envelope(X[:, start : start + 600], fir=fir), atol=1e-6)


@pytest.mark.parametrize(
    ("options", "message"), [({"kind": "string"}, "holds strings"), ({"fs": 0}, "no regular")]
)
def test_streams_that_are_refused(options, message):
    outlet = amplifier(message[:2], **options)
    with pytest.raises(ValueError, match=message):
        Relay(Task(), message[:2])
    del outlet
    with pytest.raises(ValueError, match="found no stream named 'none'"):
        Relay(Task(), "none", wait=0.1)


def test_the_command_replays_a_file_and_ends_on_ctrl_c(tmp_path):
    (tmp_path / "a.edf").write_bytes(edf_bytes(2 * X, ["F4", "C4"], fs=256))
    words = f"-m eegenergy live --replay {tmp_path}/a.edf --operator power -o played".split()
    with subprocess.Popen(
        [sys.executable, *words],
        stdout=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        found = receive(listen("played"), 64)[0]
        process.send_signal(signal.SIGINT)
        assert "0 dropped; added latency" in process.communicate(timeout=20)[0]
    assert process.returncode == 0
    windows = np.lib.stride_tricks.sliding_window_view(X * X, 64, axis=1)
    assert (windows == found[:, None]).all(axis=(0, 2)).any()


def test_a_replay_ends_a_relay_that_reports(tmp_path):
    (tmp_path / "a.edf").write_bytes(edf_bytes(2 * X[:, :512], ["F4", "C4"], fs=256))
    reports, ended = [], threading.Event()
    with (
        open_recording(tmp_path / "a.edf") as recording,
        Replay(recording, "short") as replay,
        Relay(Task("power"), "short") as relay,
    ):
        replay.start(on_end=lambda: (ended.set(), relay.stop()))
        last = relay.run(60, on_status=reports.append)
        assert ended.is_set()
    counts = [status.samples for status in reports]
    assert counts == sorted(counts)
    assert 0 < counts[-1] <= last.samples <= 512
    assert {status.state for status in reports} == {"running"}


def test_the_unit_of_a_source_that_gives_none():
    outlet = amplifier("unit", labels=None)
    with running(Task("power"), "unit", unit="mV") as (_, inlet):
        send(outlet, np.s_[:64])
        assert_same(receive(inlet, 64)[0], (1000 * X[:, :64]) ** 2)


@pytest.mark.parametrize(
    ("words", "told"),
    [
        ("--type eeg --band alpha --delay 0.125", "delay of 125 ms.*gain is 1.00"),
        ("--name flags --band alpha --unit-gain", r"0 ms. Ctrl-C ends it.\n0 samples"),
        ("--name flags --latency 0.25 --smooth 0.5", "delay of 496 ms"),
        ("--name flags --calibrate 9", "calibrate must be from 10"),
        ("--name absent --wait 0.2", "within 0.2 s, only 'flags'"),
    ],
)
def test_flags(capsys, words, told):
    outlet = amplifier("flags")
    main(["live", "--seconds", "0.1", *words.split()])
    assert re.search(told, "".join(capsys.readouterr()), re.DOTALL)
    del outlet


if __name__ == "__main__":  # a source in a process of its own, which a test can freeze
    outlet = amplifier(sys.argv[1])
    assert outlet.wait_for_consumers(60)
    send(outlet, np.s_[:512])
    sys.stdin.read()
