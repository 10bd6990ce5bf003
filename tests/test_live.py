"""Live streams. Whatever opens one runs in a network namespace of its own."""

from pathlib import Path

import numpy as np

import confined
from eegenergy.live.timeline import Timeline


def test_against_liblsl():
    scenarios = Path(__file__).with_name("lsl_scenarios.py")
    result = confined.run(
        "-m", "pytest", "-qx", "-p", "no:cacheprovider", scenarios, capture_output=True
    )
    assert result.returncode == 0, result.stdout[-4000:]


def test_jitter_is_no_loss_and_a_lost_chunk_is(rng):
    timeline, lost = Timeline(250), 0
    for chunk in range(3000):
        stamps = (10 * chunk + np.arange(10)) / 250 + rng.uniform(-3e-3, 3e-3)
        if chunk % 500 != 499:
            lost += sum(np.isnan(x).sum() for x, _ in timeline.pieces(np.ones((1, 10)), stamps))
    assert lost == timeline.dropped
    assert abs(lost - 50) <= 5
