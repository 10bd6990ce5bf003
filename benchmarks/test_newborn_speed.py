"""The multi-feature detector, and a study of a synthetic day in one command."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

import eegenergy as ee
import peak_memory
from eegenergy import reference
from test_long_recordings import write_recording


@pytest.mark.parametrize(("channels", "workers"), [(8, 1), (16, 2), (1, 1)])
def test_otoole_over_numpy(compare, channels, workers):
    x = ee.synthetic.burst_recording(3600, 256, channels).x

    def peer():
        def one(row):
            return reference.otoole_mask(reference.otoole_score(reference.down_by_four(row)))

        with ThreadPoolExecutor(workers) as pool:
            return list(pool.map(one, x))

    ours = partial(ee.detect_bursts, x, 256, method="otoole", workers=workers)
    compare(ours, peer, rounds=5, peer_rounds=2, samples=x.size)


def test_a_day_in_one_command(report, tmp_path):
    write_recording(tmp_path / "day.edf", 100)
    words = "--montage neonatal --artefacts --method otoole --combine 4 --epoch 3600".split()
    outputs = "-o", tmp_path / "out", "--summary", tmp_path / "cohort.csv"
    seconds, peak = peak_memory.command("bursts", tmp_path / "day.edf", *outputs, *words)
    (tmp_path / "day.edf").unlink()
    report(f"{seconds:.1f} s, {peak:.0f} MB")
