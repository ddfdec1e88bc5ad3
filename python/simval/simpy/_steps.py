"""Takes an environment's steps in SimPy's place, in the same order, and records the events among them.

An event is recorded each time that a process resumes, or a callback of the model's is called. SimPy's own steps between
them pass their cause on. A call costs a tenth of a small event, so recording adds none to those that SimPy makes.
"""

from __future__ import annotations

from collections.abc import Callable
from heapq import heappop, heappush
from math import inf
from time import perf_counter_ns
from types import CodeType
from typing import Any

from simpy.core import Environment, StopSimulation
from simpy.events import Condition, Initialize, Interruption, Process, Timeout, _describe_frame
from simpy.resources.base import BaseResource

from ._log import Log
from ._nodes import NODE_BITS

_RESUME, _INTERRUPT = Process._resume, Interruption._interrupt
_BOOKKEEPING = {
    Condition._check,
    Condition._build_value,
    BaseResource._trigger_get,
    BaseResource._trigger_put,
    vars(StopSimulation)["callback"].__func__,
}


class Line:
    """A process that is a link, as `_lines.py` describes. It learns its node from the first item that it carries."""

    def __init__(self, kind: int) -> None:
        self.kind = kind
        self.node_and_kind: int | None = None


class Stepper:
    """`own_step` is SimPy's. No step is taken at or after `until`."""

    def __init__(self, log: Log, own_step: Callable[[Environment], None], until: float) -> None:
        self._log, self._own_step, self._until = log, own_step, until
        # By address, since code is slow to hash. Holding it keeps the address its own.
        self._shapes: dict[int, tuple[CodeType | None, str | None]] = {}
        self._loops: set[str] = set()

    def take(self, env: Any, goes_on: bool) -> None:
        """`run` asks for steps until one raises an exception, so those can all be taken here."""
        log, queue, until = self._log, env._queue, self._until
        while queue and queue[0][0] < until:
            env._now, _, _, event = heappop(queue)
            callbacks, event.callbacks = event.callbacks, None
            cause = log.running = event._simval_cause
            try:
                for callback in callbacks:
                    function = getattr(callback, "__func__", None)
                    if function is _RESUME:
                        self._resume(env, callback, event, cause)
                    elif function in _BOOKKEEPING:
                        callback(event)
                    else:
                        self._call(env, callback, function, event)
            except StopSimulation as stop:
                self._hand_back(env, event, [_raiser(stop), *callbacks[callbacks.index(callback) + 1 :]])
            if not event._ok and not event.defused:
                self._hand_back(env, event, [])
            if not goes_on:
                return
        if not queue or until == inf:
            self._own_step(env)

    def _call(self, env: Any, callback: Any, function: object, event: Any) -> None:
        if function is not _INTERRUPT:
            log, cause = self._log, event._simval_cause
            if cause and isinstance(event, Timeout) and self._shape(getattr(callback, "__code__", None)) == "callback":
                log.begin(env._now, log.nodes.kind(callback.__qualname__) | self._node_of(cause), cause, ())
                log.running = cause
            else:
                log.begin(env._now, log.nodes.of_callback(callback), cause, event._simval_after)
            callback(event)
        elif event.process.is_alive:
            event.process.target.callbacks.remove(event.process._resume)
            self._resume(env, event.process._resume, event, event._simval_cause)

    def _resume(self, env: Any, callback: Any, event: Any, cause: int) -> None:
        """Runs the process whose callback it is, until it ends or waits for an event that is still to come."""
        log = self._log
        process = env._active_proc = callback.__self__
        node_and_kind = process._simval_node
        if node_and_kind is None and not process._simval_line:
            node_and_kind = self._place(process, cause)
        while True:
            now = perf_counter_ns()
            if now > log.deadline or event._simval_after or node_and_kind is None:
                self._begin(env, process, event, cause)
            else:
                log.fields += env._now, cause, node_and_kind, now
                log.running = log.count = log.count + 1
            try:
                event = process._generator.send(event._value) if event._ok else _throw(process, event)
            except BaseException as end:
                process._ok = isinstance(end, StopIteration)
                process._value = end.value if isinstance(end, StopIteration) else _as_the_models(end)
                process._target = env._active_proc = None
                env.schedule(process)
                return
            try:
                waiting = event.callbacks
            except AttributeError:
                where = _describe_frame(process._generator.gi_frame)
                raise RuntimeError(f'\n{where}Invalid yield value "{event}"') from None
            if waiting is not None:
                process._target, env._active_proc = event, None
                waiting.append(callback)
                return
            cause = event._simval_cause

    def _place(self, process: Any, cause: int) -> int | None:
        """Gives a new process its node, or makes it a line."""
        nodes, generator = self._log.nodes, process._generator
        shape = self._shape(getattr(generator, "gi_code", None))
        if shape == "loop" or (shape == "once" and cause):
            line = process._simval_line = Line(nodes.kind(generator.__qualname__))
            if shape == "once":
                line.node_and_kind = line.kind | self._node_of(cause)
            else:
                self._loops.add(generator.__qualname__)
            return None
        node_and_kind = process._simval_node = nodes.of_process(generator)
        return node_and_kind

    def _begin(self, env: Any, process: Any, event: Any, cause: int) -> None:
        """Begins an event that is not of the most common sort."""
        log, line = self._log, process._simval_line
        if line and line.node_and_kind is None:
            # Until it has an item it has no node, and all that it does at its start is to ask for one.
            if isinstance(event, Initialize):
                log.running = 0
                return
            line.node_and_kind = self._sender_of(line, process, event)
        log.begin(env._now, line.node_and_kind if line else process._simval_node, cause, event._simval_after)
        if line and cause and isinstance(event, Timeout):
            log.running = cause
        if event._simval_served and event._simval_served[0] == id(process):
            log.doubt(event._simval_served[1])

    def _sender_of(self, line: Line, process: Any, event: Any) -> int:
        """A line that another one feeds is a node itself. Otherwise a chain of simple stations would be one node."""
        nodes, giver = self._log.nodes, next(filter(None, event._simval_after), 0)
        if giver and self._log.node_and_kind_of(giver) & ~NODE_BITS not in map(nodes.kind, self._loops):
            return line.kind | self._node_of(giver)
        return nodes.of_process(process._generator)

    def _node_of(self, event: int) -> int:
        return self._log.node_and_kind_of(event) & NODE_BITS

    def _shape(self, code: CodeType | None) -> str | None:
        if id(code) not in self._shapes:
            self._shapes[id(code)] = code, None
            if code and self._log.nodes.may_be_line(code):
                start = perf_counter_ns()
                from ._lines import shape_of

                self._shapes[id(code)] = code, shape_of(code)
                self._log.leave_out(start)
        return self._shapes[id(code)][1]

    def _hand_back(self, env: Any, event: Any, callbacks: list[Any]) -> None:
        """Has SimPy end the step, with the exception that it would raise. Its versions differ there."""
        event.callbacks = callbacks
        heappush(env._queue, (env._now, -inf, 0, event))
        self._own_step(env)


def _throw(process: Any, failed: Any) -> Any:
    """Each process that waits for a failure gets a copy of its exception."""
    failed.defused, original = True, failed.value
    copy = type(original)(*original.args)
    copy.__cause__ = original
    return process._generator.throw(copy)


def _as_the_models(error: BaseException) -> BaseException:
    """Takes this file's frames off its traceback."""
    traceback = error.__traceback__
    while traceback and traceback.tb_frame.f_globals is globals():
        traceback = traceback.tb_next
    return error.with_traceback(traceback)


def _raiser(error: BaseException) -> Callable[[object], None]:
    def callback(_: object) -> None:
        raise error

    return callback
