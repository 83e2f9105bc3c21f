"""Runs work in a thread that the kernel does not let write to files, whatever SQL it is given.

It uses Landlock (Linux 5.13). The restriction passes to the threads that the work starts, such as a new database's.
"""

import ctypes
import os
import struct
import sys
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

Result = TypeVar("Result")

# From linux/landlock.h and linux/prctl.h.
_CREATE_RULESET, _ADD_RULE, _RESTRICT_SELF = 444, 445, 446
_ASK_VERSION, _PATH_BENEATH, _NO_NEW_PRIVILEGES = 1, 1, 38
_WRITE_FILE, _REMOVE_OR_MAKE, _TRUNCATE = 1 << 1, 0b1_1111_1111 << 4, 1 << 14

_THIS_THREAD = threading.local()
_LIBC = ctypes.CDLL(None, use_errno=True)
LANDLOCK_VERSION = max(_LIBC.syscall(_CREATE_RULESET, None, 0, _ASK_VERSION), 0) if sys.platform == "linux" else 0
_WRITING = _WRITE_FILE | _REMOVE_OR_MAKE | (_TRUNCATE if LANDLOCK_VERSION >= 3 else 0)


def confined(
    work: Callable[[], Result], writable: Iterable[Path] = (), interrupt: Callable[[], object] = lambda: None
) -> Result:
    """The work can write only within the `writable` folders. `interrupt` stops it if the caller is interrupted."""

    def restricted() -> Result:
        confine_this_thread(writable)
        return work()

    if getattr(_THIS_THREAD, "is_confined", False):
        return work()
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(restricted)
        try:
            return running.result()
        finally:
            if not running.done():
                interrupt()


def confine_this_thread(writable: Iterable[Path]) -> None:
    """It lasts for the life of the thread, which then needs no other for confined work."""
    if LANDLOCK_VERSION:
        _restrict_this_thread(writable)
    _THIS_THREAD.is_confined = True


def _restrict_this_thread(writable: Iterable[Path]) -> None:
    descriptors = [ruleset := _checked(_LIBC.syscall(_CREATE_RULESET, struct.pack("=Q", _WRITING), 8, 0))]
    try:
        for folder in writable:
            descriptors.append(os.open(folder, os.O_RDONLY))
            _checked(_LIBC.syscall(_ADD_RULE, ruleset, _PATH_BENEATH, struct.pack("=Qi", _WRITING, descriptors[-1]), 0))
        _checked(_LIBC.prctl(_NO_NEW_PRIVILEGES, 1, 0, 0, 0))
        _checked(_LIBC.syscall(_RESTRICT_SELF, ruleset, 0))
    finally:
        for descriptor in descriptors:
            os.close(descriptor)


def _checked(result: int) -> int:
    if result < 0:
        raise OSError(ctypes.get_errno(), f"The sandbox for SQL could not be set up: {os.strerror(ctypes.get_errno())}")
    return result
