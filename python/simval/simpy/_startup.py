"""Records from the start of an interpreter: under `simval trace`, and in the workers that a recorded model spawns.

Nothing is changed, and little is imported, until the model imports SimPy.
"""

from __future__ import annotations

import atexit
import os
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from time import process_time_ns
from types import ModuleType
from typing import TYPE_CHECKING, Any

from . import _workers

if TYPE_CHECKING:
    from ._recorder import Recording

# The first and the last series of SimPy whose inner workings the recorder knows.
OLDEST_SIMPY, NEWEST_SIMPY = (3, 0, 11), 4


def prepare() -> None:
    folder = os.environ.get(_workers.FOLDER) or os.environ.get("SIMVAL_RECORD")
    if not folder or _workers.ROOT in os.environ and not os.path.isdir(folder):
        return
    startup = Startup(folder, is_root=os.environ.setdefault(_workers.ROOT, str(os.getpid())) == str(os.getpid()))
    sys.meta_path.insert(0, startup)
    atexit.register(startup.finish)


class Startup:
    """An import finder that finds nothing itself, and begins the recording as soon as SimPy has been imported."""

    def __init__(self, folder: str, is_root: bool) -> None:
        self._folder = folder
        self._root = os.getpid() if is_root else None
        self._recording: Recording | None = None

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name != "simpy" or self._recording:
            return None
        others = (finder for finder in sys.meta_path if finder is not self and hasattr(finder, "find_spec"))
        spec = next(filter(None, (finder.find_spec(name, path, target) for finder in others)), None)
        if spec and spec.loader:
            loader: Any = spec.loader
            execute = loader.exec_module

            def execute_and_begin(module: ModuleType) -> None:
                loader.exec_module = execute
                execute(module)
                self._begin(module)

            loader.exec_module = execute_and_begin
        return spec

    def _begin(self, simpy: ModuleType) -> None:
        start_ns = process_time_ns()
        _check_version(str(getattr(simpy, "__version__", "of an unknown version")))
        from ._recorder import Choices, Recording

        try:
            choices = Choices.of_variables()
            path = os.path.join(self._folder, _workers.ROOT_FILE) if self._root == os.getpid() else None
            self._recording = Recording(choices, path, self._folder, process_time_ns() - start_ns)
        except (ValueError, OSError) as error:
            sys.exit(f"error: {error}")
        self._recording.__enter__()

    def finish(self) -> None:
        """Leaves one recording in the folder: this process's own, or else that of a worker."""
        if self._root != os.getpid():
            return
        recording, wanted = self._recording, _workers.wanted()
        was_interrupted = isinstance(getattr(sys, "last_value", None), KeyboardInterrupt)
        try:
            if recording:
                recording.close(recording.ended_well and not was_interrupted)
        except OSError as error:
            print(f"warning: the recording is cut short: {error}", file=sys.stderr)
        made = recording.environments if recording else 0
        kept = _workers.keep_one(self._folder, 0 if recording and recording.events else wanted - 1 - made)
        if not kept and wanted:
            print(f"note: SIMVAL_ENVIRONMENT is {wanted}, and that environment ran no process", file=sys.stderr)
        elif kept and (made > 1 or not kept.endswith(_workers.ROOT_FILE)):
            print("note: the trace is of one environment; SIMVAL_ENVIRONMENT=N chooses another", file=sys.stderr)


def _check_version(version: str) -> None:
    numbers = tuple(int(part) for part in version.split(".")[:3] if part.isdigit())
    if numbers and (numbers < OLDEST_SIMPY or numbers[0] > NEWEST_SIMPY):
        sys.exit(f"error: SimVal cannot record SimPy {version}\nhelp: install a version from 3.0.11 to 4.x")
