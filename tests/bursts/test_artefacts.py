"""Each rule for artefacts and faulty channels, just within its limit and just beyond it."""

import warnings

import numpy as np
import pytest
import scipy.signal

import eegenergy as ee
from eegenergy.bursts import Intervals
from eegenergy.bursts.finder import blanked
from support import tone

FS = 128
PAIRS = ["F4-C4", "F3-C3", "C4-T4", "C3-T3", "C4-Cz", "Cz-C3", "C4-O2", "C3-O1"]


def quiet(seconds=30):
    return tone(7, FS, seconds, 5) + 0.1


def marked(x, reason, **limits):
    """The first and last samples of each stretch with this reason."""
    found = ee.find_artefacts(x, FS, rules=ee.ArtefactRules(**limits))
    own = found.where(found.reason == reason)
    return (FS * np.column_stack([own.onset, own.onset + own.duration])).tolist()


def told(x, labels, fs=FS):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ee.find_artefacts(x, fs, labels=labels, rules=ee.ArtefactRules(amplitude=None))
    return "; ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(("zeros", "expected"), [(128, []), (129, [[999, 1130]])])
def test_zeros_must_last_a_second(zeros, expected):
    x = quiet()
    x[1000 : 1000 + zeros] = 0
    assert marked(x, "impedance check") == expected


@pytest.mark.parametrize(("equal", "expected"), [(14, []), (15, [[936, 1078]])])
def test_a_flat_stretch_must_last_a_tenth_of_a_second(equal, expected):
    x = quiet()
    x[1000 : 1000 + equal] = 9
    assert marked(x, "flat") == expected


@pytest.mark.parametrize("dtype", ["f8", "f4", "i2", "u2"])
@pytest.mark.parametrize(("step", "expected"), [(199, []), (201, [[935, 1064]])])
def test_a_jump_in_any_type(dtype, step, expected):
    """Downwards, where unsigned numbers would wrap around."""
    x = np.where(np.arange(30 * FS) < 1000, 300 + step, 300).astype(dtype)
    assert marked(x, "jump") == expected


@pytest.mark.parametrize(("after", "expected"), [(1, []), (2, [[1138, 1267]])])
def test_a_jump_beside_an_impedance_check_is_part_of_it(after, expected):
    x = quiet()
    x[1000:1200] = 0
    x[1201 + after :] += 500
    assert marked(x, "jump") == expected


def test_collars_end_with_the_recording():
    x = quiet()
    x[10:] += 500
    x[-10:] += 500
    assert marked(x, "jump") == [[0, 74], [30 * FS - 75, 30 * FS]]


@pytest.mark.parametrize(
    ("hertz", "size", "is_marked"),
    [
        (10, 1450, False),
        (10, 1550, True),
        (30, 1600, True),
        (40, 2900, False),  # each edge passes half
        (40, 3100, True),
        (0.1, 2700, False),
        (0.1, 3300, True),
        (50, 20_000, False),
    ],
)
def test_the_band_of_the_amplitude_rule(hertz, size, is_marked):
    x = tone(hertz, FS, 120, size) * scipy.signal.windows.tukey(120 * FS, 0.7)
    assert bool(marked(x, "high amplitude")) == is_marked


def test_the_envelope_of_a_slow_wave_does_not_ripple():
    """At 0.1 Hz half passes, which is 1 % above the limit."""
    x = tone(0.1, FS, 400, 3030)
    stretches = marked(x, "high amplitude", amplitude_collar=0)
    assert any(start < 100 * FS and stop > 300 * FS for start, stop in stretches)


def test_marked_samples_are_blanked_across_blocks():
    marks = Intervals.between(np.array([2, 8]), np.array([7, 12]), np.array([0, 1]))
    found = np.hstack(list(blanked(np.hsplit(np.ones((2, 16), int), 4), marks)))
    assert [np.flatnonzero(np.isnan(row)).tolist() for row in found] == [
        [2, 3, 4, 5, 6],
        [8, 9, 10, 11],
    ]


def with_correlation(rng, correlation):
    """Four electrodes that share a signal, and one that has only this much in common with them."""
    common, own = np.linalg.qr(rng.standard_normal((120 * FS, 2)))[0].T * 1000
    return np.array([common] * 4 + [correlation * common + np.sqrt(1 - correlation**2) * own])


@pytest.mark.parametrize(("correlation", "is_loose"), [(0.1, True), (0.2, False), (-0.2, False)])
def test_a_loose_electrode(rng, correlation, is_loose):
    text = told(with_correlation(rng, correlation), ["F4", "F3", "C4", "C3", "Cz"])
    assert text.startswith("Cz hardly correlates") if is_loose else text == ""


@pytest.mark.parametrize(
    ("hertz", "is_loose"), [(0.2, False), (0.7, True), (17, True), (35, False)]
)
def test_electrodes_are_judged_within_their_band(rng, hertz, is_loose):
    x = with_correlation(rng, 1)
    x[4] += tone(hertz, FS, 120, 200) * np.hanning(120 * FS)
    assert ("Cz hardly" in told(x, ["F4", "F3", "C4", "C3", "Cz"])) == is_loose


def test_too_little_to_judge_an_electrode_by(rng):
    x = rng.standard_normal((3, 60 * FS))
    assert told(x, ["F4", "C4", "O2"]).startswith("F4, C4, O2 hardly")
    assert told(x, ["F4", "C4", "ECG"]) == ""
    assert told(x, ["F4", "C4", "O2"], fs=40) == ""
    assert "hardly" in told(x, ["F4", "C4", "O2"], fs=50)


@pytest.mark.parametrize("weak", ["C4-T4", "Cz-C3"])
@pytest.mark.parametrize(("power", "is_coupled"), [(0.2, True), (0.3, False)])
def test_a_derivation_is_held_against_its_own_side(rng, weak, power, is_coupled):
    x = rng.standard_normal(60 * FS) * np.tile([[1], [5]], (4, 1))
    x[PAIRS.index(weak)] *= np.sqrt(power)
    text = told(x, PAIRS)
    assert text.startswith(f"{weak} has under a quarter") if is_coupled else text == ""


@pytest.mark.parametrize(("pairs", "is_judged"), [(4, False), (5, True)])
def test_too_few_derivations_to_judge(rng, pairs, is_judged):
    x = rng.standard_normal(60 * FS) * np.c_[[0.1, 1, 1, 1, 1][:pairs]]
    assert told(x, PAIRS[:pairs]).startswith("F4-C4 has under") == is_judged


@pytest.mark.filterwarnings("ignore:the signal is stuck")
def test_a_stuck_lead_is_known_while_it_lasts(rng):
    x = 20 * rng.standard_normal((2, 30 * FS))
    x[1, 5 * FS : 25 * FS] = 7
    detector, stuck = ee.BurstDetector(2, FS), []
    for second in np.split(x, 30, axis=1):
        detector.process(second)
        stuck.append(detector.stuck.any(axis=1))
    # From its tenth second, and for as long as the score that comes still belongs to it.
    assert np.argwhere(stuck).tolist() == [[second, 1] for second in range(14, 26)]


def test_the_order_of_the_band_that_judges_electrodes(rng):
    """Both ways through five poles, 28 Hz keeps 1.3 % of its amplitude, and here that is enough."""
    x = with_correlation(rng, 1)
    x[4] += tone(28, FS, 120, 10_000) * np.hanning(120 * FS)
    assert "Cz hardly" in told(x, ["F4", "F3", "C4", "C3", "Cz"])
