"""Annotations, epochs and status bits as runs, to the sample."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegenergy.io import RecordingWarning, Run
from eegenergy.io.base.time.runs import (
    Mark,
    at_onsets,
    end_to_end,
    in_order,
    marked_spans,
    status_joins,
    without,
)


def spans_of(marks, fs=100, steps=None, skip_bad=False):
    """The signal alternates by 1, and rises by `steps[n]` at sample n."""

    def read(start, stop):
        n = np.arange(start, stop)
        rises = (size * (n >= at) for at, size in (steps or {}).items())
        return np.atleast_2d(sum(rises, n % 2.0))

    return marked_spans(marks, fs, skip_bad, read)


@pytest.mark.parametrize(
    ("text", "usually", "with_skip_bad"),
    [
        ("EDGE boundary", [(100, 300)], [(100, 300)]),
        ("BAD_ACQ_SKIP", [(100, 300)], [(100, 300)]),
        ("Bad blink", [], [(100, 300)]),
        ("New Segment/", [(100, 100)], [(100, 100)]),
        ("BAD boundary", [(100, 100)], [(100, 100)]),
        ("ball", [], []),
    ],
)
def test_what_an_annotation_takes_out(text, usually, with_skip_bad):
    assert spans_of([Mark(1, 2, text)]) == usually
    assert spans_of([Mark(1, 2, text)], skip_bad=True) == with_skip_bad


def test_a_late_span_is_widened_by_the_rounding_of_float32():
    """After 2**16 s its steps are 1/128 s, or 7.8 samples."""
    assert spans_of([Mark(65_530, 10, "EDGE")], 1000) == [(65_530_000 - 15, 65_540_000 + 15)]


@pytest.mark.parametrize("away", range(-4, 5))
def test_a_join_moves_only_to_a_step_that_is_near(away):
    """The first join may be two samples off: one for resampling, and one for rounding."""
    cut = 1000 + away if abs(away) <= 2 else 1000
    assert spans_of([Mark(10, 0, "boundary")], steps={1000 + away: 50}) == [(cut, cut)]


def test_later_joins_may_be_further_off():
    marks = [Mark(10 * k, 0, "boundary") for k in range(1, 41)]
    cuts = [cut for cut, _ in spans_of(marks, steps={1005: 50, 9006: 50, 39_017: 50, 40_016: 50})]
    assert [cut for cut in cuts if cut % 1000] == [9006, 40_016]
    assert spans_of(marks[:2], steps={2003: 50})[1] == (2000, 2000)
    assert spans_of(marks[:1], 1000, {10_005: 50}) == [(10_000, 10_000)]
    late = spans_of([Mark(70_000, 0, "boundary")], 1000, {70_000_009: 50})
    assert late == [(70_000_009, 70_000_009)]


@pytest.mark.parametrize("other", [985, 1016])
@pytest.mark.parametrize(("size", "cut"), [(10, 1001), (20, 1000)])
def test_a_step_must_stand_out_from_those_around_it(other, size, cut):
    assert spans_of([Mark(10, 0, "boundary")], steps={1001: 50, other: size}) == [(cut, cut)]


def test_a_join_near_the_start():
    assert spans_of([Mark(0.02, 0, "boundary")], steps={1: 50}) == [(1, 1)]


def test_each_channel_shows_a_step_on_its_own_scale():
    """A step in a channel in volts, or in a flat one, beside a large channel without any."""
    n = np.arange(2000)
    for small in (1e-6 * (n % 2 + 50 * (n >= 1001)), 1e-6 * (n >= 1001)):
        x = np.array([small, 1000.0 * (n % 2), np.zeros(2000)])
        spans = marked_spans([Mark(10, 0, "boundary")], 100, False, lambda a, b, x=x: x[:, a:b])
        assert spans == [(1001, 1001)]


@given(st.lists(st.tuples(st.integers(-5, 65), st.integers(0, 12)), max_size=5))
def test_what_is_left_without_some_spans(spans):
    runs = [Run(0, 20, 0.0), Run(20, 60, 5.0)]
    kept, cuts = np.ones(60, bool), {0, 20}
    for start, length in spans:
        kept[max(start, 0) : max(start + length, 0)] = False
        cuts.add(start + length)
    found = without(runs, [(start, start + length) for start, length in spans], 10)
    assert [n for run in found for n in range(run.start, run.stop)] == list(np.flatnonzero(kept))
    assert [run.start for run in found] == [n for n in sorted(cuts) if 0 <= n < 60 and kept[n]]
    for run in found:
        assert run.onset == pytest.approx(run.start / 10 + (3 if run.start >= 20 else 0))


def test_pieces_end_to_end():
    assert end_to_end([3, 0, 5], 2) == [Run(0, 3, 0), Run(3, 8, 1.5)]
    assert end_to_end([3, 5], None) == [Run(0, 3, 0), Run(3, 8, 3)]


@pytest.mark.parametrize(("third", "overlaps"), [(10, False), (9.996, False), (9.994, True)])
def test_epochs_keep_their_times_unless_they_overlap(recwarn, third, overlaps):
    runs = at_onsets([100, 200, 50], np.array([6, 8, third]), 100)
    assert [run.onset for run in runs] == pytest.approx(
        [0, 1, 3] if overlaps else [0, 2, third - 6]
    )
    assert [w.category for w in recwarn] == ([RecordingWarning] if overlaps else [])


def test_no_run_starts_within_the_last():
    runs = in_order([Run(0, 10, 0), Run(10, 30, 0.9), Run(30, 40, 2.9), Run(40, 50, 9)], 10)
    assert [run.onset for run in runs] == [0, 1, 3, 9]


@pytest.mark.parametrize("size", [1, 100, 300, 1000])
def test_pauses_in_a_status_channel(size):
    words = np.full(1000, 1 << 17)
    words[:50] = words[100:150] = words[700:] = 1 << 16
    blocks = np.split(words, range(size, 1000, size))
    assert status_joins(blocks, 100) == [100, 700]


@pytest.mark.parametrize(("pauses", "are_pauses"), [(11, True), (12, False)])
def test_a_bit_that_rises_every_second_is_no_pause(pauses, are_pauses):
    words = np.zeros(1000, int)
    words[1 : 2 * pauses : 2] = 1 << 16
    assert len(status_joins([words], 100)) == (pauses if are_pauses else 0)
