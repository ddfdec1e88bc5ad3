"""Changes SimPy's methods for the time of a recording. They do the same in the same order, so results are equal."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable
from heapq import heappush
from math import inf
from time import process_time_ns
from typing import Any, NamedTuple

from simpy.core import EmptySchedule, Environment, StopSimulation
from simpy.resources.container import Container
from simpy.resources.store import Store

from . import _workers
from ._causes import defaults, watching
from ._file import TraceFile, size_of
from ._log import Log
from ._nodes import Nodes, Rule
from ._steps import Stepper


class Choices(NamedTuple):
    """`environment` counts from 1, and 0 is the first that runs. An event at `until` is outside the window."""

    rule: str | Rule
    environment: int
    start: float = -inf
    until: float = inf

    @classmethod
    def of_variables(cls) -> Choices:
        get = os.environ.get
        window = float(get("SIMVAL_FROM") or -inf), float(get("SIMVAL_UNTIL") or inf)
        return cls(get(_workers.NODES) or "object", _workers.wanted(), *window)


class Recording:
    """A recording that is under way, or over. `environments` is how many the model has made in this process."""

    _under_way: Recording | None = None

    def __init__(self, choices: Choices, path: str | None, workers: str, since_ns: int) -> None:
        """A worker has no `path`, and writes in the folder `workers`. Set-up counts from the CPU time `since_ns`."""
        if hasattr(Environment.step, "_simval"):
            raise ValueError("a recording is already under way\nhelp: end it before you begin another")
        self.environments = 0
        self.ended_well = True
        self._choices, self._workers, self._since_ns = choices, workers, since_ns
        self._log = Log(Nodes(choices.rule))
        self._log.file = TraceFile(path, choices.start) if path else None
        self._is_worker = not path
        self._env: Environment | None = None
        self._has_begun = False
        # How many environments have been recorded, and how many are wanted of those that run first.
        self._turn, self._quota = 0, max(choices.environment, 1) if self._is_worker else int(not choices.environment)
        self._size: tuple[int, int] | None = None
        self._watching: Callable[[], contextlib.AbstractContextManager[None]] | None = None
        self._originals: list[tuple[object, str, object]] = []

    @property
    def events(self) -> int:
        """How many have been recorded."""
        return self._size[0] if self._size else self._log.count

    @property
    def nodes(self) -> int:
        """How many have been found."""
        return self._size[1] if self._size else len(self._log.nodes)

    def __enter__(self) -> None:
        # These stay, for the resources that outlive the recording.
        for default in defaults(self._log):
            setattr(*default)
        self._change_stepping()
        self._change_scheduling()
        Recording._under_way = self

    def __exit__(self, *_: object) -> None:
        for original in reversed(self._originals):
            setattr(*original)
        self._originals, self._env, Recording._under_way = [], None, None

    def is_in_own_process(self) -> bool:
        """False in a child that the model has forked."""
        return not self._is_worker

    def close(self, is_whole: bool) -> None:
        """Ends this process's own file, or removes it if it has no events."""
        file, self._env, self._quota = self._log.file, None, 0
        if file and self._log.count:
            self._log.save(is_whole)
            file.close()
        elif file:
            file.discard()

    def adopt(self, path: str) -> None:
        """Takes a worker's file as the result."""
        self._size = size_of(path)

    @classmethod
    def _after_fork(cls) -> None:
        """The child is a worker, unless its parent has the recording already."""
        if self := cls._under_way:
            if self._log.file:
                self._log.file.leave()
            self._quota = 0 if self._has_begun and not self._is_worker else max(self._choices.environment, 1)
            self._env, self._has_begun, self._is_worker, self._turn, self._since_ns = None, False, True, 0, 0
            self._log.clear(Nodes(self._choices.rule))

    def _begin(self, env: Any) -> bool:
        """Called at a step of an environment that is not being recorded. Says whether it is from now on."""
        if getattr(env, "_simval_has_run", False) or (env is not self._env and self._turn >= self._quota):
            return False
        setup_ns, log = process_time_ns() - self._since_ns, self._log
        if self._is_worker:
            if log.file:
                log.file.leave()
            log.clear(Nodes(self._choices.rule))
            # The folder is gone once the recording is over.
            with contextlib.suppress(OSError):
                log.file = TraceFile(os.path.join(self._workers, _workers.file_name(self._turn)), self._choices.start)
        self._turn += 1
        self._env, self._has_begun, env._simval_has_run = env if log.file else None, bool(log.file), True
        if log.file:
            log.note_setup(log.file, setup_ns)
            if os.environ.get("SIMVAL_WATCH"):
                from ._watch import Watch

                self._watching = Watch(log, f"{log.file.path}.uses").watching
        return self._has_begun

    def _is_in_window(self, env: Any) -> bool:
        """Stops the run in which an environment reaches the window's end. Any later run goes on unrecorded."""
        if not env._queue or self._choices.start <= env._queue[0][0] < self._choices.until:
            return True
        if env._queue[0][0] < self._choices.start:
            if self._env is not None and env is self._env:
                self._log.report_progress(self._env.now)
        elif not getattr(env, "_simval_is_over", False):
            env._simval_is_over = True
            if getattr(env, "_simval_is_in_run", False):
                env._now = max(env._now, self._choices.until)
                raise StopSimulation(None)
        return False

    def _set(self, owner: object, name: str, value: object) -> None:
        self._originals.append((owner, name, getattr(owner, name)))
        setattr(owner, name, value)

    def _change_stepping(self) -> None:
        log, choices = self._log, self._choices
        own_init, own_run, own_step = Environment.__init__, Environment.run, Environment.step
        stepper, has_window = Stepper(log, own_step, choices.until), (choices.start, choices.until) != (-inf, inf)
        in_plain_run: Environment | None = None

        def init(env: Environment, *arguments: Any, **keywords: Any) -> None:
            own_init(env, *arguments, **keywords)
            self.environments += 1
            if self._turn < self._quota or (self.environments == choices.environment and not self._is_worker):
                self._env, self._has_begun = env, False

        def run(env: Any, until: Any = None) -> Any:
            nonlocal in_plain_run
            # A subclass or a monitor that has a `step` of its own must see each.
            in_plain_run = env if getattr(env.step, "__func__", None) is step else None
            env._simval_is_in_run = True
            try:
                return own_run(env, until)
            finally:
                in_plain_run, env._simval_is_in_run = None, False
                if self._is_worker or not self._has_begun:
                    self._since_ns = process_time_ns()

        def step(env: Environment) -> None:
            nonlocal in_plain_run
            is_recorded = (env is self._env and self._has_begun) or self._begin(env)
            if (has_window and not self._is_in_window(env)) or not is_recorded:
                return own_step(env)
            goes_on, in_plain_run, self.ended_well = env is in_plain_run, None, False
            log.resume()
            try:
                if self._watching:
                    with self._watching():
                        stepper.take(env, goes_on)
                else:
                    stepper.take(env, goes_on)
                self.ended_well = True
            except (EmptySchedule, StopSimulation, SystemExit) as end:
                self.ended_well = not getattr(end, "code", None)
                raise
            finally:
                log.pause()
                # A pool ends its workers with no notice, so their files are kept whole.
                if self._is_worker:
                    log.save(self.ended_well)
            return None

        vars(step)["_simval"] = log
        for name, method in {"__init__": init, "run": run, "step": step}.items():
            self._set(Environment, name, method)

    def _change_scheduling(self) -> None:
        log = self._log

        def schedule(env: Environment, event: Any, priority: Any = 1, delay: float = 0) -> None:
            # An event that has stopped a run is scheduled again, with a negative priority, for its other callbacks.
            if priority >= 0 and env is self._env:
                event._simval_cause = log.running
                if event._simval_find:
                    event._simval_after = event._simval_find()
            heappush(env._queue, (env._now + delay, priority, next(env._eid), event))

        self._set(Environment, "schedule", schedule)
        for kind in Store, Container:
            self._set(kind, "__init__", watching(kind.__init__, log, lambda env: env is self._env))


os.register_at_fork(after_in_child=Recording._after_fork)
