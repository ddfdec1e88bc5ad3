"""Changes SimPy's methods for the time of a recording. They do the same in the same order, so results are equal."""

from collections.abc import Callable
from heapq import heappush
from typing import Any

from simpy.core import Environment
from simpy.resources.container import Container
from simpy.resources.store import Store

from .. import UsageError
from ._causes import DEFAULTS, noting_queues
from ._file import TraceFile
from ._log import Log
from ._nodes import Nodes
from ._steps import Stepper


class Recording:
    """A recording that is under way, or over. `environments` is how many the model has made."""

    def __init__(self, nodes: Nodes, wanted: int, open_file: Callable[[], TraceFile]) -> None:
        if Environment.step.__module__ == __name__:
            raise UsageError("a recording is already under way\nhelp: end it before you begin another")
        self.environments = 0
        self._nodes, self._wanted, self._file = nodes, wanted, open_file()
        self._log = Log(nodes, self._file)
        self._env: Environment | None = None
        self._originals: list[tuple[object, str, object]] = []

    @property
    def events(self) -> int:
        """How many have been recorded."""
        return self._log.count

    @property
    def nodes(self) -> int:
        """How many have been found."""
        return len(self._nodes)

    def __enter__(self) -> None:
        # These stay, for the resources that outlive the recording.
        for default in DEFAULTS:
            setattr(*default)
        self._change_stepping()
        self._change_scheduling()

    def __exit__(self, *_: object) -> None:
        for original in reversed(self._originals):
            setattr(*original)
        self._originals, self._env = [], None

    def is_in_own_process(self) -> bool:
        """False in a child that the model has forked."""
        return self._file.is_in_own_process()

    def finish(self, is_whole: bool) -> bool:
        """Closes the file, and says whether there is one."""
        if self.is_in_own_process():
            self._log.close(is_whole)
        return self.is_in_own_process() and self._log.count > 0

    def _set(self, owner: object, name: str, value: object) -> None:
        self._originals.append((owner, name, getattr(owner, name)))
        setattr(owner, name, value)

    def _change_stepping(self) -> None:
        log = self._log
        own_init, own_run, own_step = Environment.__init__, Environment.run, Environment.step
        stepper, is_in_plain_run = Stepper(log, self._nodes, own_step), False

        def init(env: Environment, *arguments: Any, **keywords: Any) -> None:
            own_init(env, *arguments, **keywords)
            self.environments += 1
            if self.environments == self._wanted and self.is_in_own_process():
                self._env = env

        def run(env: Environment, until: Any = None) -> Any:
            nonlocal is_in_plain_run
            if env is not self._env:
                return own_run(env, until)
            # A subclass or a monitor that has a `step` of its own must see each.
            is_in_plain_run = getattr(env.step, "__func__", None) is step
            try:
                return own_run(env, until)
            finally:
                is_in_plain_run = False

        def step(env: Environment) -> None:
            nonlocal is_in_plain_run
            if env is not self._env:
                return own_step(env)
            goes_on, is_in_plain_run = is_in_plain_run, False
            log.resume()
            try:
                return stepper.take(env, goes_on)
            finally:
                log.pause()

        for name, method in {"__init__": init, "run": run, "step": step}.items():
            self._set(Environment, name, method)

    def _change_scheduling(self) -> None:
        log = self._log

        def schedule(env: Environment, event: Any, priority: Any = 1, delay: float = 0) -> None:
            # An event that has stopped a run is scheduled again, with a negative priority, for its other callbacks.
            if priority >= 0:
                event._simval_cause = log.running
                if event._simval_find and env is self._env:
                    event._simval_after = event._simval_find()
            heappush(env._queue, (env._now + delay, priority, next(env._eid), event))

        self._set(Environment, "schedule", schedule)
        for kind in Store, Container:
            self._set(kind, "__init__", noting_queues(kind.__init__, lambda: log.running))
