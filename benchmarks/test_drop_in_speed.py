"""Whole jobs under the patch, beside the same jobs without it. The EEG is synthetic."""

import subprocess
import sys
from functools import partial

import mne
import numpy as np
import pytest
import scipy.signal as sg

import eegenergy as ee

mne.set_log_level("error")
pytestmark = pytest.mark.filterwarnings("ignore")

FS = 256
SOS = sg.butter(4, [8, 13], "band", fs=FS, output="sos")
BA = sg.butter(4, [8, 13], "band", fs=FS)
TAPS = sg.firwin(65, [8, 13], pass_zero=False, fs=FS)


def mne_envelope(x):
    raw = mne.io.RawArray(x, mne.create_info(len(x), FS, "eeg"))
    return lambda: raw.copy().filter(8, 13).apply_hilbert(envelope=True).get_data()


def morlet(x, output="power"):
    epochs, freqs = x.ravel()[: 40 * 32 * 701].reshape(40, 32, 701), np.geomspace(4, 80, 30)
    return lambda: mne.time_frequency.tfr_array_morlet(epochs, FS, freqs, freqs / 2, output=output)


def multitaper(x):
    epochs, freqs = x.ravel()[: 10 * 32 * 701].reshape(10, 32, 701), np.geomspace(4, 80, 30)
    call = mne.time_frequency
    return lambda: call.tfr_array_multitaper(epochs, FS, freqs, freqs / 2, output="power")


def yasa_band_power(x):
    yasa = pytest.importorskip("yasa")
    return lambda: yasa.bandpower(x, FS).iloc[:, :6].to_numpy()


def yasa_slow_waves(x):
    yasa = pytest.importorskip("yasa")
    night = 600 * sg.sosfilt(sg.butter(1, 1, fs=FS, output="sos"), x[:8])

    def job():
        waves = yasa.sw_detect(night, FS, coupling=True).summary()
        # The filtered signal is 0 to rounding at its ends, where a zero crossing is thus arbitrary.
        return np.sort(waves.query("3 < Start < 1797")["PhaseAtSigmaPeak"])

    return job


def neurodsp_amplitude(x):
    amp_by_time = pytest.importorskip("neurodsp.timefrequency").amp_by_time
    options = {"filter_type": "iir", "butterworth_order": 4}
    from neurodsp.filt import filter_signal

    return lambda: amp_by_time(filter_signal(x[:16], FS, "bandpass", (8, 13), **options), FS)


def elephant_analytic(x):
    processing = pytest.importorskip("elephant.signal_processing")
    import neo
    import quantities as pq

    signal = neo.AnalogSignal(x[:16].T.copy(), units="uV", sampling_rate=FS * pq.Hz)
    return lambda: processing.hilbert(processing.butter(signal, 8 * pq.Hz, 13 * pq.Hz)).magnitude


def tensorpac_amplitude(x):
    pac = pytest.importorskip("tensorpac").Pac(f_pha=[4, 8], f_amp="lres", verbose=False)
    return lambda: pac.filter(2 * FS, x[0].reshape(100, -1), "amplitude", n_jobs=1)


def short_calls(x, step):
    return lambda: [step(row) for row in x[0, : 1000 * 300].reshape(-1, 300)]


JOBS = {
    "sosfiltfilt, hilbert and abs": lambda x: lambda: abs(sg.hilbert(sg.sosfiltfilt(SOS, x))),
    "filtfilt, hilbert and abs": lambda x: lambda: abs(sg.hilbert(sg.filtfilt(*BA, x))),
    "sosfiltfilt job in a loop over channels": lambda x: (
        lambda: [abs(sg.hilbert(sg.sosfiltfilt(SOS, row))) for row in x]
    ),
    "filtfilt job in a loop over channels": lambda x: (
        lambda: [abs(sg.hilbert(sg.filtfilt(*BA, row))) for row in x]
    ),
    "MNE filter and apply_hilbert": mne_envelope,
    "tfr_array_morlet, power": morlet,
    "tfr_array_morlet, coherence": partial(morlet, output="itc"),
    "tfr_array_multitaper": multitaper,
    "welch": lambda x: lambda: sg.welch(x, FS, nperseg=1024)[1],
    "YASA bandpower": yasa_band_power,
    "YASA slow waves": yasa_slow_waves,
    "neurodsp amplitude": neurodsp_amplitude,
    "Elephant butter and hilbert": elephant_analytic,
    "tensorpac amplitudes": tensorpac_amplitude,
    "300 samples, hilbert": partial(short_calls, step=lambda x: sg.hilbert(x)),
    "300 samples, filtfilt": partial(short_calls, step=lambda x: sg.filtfilt(*BA, x)),
    "300 samples, FIR filtfilt": partial(short_calls, step=lambda x: sg.filtfilt(TAPS, 1, x)),
    "300 samples, filter_data": partial(
        short_calls, step=lambda x: mne.filter.filter_data(x, FS, 20, 40)
    ),
}


@pytest.mark.parametrize("cores", [2, 1], indirect=True)
@pytest.mark.parametrize("job", JOBS)
def test_patched_over_unpatched(compare, x, cores, job):
    plain = JOBS[job](x[:, :460_800].copy())
    with ee.patch() as patch:
        found = np.asarray(plain())
    np.testing.assert_allclose(found, plain(), atol=1e-8 * np.nanmax(abs(found)))

    def switch(on):
        nonlocal patch
        patch.undo()
        patch = ee.patch() if on else patch

    try:
        compare(plain, plain, rounds=3, switch=switch)
    finally:
        patch.undo()


def test_starting_a_script(compare, tmp_path):
    (script := tmp_path / "job.py").write_text("import scipy.signal")
    ours, peer = ([sys.executable, *words, script] for words in (["-m", "eegenergy", "run"], []))
    compare(partial(subprocess.run, ours), partial(subprocess.run, peer), rounds=7)
