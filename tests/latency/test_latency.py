"""The trade-off table, and the search for the shortest latency."""

import numpy as np
import pytest

import eegenergy as ee
from eegenergy import fft_rivals, reference
from eegenergy.synthetic import burst_recording
from support import assert_close, tone

MADE = burst_recording(20, n_channels=3)


def error(fir):
    exact, found = (reference.edo(MADE.x, f)[:, 512:-512] for f in (None, fir))
    return np.median(np.linalg.norm(found - exact, axis=1) / np.linalg.norm(exact, axis=1))


def test_table():
    result = ee.tradeoff(MADE.x, 256, marks=MADE.marks)
    assert [row.latency for row in result.rows] == [2**k for k in range(1, 10)] * 7
    assert len(str(result).splitlines()) == 65
    for row in result.rows[:27]:
        fir = ee.design_hilbert(256, latency=row.latency / 256, method=row.method)
        assert row.measured_latency == row.latency
        assert row.error == pytest.approx(error(fir))
    assert result.rows[8].auc == pytest.approx(result.exact_auc, abs=0.002)


def test_tone_error_is_what_tones_give():
    (row,) = ee.tradeoff(MADE.x, 256, latencies=[0.125], methods=["window"]).rows
    found = ee.edo(tone(2, 256, 6), fir=ee.design_hilbert(256, latency=0.125, method="window"))
    relative = found[256:-256] / np.sin(2 * np.pi * 2 / 256) ** 2 - 1
    assert row.tone_error == pytest.approx(np.sqrt(np.mean(relative**2)))


def test_rivals_compute_what_their_taps_say():
    x = MADE.x[:, :900]
    fir = ee.design_hilbert(256, latency=0.1)
    assert_close(fft_rivals.oaconvolve_edo(x, fir)[:, 1:-1], ee.edo(x, fir=fir)[:, 1:-1])
    sliding = fft_rivals.sliding_fft_filter(287, 31, 256)
    assert_close(fft_rivals.sliding_fft_edo(x, sliding)[:, 1:-1], ee.edo(x, fir=sliding)[:, 1:-1])


def test_shortest_latency():
    found = ee.shortest_latency(MADE.x, 256, 0.05)
    assert error(ee.design_hilbert(256, latency=found)) <= 0.05
    assert error(ee.design_hilbert(256, latency=found - 2 / 256)) > 0.05
    with pytest.raises(ValueError, match="no latency up to 2 s"):
        ee.shortest_latency(MADE.x, 256, 1e-9)


@pytest.mark.parametrize(
    ("x", "message"),
    [(MADE.x[:, :900], "at least 5 s"), (0 * MADE.x, "flat"), (np.nan * MADE.x, "sample 0")],
)
def test_unusable_signals(x, message):
    with pytest.raises(ValueError, match=message):
        ee.tradeoff(x, 256)


def test_the_choice_and_its_picture():
    result = ee.tradeoff(MADE.x, 256, latencies=[0.02, 0.2], methods=["eeg"], max_error=0.05)
    assert result.choice.latency == ee.shortest_latency(MADE.x, 256, 0.05)
    assert result.choice.score == pytest.approx(error(result.choice.fir))
    assert {row.latency for row in result.by_length} == {256 * result.choice.latency}
    assert result.by_length[0].error > result.by_length[-1].error
    lines = {line.get_label(): line for line in ee.plot.tradeoff(result).axes[0].lines}
    assert_close(
        lines["chosen"].get_xydata(), [[1e3 * result.choice.latency, 100 * result.choice.score]]
    )
    assert list(lines["budget"].get_ydata()) == [5, 5]
    assert ee.tradeoff(MADE.x, 256, latencies=[], methods=["window"], max_error=1e-9).choice is None
