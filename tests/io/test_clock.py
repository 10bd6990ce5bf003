"""Clocks in files: rounding, jitter, packets, losses, pauses, stray stamps, dates and XDF."""

import struct
from datetime import UTC, datetime, timedelta, timezone

import edfio
import numpy as np
import pytest
import pyxdf
from hypothesis import given
from hypothesis import strategies as st

from clocks import clock
from eegenergy import _core
from eegenergy.cli import main
from eegenergy.io import RecordingWarning, open_recording
from eegenergy.io.base.time.clock import read_timing
from eegenergy.io.base.time.steps import lasting_steps
from eegenergy.io.text import dates
from support import assert_same

pytestmark = pytest.mark.filterwarnings("ignore::eegenergy.io.RecordingWarning")


def estimate(stamps):
    timing = read_timing(lambda a, b: stamps[a:b], len(stamps))
    fit = timing.choose(1, None)
    return timing.rate(fit, 1), [cut.start for cut in fit.cuts[1:]]


def made_clock(seed):
    """The stamps, the rate, the packet's size, and the rows that follow missing time."""
    rng = np.random.default_rng(seed)
    fs = rng.choice([128, 200, 250, 256, 500, 1000, 2048])
    packet = int(rng.choice([1, 6, 12, 20]))
    seconds = rng.choice([6000, 30_000, 150_000], p=[0.5, 0.45, 0.05]) / fs
    share = rng.choice([0, 0.005, 0.05]) if packet > 1 else 0
    lose = [(at, 0) for at in rng.uniform(0.03, 0.97, int(share * seconds * fs / packet)) * seconds]
    source = clock(
        rng,
        fs,
        seconds,
        packet=packet,
        style=rng.choice(["counted back", "shared", "on arrival"]),
        jitter=rng.choice([0, 0.03, 0.08]) * packet / fs,
        lose=lose,
        tick=rng.choice([0, 1e-3]) if fs <= 500 else 0,
        start=rng.choice([0, 1.7e9]),
    )
    if rng.random() < 0.5:
        row, pause = len(source.true) // 3 // packet * packet, rng.uniform(2, 90)
        source.true[row:] += pause
        source.stamps[row:] += pause
    for row in rng.integers(50, len(source.stamps) - 50, rng.integers(3)):
        if abs(source.gaps - row).min(initial=999) > 3 * packet:  # or it would blur that gap
            source.stamps[row] += rng.choice([-2, 2])
    return source.stamps, fs, packet, source.gaps


@pytest.mark.parametrize("seed", range(150))
def test_rate_and_gaps(seed):
    stamps, fs, packet, gaps = made_clock(seed)
    rate, cuts = estimate(stamps)
    assert rate == pytest.approx(fs, rel=1e-3)
    assert len(cuts) == len(gaps)
    np.testing.assert_allclose(cuts, gaps, rtol=0, atol=packet)


@pytest.mark.parametrize("each_sample", [True, False])
@pytest.mark.parametrize("seed", range(5))
def test_lost_packets_under_two_milliseconds_of_jitter(seed, each_sample):
    rng = np.random.default_rng(seed)
    true = np.arange(2000 * 12).reshape(-1, 12)[rng.random(2000) > 0.05] / 256
    stamps = true + rng.normal(0, 2e-3, true.shape if each_sample else (len(true), 1))
    rate, cuts = estimate(stamps.ravel())
    assert rate == pytest.approx(256, rel=1e-3)
    assert len(cuts) == np.count_nonzero(np.diff(true.ravel()) > 0.01)


@pytest.mark.parametrize("jitter", [2e-3, 1e-2, 5e-2])
def test_jitter_alone_is_no_gap(rng, jitter):
    rate, cuts = estimate(np.arange(200_000) / 256 + rng.normal(0, jitter, 200_000))
    assert (rate, cuts) == (pytest.approx(256, rel=1e-5), [])


def test_single_samples_lost_under_jitter(rng):
    true = np.delete(np.arange(40_000), np.arange(2000, 39_000, 2000)) / 256
    rate, cuts = estimate(true + rng.normal(0, 2e-3, true.size))
    assert rate == pytest.approx(256, rel=5e-4)
    assert len(cuts) == pytest.approx(19, abs=1)


@pytest.mark.parametrize("start", [990, 9900])
def test_stamps_that_lose_digits(start):
    stamps = np.array([float(f"{start + k / 256:.6g}") for k in range(60_000)])
    assert estimate(stamps) == (pytest.approx(256, rel=1e-4), [])


def test_whole_seconds_and_a_clock_set_back():
    assert estimate(np.arange(77, 3000) // 200 * 1.0) == (pytest.approx(200), [])
    assert estimate(np.tile(np.arange(500) / 200, 2)) == (pytest.approx(200), [500])


@pytest.mark.parametrize(("run", "pause"), [(1, 2), (4, 6), (0.2, 30), (0.5, 0.9), (1, 0.1)])
@pytest.mark.parametrize(("fs", "packet"), [(250, 1), (256, 1), (256, 8)])
def test_short_runs_between_pauses(rng, run, pause, fs, packet):
    if packet > 1 and pause < 1.5:
        pause += 1.5
    trial = clock(rng, fs, run, packet=packet, tick=1e-3).stamps
    rate, cuts = estimate((trial + (run + pause) * np.arange(20)[:, None]).ravel())
    assert rate == pytest.approx(fs, rel=2e-3)
    assert cuts == [len(trial) * k for k in range(1, 20)]


@pytest.mark.parametrize(("fs", "packet"), [(512, 512), (5000, 500), (2048, 256)])
def test_large_packets_are_no_runs(rng, fs, packet):
    assert estimate(clock(rng, fs, 60, packet=packet, jitter=1e-3).stamps) == (fs, [])


@pytest.mark.parametrize("jitter", [0, 3e-4, 1e-3, 3e-3])
@pytest.mark.parametrize("drift", [-0.0048, -0.0033, 0.003])
def test_a_clock_that_ticks_once_a_sample(rng, jitter, drift):
    source = clock(rng, 250, 60, drift=drift, jitter=jitter, tick=4e-3, lose=[(30, 0.1)])
    rate, cuts = estimate(source.stamps)
    assert rate == pytest.approx(source.fs, rel=5e-4)
    np.testing.assert_allclose(cuts, source.gaps, rtol=0, atol=2)


@pytest.mark.parametrize("lost", [[700], range(200, 4000, 200), [300, 900, 1100, 2500, 2900, 3600]])
def test_single_losses_of_such_a_clock(lost):
    rate, cuts = estimate(np.delete(np.arange(4000), lost) / 250)
    assert (rate, cuts) == (250, [row - k for k, row in enumerate(lost)])


@pytest.mark.parametrize("fs", [610.3516, 1017.25, 256, 255.99, 173.61])
def test_a_rate_is_rounded_only_within_its_uncertainty(fs):
    assert estimate((np.arange(200_000) / fs).round(6))[0] == fs
    assert estimate(1.7e9 + np.arange(200_000) / fs)[0] == fs


@pytest.mark.parametrize(
    ("name", "fs", "runs"),
    [("many_pauses", 250, 10), ("trials_with_rests", 250, 20), ("grid_stamps", 248.8, 1)],
)
def test_layouts(data, name, fs, runs):
    with open_recording(data / f"layouts/{name}.csv") as recording:
        assert (recording.fs, len(recording.runs)) == (fs, runs)


def test_a_sparse_log_is_no_waveform(data):
    with pytest.raises(ValueError, match="not a waveform") as caught:
        open_recording(data / "layouts/sparse_log.csv")
    assert "--fs" not in str(caught.value)


FORMS = {"%Y-%m-%dT": "Y", "%Y/%m/%d ": "Y", "%d.%m.%y ": "D", "%d-%b-%Y ": "D", "%m/%d/%Y ": "M"}


@given(
    st.datetimes(datetime(1971, 1, 1), datetime(2068, 1, 1)),
    st.integers(-720, 840),
    st.sampled_from(list(FORMS)),
)
def test_dates_are_parsed_as_python_does(moment, offset, form):
    moment = moment.replace(tzinfo=timezone(timedelta(minutes=offset)))
    cell = moment.strftime(form + "%H:%M:%S.%f%z")
    assert dates.seconds_of(cell, FORMS[form]) == pytest.approx(moment.timestamp(), abs=1e-6, rel=0)
    values, odd = _core.parse_rows(f"{cell},1".encode(), ",", ".", FORMS[form] + "n")
    assert bool(odd) == ((moment.month, moment.day) == (2, 29))
    assert odd or values[0, 0] == pytest.approx(moment.timestamp(), abs=1e-6, rel=0)


def stamped(path, cells, header="time"):
    rows = (f"{cell},{k % 7}.5,{k % 5}.5" for k, cell in enumerate(cells))
    path.write_text("\n".join([f"{header},F3 (uV),F4 (uV)", *rows]))
    with open_recording(path) as recording:
        return recording


@pytest.mark.parametrize(
    ("unit", "seconds"), {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60, "h": 3600}.items()
)
def test_each_unit_of_time(tmp_path, unit, seconds):
    recording = stamped(tmp_path / "a.csv", np.arange(500) / 250 / seconds, f"time_{unit}")
    assert recording.fs == 250


def test_a_given_rate_against_the_clock_scales_the_gaps(tmp_path):
    rows = (f"{k + 500 * (k >= 300)},{k % 7}.5" for k in range(600))
    (tmp_path / "a.csv").write_text("\n".join(["time (s),Cz", *rows]))
    with open_recording(tmp_path / "a.csv", fs=100) as recording:
        assert [run.onset for run in recording.runs] == pytest.approx([0, 8])


def test_a_few_stamps_with_a_gap():
    assert estimate(np.array([0, 1, 2, 3, 4.7]) / 100)[1] == []
    assert estimate(np.array([0, 1, 2, 3]) / 100 + [0, 0, 0, 9]) == (100, [3])


def test_a_small_loss_under_jitter_is_cut_at_its_row():
    rows = np.delete(np.arange(4000), [2000])
    assert estimate((rows + np.resize([0.45, -0.45, 0.3, -0.3, 0], 3999)) / 256)[1] == [2000]


@pytest.mark.parametrize(("held", "steps"), [(20, []), (100, [1000])])
def test_a_rise_counts_once_it_has_lasted(held, steps):
    lateness = np.interp(np.arange(3000), [999, 1000, 1000 + held, 1030 + held], [0, 3, 3, 0])
    assert lasting_steps(lateness, 0.6).tolist() == steps


@pytest.mark.parametrize("packets", [5, 12, 20])
def test_a_rise_among_few_packets(packets):
    lateness = np.where(np.arange(packets) >= packets // 2, 3.0, 0)
    assert lasting_steps(lateness, 0.6).tolist() == [packets // 2]


def test_a_stray_stamp_among_few_packets():
    assert lasting_steps(np.where(np.arange(12) == 6, 3.0, 0), 0.6).tolist() == []


@pytest.mark.parametrize(("late", "cuts"), [(7, []), (20, [2000])])
def test_a_packet_is_lost_whole(late, cuts):
    """A step of a third of a packet is the computer's clock being corrected."""
    rows = np.arange(4000) // 20 * 20
    assert estimate((rows + late * (rows >= 2000)) / 250)[1] == cuts


def test_three_packets_give_a_rate():
    assert estimate(np.repeat([0, 0.1, 0.2], 25)) == (pytest.approx(250), [])


def test_two_samples_lost_by_a_drifting_clock_that_ticks_once_a_sample():
    samples = np.delete(np.arange(15_000), [7000, 7001])
    rate, cuts = estimate(np.round(samples / 248.8 / 4e-3) * 4e-3)
    assert (rate, cuts) == (pytest.approx(248.8, rel=1e-4), [7000])


def test_summer_time_is_no_gap(tmp_path):
    change = datetime(2024, 3, 31, 1, tzinfo=UTC)
    moments = [change + timedelta(milliseconds=4 * k) for k in range(-2500, 2500)]
    local = [m.astimezone(timezone(timedelta(hours=1 if m < change else 2))) for m in moments]
    recording = stamped(tmp_path / "a.csv", [m.isoformat(timespec="milliseconds") for m in local])
    assert (recording.fs, len(recording.runs), recording.start) == (250, 1, moments[0])
    assert main(["bursts", str(tmp_path / "a.csv"), "-o", str(tmp_path / "a.edf")]) == 0
    edf = edfio.read_edf(tmp_path / "a.edf")
    assert datetime.combine(edf.startdate, edf.starttime) == datetime(2024, 3, 31, 1, 59, 50)


@pytest.mark.parametrize(
    ("form", "day", "is_known"),
    [
        ("%Y-%m-%d %H:%M:%S.%f", 5, True),
        ("%m/%d/%Y %I:%M:%S.%f %p", 15, True),
        ("%d/%m/%Y %H:%M:%S.%f", 5, False),
        ("%m/%d/%Y %H:%M:%S.%f", 5, False),
        ("%d.%m.%Y,%H:%M:%S.%f", 5, True),
    ],
)
def test_a_pause_of_a_day(tmp_path, form, day, is_known):
    start = datetime(2024, 3, day, 14)
    moments = [start + timedelta(days=k // 500, milliseconds=4 * k) for k in range(1000)]
    header = "date,time" if "," in form else "time"
    recording = stamped(tmp_path / "a.csv", [m.strftime(form) for m in moments], header)
    assert [run.onset for run in recording.runs] == pytest.approx([0, 86402], abs=1e-3)
    assert recording.start == (start if is_known else None)


def test_xdf_whose_sender_restarts(data):
    stream = pyxdf.load_xdf(data / "xdf/clock_resets.xdf", select_streams=[{"type": "EEG"}])[0][0]
    with open_recording(data / "xdf/clock_resets.xdf") as recording:
        assert recording.fs == pytest.approx(stream["info"]["effective_srate"], rel=1e-8)
        assert [run.onset for run in recording.runs] == pytest.approx([0, 412.0], abs=0.05)
        found = np.hstack([recording.read(run) for run in recording.runs])
    assert_same(found, stream["time_series"].T.astype(float))


def xdf_chunk(tag, content, stream=None):
    content = struct.pack("<H", tag) + (struct.pack("<I", stream) if stream else b"") + content
    return struct.pack("<BI", 4, len(content)) + content


def xdf_stream(number, x, stamps, desc=""):
    fields = {"name": f"s{number}", "type": "EEG", "channel_count": len(x), "nominal_srate": 250}
    fields |= {"channel_format": "double64", "desc": desc}
    header = "".join(f"<{key}>{value}</{key}>" for key, value in fields.items())
    chunks = [xdf_chunk(2, f"<info>{header}</info>".encode(), number)]
    for start in range(0, len(stamps), 250):
        rows = np.vstack([stamps, x])[:, start : start + 250].T
        content = b"".join(b"\x08" + row.tobytes() for row in rows)
        chunks.append(xdf_chunk(3, struct.pack("<BI", 4, len(rows)) + content, number))
        chunks.append(xdf_chunk(5, bytes.fromhex("43A546DCCBF5410FB30ED5467383CBE4")))
        chunks.append(xdf_chunk(4, struct.pack("<dd", stamps[start], 0), number))
    return b"".join(chunks)


@pytest.mark.parametrize(
    ("damage", "samples"),
    [
        (lambda raw: raw, 2500),
        (lambda raw: raw + bytes(999), 2500),
        (lambda raw: raw[:-9], 2500),
        (lambda raw: raw[:-999], 2250),
    ],
)
def test_xdf_off_its_rate_beside_empty_streams_and_damaged(tmp_path, rng, damage, samples):
    x, stamps = rng.standard_normal((2, 2500)), 50 + np.arange(2500) / 252.5
    others = xdf_stream(1, np.ones((9, 0)), stamps[:0]) + xdf_stream(2, np.ones((9, 5)), stamps[:5])
    (tmp_path / "a.xdf").write_bytes(damage(b"XDF:" + others + xdf_stream(3, x, stamps)))
    with (
        pytest.warns(RecordingWarning, match="using the 252.5 Hz"),
        open_recording(tmp_path / "a.xdf") as recording,
    ):
        assert recording.fs == 252.5
        assert_same(recording.read(), x[:, :samples])


def test_xdf_streams_are_chosen_by_a_flag(tmp_path, rng, capsys):
    stamps = np.arange(500) / 250
    streams = (xdf_stream(k, rng.standard_normal((k + 1, 500)), stamps) for k in (1, 2))
    (path := tmp_path / "a.xdf").write_bytes(b"XDF:" + b"".join(streams))
    for words, channels in (([], 3), (["--stream", "s1"], 2)):
        assert main(["info", str(path), *words]) == 0
        assert f"XDF, {channels} channels" in capsys.readouterr().out


@pytest.mark.parametrize("version", ["1.9.9", "1.16.8", "1.17.3"])
def test_xdf_refuses_a_pyxdf_that_hides_dropped_samples(tmp_path, rng, monkeypatch, version):
    stream = xdf_stream(1, rng.standard_normal((2, 500)), np.arange(500) / 250)
    (path := tmp_path / "a.xdf").write_bytes(b"XDF:" + stream)
    monkeypatch.setattr(pyxdf, "__version__", version)
    with pytest.raises(ImportError, match=f"pyxdf 1.17.4 or later, not {version}; install"):
        open_recording(path)


def test_xdf_damaged_in_the_middle(data, tmp_path):
    raw = bytearray((data / "xdf/clock_resets.xdf").read_bytes())
    raw[300_000:302_000] = bytes(2000)
    (path := tmp_path / "a.xdf").write_bytes(raw)
    recovered = max((s["time_stamps"] for s in pyxdf.load_xdf(path)[0]), key=len)
    with pytest.warns(RecordingWarning, match="damaged"), open_recording(path) as recording:
        assert recording.n_samples == len(recovered)


def test_xdf_that_says_it_drops_samples(tmp_path, rng):
    desc = "<synchronization><can_drop_samples>true</can_drop_samples></synchronization>"
    stamps = np.delete(np.arange(2500), np.s_[1000:1050]) / 250
    (path := tmp_path / "a.xdf").write_bytes(
        b"XDF:" + xdf_stream(1, rng.standard_normal((2, 2450)), stamps, desc)
    )
    with open_recording(path) as recording:
        assert [run.onset for run in recording.runs] == pytest.approx([0, 4.2])
