"""Imitates on Linux the rules of Windows that a program can trip over. Importing it applies them.

Only eegenergy loses the POSIX functions, since other libraries know that they are on Linux.
"""

import builtins
import contextlib
import errno
import multiprocessing
import os
import signal
import sys
import types

POSIX_ONLY = """O_TMPFILE O_DIRECTORY O_NONBLOCK O_CLOEXEC pread preadv pwrite pwritev fork fchmod
chown getuid mkfifo fdatasync posix_fadvise posix_fallocate sched_getaffinity sendfile statvfs
sysconf uname killpg setsid SIGKILL SIGHUP SIGPIPE SIGALRM alarm pthread_sigmask""".split()


def stripped(module):
    copy = types.ModuleType(module.__name__)
    copy.__getattr__ = lambda name: getattr(object if name in POSIX_ONLY else module, name)
    return copy


STAND_INS = {"os": stripped(os), "signal": stripped(signal)}


def restricted_import(name, globals=None, locals=None, fromlist=(), level=0, real=__import__):
    if level == 0 and (globals or {}).get("__name__", "").partition(".")[0] == "eegenergy":
        if name in ("fcntl", "resource", "pwd", "termios"):
            raise ImportError(f"Windows has no {name}")
        if name in STAND_INS:
            return STAND_INS[name]
    return real(name, globals, locals, fromlist, level)


def in_use():
    with open("/proc/self/maps", "rb") as maps:
        paths = {os.fsdecode(line.split(maxsplit=5)[-1].rstrip()) for line in maps}
    for descriptor in os.listdir("/proc/self/fd"):
        with contextlib.suppress(OSError):
            paths.add(os.readlink(f"/proc/self/fd/{descriptor}"))
    return paths


def refuse_files_in_use(event, arguments):
    if event not in ("os.rename", "os.remove"):
        return
    if sys._getframe(1).f_globals.get("__name__") == "tempfile":  # it has its own way on Windows
        return
    for path in arguments[: 1 + (event == "os.rename")]:
        if os.path.realpath(os.fsdecode(path)) in in_use():
            raise PermissionError(errno.EACCES, "The file is in use", os.fsdecode(path))


builtins.__import__ = restricted_import
sys.addaudithook(refuse_files_in_use)
multiprocessing.set_start_method("spawn", force=True)
