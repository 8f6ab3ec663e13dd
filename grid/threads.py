"""How many threads the solvers use. Light to import."""

import os

from ..errors import InputError


def thread_count() -> int:
    """`GRIDTOP_THREADS` if it is set, else the cores that this process may run on."""
    wanted = os.environ.get("GRIDTOP_THREADS", "").strip()
    if not wanted:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not wanted.isdecimal() or int(wanted) < 1:
        raise InputError(f"GRIDTOP_THREADS should be a whole number from 1 up, not '{wanted}'")
    return int(wanted)
