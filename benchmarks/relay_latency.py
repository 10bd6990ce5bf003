"""The time from pushing a chunk until its result arrives from `eegenergy live` in another process.

python tests/confined.py benchmarks/relay_latency.py OPERATOR [SECONDS]

The operator "none" listens to the source itself, which shows what one hop of LSL costs.
"""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pylsl

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import confined

FS, CHANNELS, CHUNK = 256, 32, 16


def resident(process):
    return int(Path(f"/proc/{process.pid}/statm").read_text().split()[1]) * 4096 / 1e6


def main(operator, seconds=20):
    confined.require()
    info = pylsl.StreamInfo("source", "EEG", CHANNELS, FS, "float32", "source")
    info.set_channel_units("microvolts")
    outlet, relay = pylsl.StreamOutlet(info), None
    if operator != "none":
        words = f"-m eegenergy live --name source -o result --operator {operator}".split()
        words += ["--band", "alpha"] * (operator == "envelope")
        relay = subprocess.Popen([sys.executable, *words], stdout=subprocess.DEVNULL)
    try:
        (found,) = pylsl.resolve_byprop("name", "result" if relay else "source", timeout=20)
        inlet = pylsl.StreamInlet(found)
        inlet.open_stream(5)
        random, times, memory = np.random.default_rng(0), [], []
        start = pylsl.local_clock()
        for n in range(int(float(seconds) * 200)):  # chunks come faster than real time
            chunk = random.normal(0, 20, (CHUNK, CHANNELS)).astype("f4")
            sent = time.perf_counter()
            outlet.push_chunk(chunk, start + (n + 1) * CHUNK / FS)
            if inlet.pull_sample(0.02)[1] is not None:
                times.append(time.perf_counter() - sent)
            time.sleep(0.004)
            inlet.flush()
            if relay and n % 100 == 0:
                memory.append(resident(relay))
    finally:
        if relay:
            relay.terminate()
            relay.wait()
    usual, worst = 1e3 * np.percentile(times[len(times) // 10 :], [50, 99])
    growth = f"; {memory[len(memory) // 4]:.0f} MB, then {memory[-1]:.0f} MB" if memory else ""
    print(f"median {usual:.2f} ms, 99th percentile {worst:.2f} ms of {len(times)} chunks{growth}")


if __name__ == "__main__":
    main(*sys.argv[1:])
