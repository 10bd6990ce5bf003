"""The live alpha envelope of a recording that is replayed as if it came from an amplifier.

    python examples/live_alpha.py FILE CHANNEL SECONDS

It needs the `live` extra. Its two streams are open to the local network; docs/live.md says how to
confine them. For a real amplifier, leave out the replay and give `Relay` the stream's name.
"""

import sys

from eegenergy.io import open_recording
from eegenergy.live import Relay, Replay, Status, Task


def show(status: Status) -> None:
    print(f"alpha {status.output:5.1f} µV, {status.dropped} samples dropped")


path, channel, seconds = sys.argv[1:]
with (
    open_recording(path, channels=channel) as recording,
    Replay(recording, "amplifier") as replay,
    Relay(Task("envelope", band="alpha", delay=0.1), "amplifier", output="alpha") as relay,
):
    replay.start(on_end=relay.stop)
    relay.run(float(seconds), on_status=show)
