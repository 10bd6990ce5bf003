"""Whole analyses, from starting Python and reading a file to a table, with and without the patch.

The EEG is synthetic: half an hour of 32 channels at 256 Hz.
"""

import subprocess
import sys
from functools import partial

import numpy as np
import pytest

from test_long_recordings import write_recording

READ = """
import mne, numpy as np
mne.set_log_level("error")
raw = mne.io.read_raw("eeg.edf", preload=True)
"""
EPOCHS = """
epochs = mne.make_fixed_length_epochs(raw.filter(1, 45), 6, preload=True)
freqs = np.geomspace(4, 40, 20)
"""
WORKFLOWS = {
    "MNE Hilbert": """
bands = [(1, 4), (4, 8), (8, 13), (13, 30)]
envelopes = (raw.copy().filter(*band).apply_hilbert(envelope=True) for band in bands)
table = [each.get_data().mean(axis=1) for each in envelopes]
""",
    "MNE Morlet": EPOCHS
    + """
table = epochs.compute_tfr("morlet", freqs, n_cycles=freqs / 2, average=True).data.mean(axis=2)
""",
    "MNE multitaper": EPOCHS
    + """
power = epochs[:100].compute_tfr("multitaper", freqs, n_cycles=freqs / 2, average=True)
table = power.data.mean(axis=2)
""",
    "YASA": """
import yasa
power = yasa.bandpower(raw.filter(0.3, 40)).iloc[:, :6]
spindles = yasa.spindles_detect(raw.pick(range(8)), verbose="error")
table = [*power.to_numpy().ravel(), 0 if spindles is None else len(spindles.summary())]
""",
    "joblib": """
import joblib, scipy.signal as sg

def mean_envelopes(row):
    filters = [sg.butter(4, [f, f + 4], "band", fs=256, output="sos") for f in range(2, 42, 4)]
    return [abs(sg.hilbert(sg.sosfiltfilt(sos, row))).mean() for sos in filters]

table = joblib.Parallel(2)(map(joblib.delayed(mean_envelopes), raw.get_data()))
""",
}


@pytest.mark.parametrize("name", WORKFLOWS)
def test_run_over_python(compare, tmp_path, name):
    write_recording(tmp_path / "eeg.edf", 1, 1800, channels=32)
    script = f"{READ}{WORKFLOWS[name]}import sys\nnp.savetxt(sys.argv[1], table)"
    (tmp_path / "job.py").write_text(script)
    run = partial(subprocess.run, cwd=tmp_path, check=True)
    ours = partial(run, [sys.executable, "-m", "eegenergy", "run", "job.py", "ours.txt"])
    compare(ours, partial(run, [sys.executable, "job.py", "plain.txt"]), rounds=2)
    tables = (np.loadtxt(tmp_path / f"{side}.txt") for side in ("ours", "plain"))
    np.testing.assert_allclose(*tables, 1e-8)
