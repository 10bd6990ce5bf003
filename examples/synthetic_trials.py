"""Writes a synthetic intracranial recording for docs/tutorials/large.md."""

from datetime import UTC, datetime

import numpy as np
import pynwb


def write_trials(path, fs=1000, seconds=120, first_time=100.0):
    """Eight contacts with mains hum and a shared drift. Contact 2 answers each trial at 110 Hz."""
    rng, t = np.random.default_rng(0), np.arange(seconds * fs) / fs
    x = rng.normal(0, 10, (len(t), 8)) + rng.normal(0, 2, (len(t), 1)).cumsum(axis=0)
    x += np.outer(np.sin(2 * np.pi * 60 * t) + np.sin(2 * np.pi * 120 * t), 20 * np.arange(8))
    content = pynwb.NWBFile("synthetic", "trials", datetime(2024, 5, 6, 9, tzinfo=UTC))
    for onset in range(5, seconds - 5, 4):
        during = (t > onset + 0.2) & (t < onset + 0.6)
        x[during, 2] += 8 * np.sin(2 * np.pi * 110 * t[during])
        content.add_trial(start_time=first_time + onset, stop_time=first_time + onset + 1)
    group = content.create_electrode_group("shaft", "", "unknown", content.create_device("shaft"))
    for _ in range(8):
        content.add_electrode(group=group, location="unknown")
    contacts = content.create_electrode_table_region(list(range(8)), "all")
    clock = {"rate": float(fs), "starting_time": first_time}
    content.add_acquisition(
        pynwb.ecephys.ElectricalSeries(name="raw", data=1e-6 * x, electrodes=contacts, **clock)
    )
    with pynwb.NWBHDF5IO(path, "w") as writer:
        writer.write(content)
