"""Runs Python in a process of its own, and measures its time and peak resident memory. Linux."""

import subprocess
import sys
import time

# VmHWM counts mapped pages too, and unlike ru_maxrss it is not inherited from the parent.
PEAK = """
def peak():
    return int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) * 1024
"""


def run(code):
    """The seconds that `code` took, and the last line that it printed. It can call peak()."""
    start = time.perf_counter()
    done = subprocess.run([sys.executable, "-c", PEAK + code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return time.perf_counter() - start, done.stdout.splitlines()[-1]


def command(*arguments):
    """The seconds and the peak megabytes of an eegenergy command."""
    words = [str(argument) for argument in arguments]
    seconds, line = run(f"from eegenergy.cli import main\nassert main({words}) == 0\nprint(peak())")
    return seconds, int(line) / 1e6
