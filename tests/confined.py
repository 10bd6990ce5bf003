"""Runs Python where Lab Streaming Layer can see no network: in a namespace with loopback alone.

python tests/confined.py SCRIPT [ARGUMENT...]
"""

import functools
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

SETTINGS = """[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
MachineAddresses = {127.0.0.1}
ListenAddress = 127.0.0.1
[lab]
KnownPeers = {127.0.0.1}
"""
ONLY_LOOPBACK = 'ip link set lo up && [ "$(ip -o link | cut -d: -f2 | xargs)" = lo ] && exec "$@"'


@functools.cache
def prefix():
    """The command that makes such a namespace, or None."""
    for flags in ("-n", "-rn") if shutil.which("unshare") and shutil.which("ip") else ():
        command = ["unshare", flags, "sh", "-c", ONLY_LOOPBACK, "sh"]
        if subprocess.run([*command, "true"], capture_output=True).returncode == 0:
            return command
    return None


def run(*arguments, **options):
    if prefix() is None:
        pytest.skip("needs `unshare` and `ip`, and leave to make a network namespace with only lo")
    probe = subprocess.run([*prefix(), sys.executable, "-c", "import pylsl"], capture_output=True)
    if probe.returncode:
        pytest.skip("needs pylsl with liblsl, which its wheels leave out before glibc 2.35")
    with tempfile.TemporaryDirectory() as folder:
        (settings := Path(folder) / "lsl_api.cfg").write_text(SETTINGS)
        environment = os.environ | {"LSLAPICFG": str(settings), "EEGENERGY_CONFINED": "1"}
        command = [*prefix(), sys.executable, *map(str, arguments)]
        return subprocess.run(command, env=environment, text=True, timeout=300, **options)


def require():
    """Stop unless this process was started by `run`."""
    interfaces = [name for _, name in socket.if_nameindex()]
    if not os.environ.get("EEGENERGY_CONFINED") or interfaces != ["lo"]:
        raise SystemExit("this opens LSL streams: start it through tests/confined.py")


if __name__ == "__main__":
    raise SystemExit(run(*sys.argv[1:]).returncode)
