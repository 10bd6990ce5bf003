"""The core reads stored samples as NumPy would decode them, however it goes through them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eegenergy as ee
from eegenergy._engine import drive, memory
from eegenergy._engine.samples import NOTHING, REFERENCE, Samples, every
from eegenergy.bursts import finder
from eegenergy.bursts.intervals import Intervals
from eegenergy.pipeline import Pipeline
from eegenergy.prefilter import one_sided_butterworth
from support import assert_close, assert_same

pytestmark = pytest.mark.kernels


@given(
    st.sampled_from(["<i2", "<u2", "<i4", "<f4", "<f8", ">i2", "i1"]),
    st.sampled_from(["rows", "frames", "records"]),
    st.sampled_from(["plain", "reference", "pairs"]),
    st.integers(1, 20),
    st.integers(0, 99),
)
def test_every_way_of_reading_equals_numpy(dtype, layout, kind, signals, seed):
    rng = np.random.default_rng(seed)
    numbers = rng.integers(0, 120, (signals, 1400)).astype(dtype)
    first = 0
    block = Samples.of(np.asfortranarray(numbers) if layout == "frames" else numbers)
    if layout == "records" and dtype[0] == "<":
        records, first = numbers.reshape(signals, -1, 35).swapaxes(0, 1).copy(), 9
        block = Samples.in_records(records.swapaxes(0, 1), range(signals), first, 1400 - first)
    gains, offsets, scales = rng.uniform(-2, 2, (3, signals))
    block = block.calibrated(gains, offsets).scaled(scales)
    values = (numbers[:, first:] * gains[:, None] + offsets[:, None]) * scales[:, None]
    pairs = np.column_stack([range(signals), np.full(signals, NOTHING)])
    if kind == "pairs":
        pairs = rng.integers(NOTHING, signals, (signals, 2))
    if kind == "reference":
        pairs[:, 1] = REFERENCE
    block = block.derived(pairs, list(range(signals)))
    assert_close(block.reference, values.mean(axis=0))
    operands = np.vstack([values, block.reference, np.zeros(1400 - first)])
    expected = operands[pairs[:, 0]] - operands[pairs[:, 1]]
    start, row = rng.integers(0, 1300), rng.integers(signals)
    marks = Intervals.between(*np.array([[start + 50], [start + 120], [row]]))
    block, expected[row, start : start + 70] = finder.blank(block, 50, marks), np.nan

    assert_same(np.asarray(block), expected)
    assert_same(every(block, 5, 61), expected[:, 5::61])
    engine = drive.Chunked(Pipeline("power").recipe(), signals)
    assert_same(np.hstack(list(engine.over([block]))), expected**2)


def test_a_description_that_leaves_its_buffer_is_refused():
    stored = np.zeros((2, 3, 4), np.int16)
    for slots, first, length in (([2], 0, 1), ([-1], 0, 1), ([0], 9, 4), ([0], -1, 2)):
        with pytest.raises(ValueError, match="does not fit"):
            np.asarray(Samples.in_records(stored, slots, first, length))


def test_memory_is_reused_only_when_no_view_is_left():
    first = memory.reused((300, 300), np.float64)
    address, view = first.ctypes.data, first[5:].T[::2]
    del first
    others = [memory.reused((300, 300), np.float64) for _ in range(20)]
    assert address not in [other.ctypes.data for other in others]
    del view
    assert memory.reused((300, 299), np.float64).ctypes.data == address


@given(st.lists(st.integers(0, 99)), st.integers(1, 30), st.integers(0, 40))
def test_regrouped_blocks(cuts, size, overlap):
    x = np.arange(200).reshape(2, 100)
    spans = [(max(a - overlap, 0), b) for a, b in drive.spans_of(100, size)[::2]]
    found = drive.regrouped(np.split(x, sorted(cuts), axis=1), spans, 2)
    for (start, stop), block in zip(spans, found, strict=True):
        assert_same(block, x[:, start:stop])


@pytest.mark.parametrize("order", [1, 2, 5])
@pytest.mark.parametrize("kind", ["lowpass", "highpass"])
def test_butterworth_filters_equal_those_of_scipy(order, kind):
    import scipy.signal

    sos = one_sided_butterworth(order, 7, 200, high_pass=kind == "highpass")
    expected = scipy.signal.butter(order, 7, kind, fs=200, output="sos")
    assert_close(scipy.signal.sosfreqz(sos)[1], scipy.signal.sosfreqz(expected)[1])


@pytest.mark.parametrize("block", [1024, 1 << 20])
def test_artefacts_do_not_depend_on_blocks_or_groups_of_channels(monkeypatch, block):
    x = 1000 + ee.synthetic.burst_recording(90, 256, 11).x.round()
    for row in range(11):  # an impedance check under an offset would look like a high amplitude
        x[row, 3000 + 1000 * row : 3300 + 1001 * row] = 0
    x[[1, 9], 20_000:20_256] += 3000 * np.hanning(256)
    rules = ee.ArtefactRules(amplitude=900)
    whole = ee.find_artefacts(x, 256, rules=rules)
    assert whole.channel[whole.reason == "high amplitude"].tolist() == [1, 9]
    monkeypatch.setattr(drive, "_BLOCK", block)
    monkeypatch.setattr(drive, "_STATE_AT_ONCE", 1)
    assert ee.find_artefacts(x, 256, rules=rules).to_frame().equals(whole.to_frame())
