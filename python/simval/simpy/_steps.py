"""Takes an environment's steps in SimPy's place, in the same order, and records the events among them.

An event is recorded each time that a process resumes, or a callback of the model's is called. SimPy's own steps between
them pass their cause on. A call costs a tenth of a small event, so recording adds none to those that SimPy makes.
"""

from collections.abc import Callable
from heapq import heappop, heappush
from math import inf
from time import perf_counter_ns
from typing import Any

from simpy.core import Environment, StopSimulation
from simpy.events import Condition, Interruption, Process, _describe_frame
from simpy.resources.base import BaseResource

from ._log import BLOCK_EVENTS, Log
from ._nodes import Nodes

_RESUME, _INTERRUPT = Process._resume, Interruption._interrupt
_BOOKKEEPING = {
    Condition._check,
    Condition._build_value,
    BaseResource._trigger_get,
    BaseResource._trigger_put,
    vars(StopSimulation)["callback"].__func__,
}


class Stepper:
    """`own_step` is SimPy's."""

    def __init__(self, log: Log, nodes: Nodes, own_step: Callable[[Environment], None]) -> None:
        self._log, self._nodes, self._own_step = log, nodes, own_step

    def take(self, env: Any, goes_on: bool) -> None:
        """`run` asks for steps until one raises an exception, so those can all be taken here."""
        log, queue = self._log, env._queue
        while queue:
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
        self._own_step(env)

    def _call(self, env: Any, callback: Any, function: object, event: Any) -> None:
        if function is not _INTERRUPT:
            self._log.begin(env._now, self._nodes.of_callback(callback), event._simval_cause, event._simval_after)
            callback(event)
        elif event.process.is_alive:
            event.process.target.callbacks.remove(event.process._resume)
            self._resume(env, event.process._resume, event, event._simval_cause)

    def _resume(self, env: Any, callback: Any, event: Any, cause: int) -> None:
        """Runs the process whose callback it is, until it ends or waits for an event that is still to come."""
        log = self._log
        process = env._active_proc = callback.__self__
        node_and_kind = process._simval_node
        if node_and_kind is None:
            node_and_kind = process._simval_node = self._nodes.of_process(process._generator)
        while True:
            count = log.count
            if event._simval_after or not count % BLOCK_EVENTS:
                log.begin(env._now, node_and_kind, cause, event._simval_after)
            else:
                log.fields += env._now, cause, node_and_kind, perf_counter_ns()
                log.running = log.count = count + 1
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
