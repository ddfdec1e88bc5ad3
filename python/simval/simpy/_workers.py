"""Replications in other processes.

Each worker records the first environments that it runs, in one folder. The files are named in the order in which the
tasks were handed out, not that in which they began, so the same replication is chosen every time.
"""

from __future__ import annotations

import os
import sys
from time import monotonic_ns
from types import FrameType

# The variables that reach a worker which starts an interpreter of its own.
FOLDER, ROOT, NODES, ENVIRONMENT = "SIMVAL_SIMPY_FOLDER", "SIMVAL_SIMPY_ROOT", "SIMVAL_NODES", "SIMVAL_ENVIRONMENT"

# It sorts before those of the workers.
ROOT_FILE = f"{0:020}-{os.getpid()}.rec"


def wanted() -> int:
    """The environment to record, from 1, or 0 for the first that runs."""
    given = os.environ.get(ENVIRONMENT, "")
    return int(given) if given.isdigit() else 0


def file_name(turn: int) -> str:
    """For the environment that this worker is about to run, after `turn` others."""
    task = _task()
    order = f"1{task[0] % 10**5:05}{task[1] % 10**8:08}{turn % 10**6:06}" if task else f"2{monotonic_ns():019}"
    return f"{order}-{os.getpid()}.rec"


def keep_one(folder: str, place: int) -> str | None:
    """Removes all the recordings in `folder` but the one at `place`, or the first if that is negative."""
    paths = sorted(os.path.join(folder, name) for name in os.listdir(folder) if name.endswith(".rec"))
    kept = paths.pop(max(place, 0)) if max(place, 0) < len(paths) else None
    for path in paths:
        os.remove(path)
    return kept


def _task() -> tuple[int, int] | None:
    """The numbers that the pool's own loop, further up the stack, has for the running task."""
    frame: FrameType | None = sys._getframe()
    while frame:
        function = frame.f_code.co_name
        if function == "worker" and frame.f_globals.get("__name__") == "multiprocessing.pool":
            return frame.f_locals.get("job") or 0, frame.f_locals.get("i") or 0
        # concurrent.futures, and joblib's copy of it.
        if function == "_process_worker" and hasattr(frame.f_locals.get("call_item"), "work_id"):
            return 0, frame.f_locals["call_item"].work_id
        frame = frame.f_back
    process = sys.modules.get("multiprocessing.process")
    identity = getattr(process and process.current_process(), "_identity", ())
    return (0, identity[-1]) if identity else None
