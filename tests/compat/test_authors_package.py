"""The drop-in against the authors' own outputs."""

import numpy as np
import pytest

import eegenergy as ee
from eegenergy import compat
from eegenergy.compat import edo, general_nleo
from support import assert_close, assert_same

pytestmark = pytest.mark.kernels


@pytest.mark.parametrize("n", [101, 256])
def test_matlab_outputs(data, n):
    signals = np.loadtxt(data / f"author/test_signals_N{n}_.csv", delimiter=",")
    expected = np.loadtxt(data / f"author/edo_test_signals_N{n}_.csv", delimiter=",")
    found = np.array([edo.gen_edo(x) for x in signals.T]).T
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize("n", [5, 16, 501, 512])
def test_python_outputs(data, n):
    saved = np.load(data / "author/python_outputs.npz")
    x = saved[f"x_{n}"]
    found = {
        "gen_edo": edo.gen_edo(x),
        "discrete_hilbert": edo.discrete_hilbert(x),
        "gen_nleo_2_2_0_4": general_nleo.gen_nleo(x, 2, 2, 0, 4),
    }
    for name in ("teager", "agarwal", "palmu", "abs_teager", "env_only"):
        found[name] = general_nleo.specific_nleo(x, type=name)
    for name, values in found.items():
        np.testing.assert_allclose(values, saved[f"{name}_{n}"], rtol=0, atol=1e-9, err_msg=name)


@pytest.mark.parametrize("n", [3, 4, 9, 100, 101])
def test_discrete_hilbert_is_its_formula(rng, n):
    x, k = rng.standard_normal(n), np.arange(n)
    gain = -1j * np.sign((n + 1) // 2 - k) * np.sign(k)
    assert_close(edo.discrete_hilbert(x), np.fft.ifft(gain * np.fft.fft(x)).real)


def test_notices(rng, capsys):
    x = rng.standard_normal(30)
    assert_same(general_nleo.specific_nleo(x, "nope"), general_nleo.specific_nleo(x))
    assert "Teager" in capsys.readouterr().out
    with pytest.warns(UserWarning, match="l \\+ p = q \\+ s"):
        found = general_nleo.gen_nleo(x, 1, 1, 0, 3)
    assert found[10] == x[9] * x[9] - x[10] * x[7]


def test_version_and_squares_of_any_shape():
    assert compat.__version__ == ee.__version__
    squares = general_nleo.specific_nleo(np.array([[300, -2], [3, 4]], "i2"), "env_only")
    assert squares.tolist() == [[90_000, 4], [9, 16]]
