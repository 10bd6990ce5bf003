"""A table's time column: its unit, its start, and how it stands against a stated rate."""

import re
import warnings
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from eegenergy.io import open_recording
from eegenergy.io.base.time import clock
from eegenergy.io.base.time.clock import read_timing
from eegenergy.io.base.time.model import is_usual

START = datetime(2024, 3, 5, 14, tzinfo=UTC)


@pytest.fixture
def read(tmp_path):
    def opened(stamps, header="time", above="", **options):
        """The recording, and all its warnings as one text."""
        rows = (f"{stamp},{k % 7}.5,{k % 5}.5" for k, stamp in enumerate(stamps))
        (tmp_path / "a.csv").write_text(above + "\n".join([f"{header},F3 (uV),F4 (uV)", *rows]))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            with open_recording(tmp_path / "a.csv", **options) as recording:
                return recording, "; ".join(str(warning.message) for warning in caught)

    return opened


def onsets(recording):
    return [run.onset for run in recording.runs]


@pytest.mark.parametrize("per_second", [1, 10**3, 10**6, 10**9])
def test_numbers_that_count_from_1970(read, per_second):
    first = round(START.timestamp()) * per_second
    recording, told = read(first + np.arange(500) * per_second / 250)
    assert (recording.fs, recording.start, told) == (250, START, "")


@pytest.mark.parametrize(
    ("first", "is_date"), [(5e8, False), (7e8, True), (3e9, True), (5e9, False)]
)
def test_which_numbers_are_dates(read, first, is_date):
    recording, _ = read(first + np.arange(500) / 128, "time (s)")
    assert recording.start == (datetime.fromtimestamp(first, UTC) if is_date else None)


@pytest.mark.parametrize(
    ("step", "fs", "guess"),
    [
        (1 / 250, 250, None),
        (1 / 22, 22, None),
        (1 / 1700, 1700, None),
        (1 / 18, 18, "in seconds, which gives only 18 Hz"),
        (1 / 2.2, 2.2, "in seconds, which gives only 2.2 Hz"),
        (1000 / 2000, 2000, "in ms"),
        (1000 / 1700, 1700, "in ms"),
        (1000 / 173, 173, "in ms"),
        (1000 / 22, 22, "in ms"),
        (1e6 / 18_000, 18_000, "in us"),
        (1e6 / 173, 173, "in us"),
        (1e9 / 256, 256, "in ns"),
    ],
)
def test_the_unit_of_bare_stamps(read, step, fs, guess):
    recording, told = read(step * np.arange(100))
    assert recording.fs == pytest.approx(fs)
    assert (f"has no unit; reading it {guess}" in told) if guess else told == ""


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (1, "steps of 1 may be milliseconds or sample numbers"),
        (1 / 60 / 256, "gives 15360 Hz as seconds but 256 Hz as minutes"),
        (1e-8, r"gives 1e\+08 Hz; say which"),
    ],
)
def test_a_unit_that_is_asked_for(read, step, message):
    with pytest.raises(ValueError, match=message):
        read(step * np.arange(100))


def test_a_stated_rate_settles_the_unit(read):
    for step in (1 / 250, 4, 1 / 60 / 250):
        recording, told = read(step * np.arange(100), above="fs = 250\n")
        assert (recording.fs, told) == (250, "")
    recording, told = read(np.r_[0:100, 600:700], fs=200)  # sample numbers
    assert (recording.fs, onsets(recording)) == (200, [0, 3])
    assert "using the given rate" not in told


@pytest.mark.parametrize("sign", [-1, 1])
def test_a_stated_rate_must_be_within_three_per_cent(read, sign):
    stated = {"header": "time (s)", "above": "fs = 100\n"}
    assert read(np.arange(100) / (100 + sign * 2.5), **stated)[0].fs == 100
    with pytest.raises(ValueError, match="states 100 Hz, but 'time' gives"):
        read(np.arange(100) / (100 + sign * 3.5), **stated)
    recording, told = read(np.arange(100) / (100 + sign * 3.5), **stated, fs=100)
    assert (recording.fs, "using the given rate of 100 Hz" in told) == (100, True)


def test_a_few_stamps_cannot_contradict_a_stated_rate(read):
    stated = {"header": "time (s)", "above": "fs = 100\n"}
    assert read(np.arange(19) / 110, **stated)[0].fs == 100
    with pytest.raises(ValueError, match="states 100 Hz"):
        read(np.arange(20) / 110, **stated)


@pytest.mark.parametrize(("fs", "samples", "pause"), [(173.61, 87, 0.9), (256, 25, 0.5)])
def test_short_runs_that_could_be_packets(read, fs, samples, pause):
    starts = (samples / fs + pause) * np.arange(20)
    stamps = (starts[:, None] + (np.arange(samples) / fs).round(3)).ravel()
    with pytest.raises(ValueError, match=r"may be packets at \d\d\.\d+ Hz, or runs at .* --fs"):
        read(stamps, "time (s)")
    for recording, _ in (read(stamps, "time (s)", fs=fs), read(stamps, "time (s)", f"fs = {fs}\n")):
        assert (recording.fs, onsets(recording)) == (fs, pytest.approx(starts, abs=0.02))


def test_no_packet_takes_two_seconds(read):
    starts = 2.5 * np.arange(20)
    recording, _ = read((starts[:, None] + np.arange(87) / 173.61).ravel(), "time (s)")
    assert (recording.fs, onsets(recording)) == (173.61, pytest.approx(starts))


@pytest.mark.parametrize(("fs", "apart"), [(173.61, 3e-4), (250, 1.5e-3)])
def test_packets_that_are_stamped_slowly(read, fs, apart):
    stamps = (50 / fs * np.arange(40)[:, None] + apart * np.arange(50)).ravel()
    recording, _ = read(stamps, "time (s)")
    assert (recording.fs, len(recording.runs)) == (pytest.approx(fs, rel=1e-3), 1)


def test_a_log_of_values(read):
    assert read(np.arange(100) / 2.5, "time (s)")[0].fs == 2.5
    with pytest.raises(ValueError, match=r"a row every 0\.625 s"):
        read(np.arange(100) / 1.6, "time (s)")


@pytest.mark.parametrize(("unit", "per_second"), [("s", 1), ("ms", 1000)])
def test_a_clock_that_starts_again_after_a_pause(read, unit, per_second):
    samples = np.r_[0:500, 1500:2000, 250:750, 1000:1500]
    recording, _ = read(per_second * (7 + samples / 250), f"time_{unit}")
    assert onsets(recording) == pytest.approx([0, 6, 8, 11])


@pytest.mark.parametrize(("unit", "per_second"), [("s", 1), ("ms", 1000)])
def test_lost_samples_are_counted_apart_from_pauses(read, unit, per_second):
    samples = np.r_[0:300, 350:650, 800:1000, 1400 : 1400 + 1000]
    _, told = read(per_second * samples / 250, f"time_{unit}")
    assert re.search(r"200 samples \(10 %\) were lost in 2 places", told)


@pytest.mark.parametrize("date", ["", "2024-03-05 "])
def test_midnight_is_no_gap(read, date):
    """With the date of the start in every row too, as some programs write it."""
    first = datetime(2024, 3, 5, 23, 59, 59)
    moments = [first + timedelta(milliseconds=4 * k) for k in [*range(500), *range(1000, 1500)]]
    recording, _ = read([f"{date}{moment:%H:%M:%S.%f}" for moment in moments])
    assert (recording.fs, onsets(recording)) == (250, pytest.approx([0, 4]))
    assert recording.start == (first if date else None)


def test_midnights_in_a_table_of_many_blocks(read, monkeypatch):
    monkeypatch.setattr(clock, "BLOCK", 500)
    monkeypatch.setattr(clock, "_MARGIN", 100)
    first = datetime(2024, 3, 5, 23, 59, 59)
    moments = [first + timedelta(hours=20 * (k // 700), milliseconds=4 * k) for k in range(2100)]
    recording, _ = read([f"{moment:%H:%M:%S.%f}" for moment in moments])
    assert onsets(recording) == pytest.approx([0, 72_002.8, 144_005.6])


def test_two_stamps_give_a_rate(read):
    assert read([0, 0.004], "time (s)")[0].fs == 250


@pytest.mark.parametrize(("back", "onset"), [(50, 2), (70, 86_400 - 70 * 60 + 2)])
def test_a_time_of_day_that_falls_by_over_an_hour_is_tomorrow(read, back, onset):
    moments = [START + timedelta(milliseconds=4 * k) for k in range(1000)]
    moments[500:] = [moment - timedelta(minutes=back) for moment in moments[500:]]
    recording, _ = read([f"{moment:%H:%M:%S.%f}" for moment in moments])
    assert onsets(recording) == pytest.approx([0, onset])


@pytest.mark.parametrize("seconds", [1, 1e-3])
@pytest.mark.parametrize(
    ("true", "nominal", "are_losses"),
    [(250, None, True), (250, 250, True), (252.5, None, False), (252.5, 250, False)],
)
def test_short_steps_are_losses_unless_they_correct_the_clock(seconds, true, nominal, are_losses):
    """Steps of 2 samples in 200 take a clock that ticks at 252.5 Hz to 250 Hz."""
    n = np.arange(4000)
    stamps = (n + 2 * (n // 200)) / true / seconds
    timing = read_timing(lambda a, b: stamps[a:b], len(stamps), seconds)
    fit = timing.choose(seconds, nominal)
    assert len(fit.cuts) == (20 if are_losses else 1)
    assert timing.rate(fit, seconds) == pytest.approx(250, rel=1e-4)


def test_the_rates_that_amplifiers_have():
    binary = [2**k for k in range(7, 15)]
    decimal = [100, 125, 160, 200, 250, 400, 500, 1000, 2000, 2500, 4000, 5000, 8000, 10_000]
    others = [300, 600, 1200, 2400, 4800, 16_000, 20_000, 25_000]
    found = [fs for fs in range(1, 60_000) if is_usual(fs, within=1e-9)]
    assert found == sorted(binary + decimal + others)
    assert (is_usual(250.2), is_usual(250.3)) == (True, False)
