"""The IIR filters before an operator, against SciPy's designs and measures."""

import numpy as np
import pytest
import scipy.signal

import eegenergy as ee
from eegenergy.prefilter import settling
from support import assert_close

SHAPES = [((2, 20), [2, 20], "bandpass"), ((2, None), 2, "highpass"), ((None, 20), 20, "lowpass")]
SHAPES += [((2, 100), [2, 100], "bandpass"), ((None, 100), 100, "lowpass")]


@pytest.mark.parametrize(("band", "edges", "shape"), SHAPES)
def test_each_kind_in_each_shape(band, edges, shape):
    designs = {
        "butterworth": scipy.signal.butter(4, edges, shape, fs=256, output="sos"),
        "flat": scipy.signal.cheby1(4, 0.02, edges, shape, fs=256, output="sos"),
        "paper": scipy.signal.ellip(6, 3, 50, edges, shape, fs=256, output="sos"),
    }
    for kind, expected in designs.items():
        assert_close(ee.design_prefilter(256, band, kind=kind), expected, 1e-10)
        assert ee.design_prefilter(256, (0, 128), kind=kind).tolist() == [[1, 0, 0, 1, 0, 0]]


@pytest.mark.parametrize("kind", ["butterworth", "paper"])
@pytest.mark.parametrize("band", [(8, 12), (0.5, 4), (None, 20), (30, None), (70, 100)])
def test_the_group_delay_at_the_centre_of_the_power(band, kind):
    sos = ee.design_prefilter(256, band, kind=kind)
    omega, response = scipy.signal.sosfreqz(sos, 1 << 16)
    centre = np.average(omega, weights=abs(response) ** 2)
    before, after = scipy.signal.sosfreqz(sos, [centre - 1e-7, centre + 1e-7])[1]
    expected = np.angle(before / after) / 2e-7
    assert ee.Stream("teager", 1, sos=sos).group_delay == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("copies", [1, 2, 8, 64])
def test_a_filter_has_settled_when_it_is_said_to(copies):
    """Poles that coincide are the slowest case. Waiting twice as long would be a waste."""
    sos = np.tile(scipy.signal.butter(2, 0.02, output="sos"), (copies, 1))
    response = abs(scipy.signal.sosfilt(sos, scipy.signal.unit_impulse(20_000)))
    needed = np.flatnonzero(response > 1e-10 * response.max())[-1]
    assert needed < settling(sos) < 2 * needed


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("copies", [8, 64])
def test_a_repeated_section_both_ways(rng, order, copies):
    sos = np.tile(scipy.signal.butter(order, 0.02, output="sos"), (copies, 1))
    x = rng.standard_normal(30_000)
    expected = scipy.signal.sosfiltfilt(sos, x, padtype=None) ** 2
    assert_close(ee.energy(x, 256, operator="power", sos=sos), expected, 1e-11)
