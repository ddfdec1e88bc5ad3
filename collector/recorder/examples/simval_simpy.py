"""A SimPy environment that writes SimVal's event table. Copy this file into your project."""

import csv
from collections.abc import Generator
from itertools import count
from time import perf_counter_ns
from typing import Any, TextIO

import simpy
from simpy.core import SimTime
from simpy.events import NORMAL, EventPriority

Steps = Generator[simpy.Event, Any, Any]


class RecordingEnvironment(simpy.Environment):
    """Records an event each time that a process started by `process_on` or `send` runs.

    An event's work is the process's own time and SimPy's time since the last event. Its cause is the
    recorded event that, directly or through SimPy's own events, woke the process.
    """

    def __init__(self, table: TextIO, initial_time: SimTime = 0) -> None:
        super().__init__(initial_time)
        self._rows = csv.writer(table, lineterminator="\n")
        self._rows.writerow(["id", "node", "sim_time", "work_ns", "cause"])
        self._ids = count(1)
        self._running: int | None = None
        self._waker: int | None = None
        self._stamp = perf_counter_ns()

    def process_on(self, node: str, steps: Steps) -> simpy.Process:
        """Like `process`, for a process whose work belongs to `node`."""
        return self.process(self._recorded(node, steps))

    def send(self, node: str, delay: SimTime, steps: Steps) -> None:
        """Starts a process on `node` after `delay`. This is how one node should act on another."""

        def arrive(_: simpy.Event) -> None:
            self.process_on(node, steps)

        self.timeout(delay).callbacks.append(arrive)

    def run(self, until: SimTime | simpy.Event | None = None) -> Any:
        self._stamp = perf_counter_ns()
        return super().run(until)

    def schedule(self, event: simpy.Event, priority: EventPriority = NORMAL, delay: SimTime = 0) -> None:
        cause = self._running or self._waker

        def note_waker(_: simpy.Event) -> None:
            self._running, self._waker = None, cause

        if event.callbacks is not None:
            event.callbacks.insert(0, note_waker)
        super().schedule(event, priority, delay)

    def _recorded(self, node: str, steps: Steps) -> Steps:
        value, error = None, None
        while True:
            event = self._running = next(self._ids)
            try:
                awaited = steps.throw(error) if error else steps.send(value)
            except StopIteration as stop:
                # SimPy now schedules the process's end, which this event has caused.
                return stop.value
            finally:
                work_ns = perf_counter_ns() - self._stamp
                self._rows.writerow([event, node, self.now, work_ns, self._waker])
                self._stamp = perf_counter_ns()
            self._running = None
            try:
                value, error = (yield awaited), None
            except Exception as thrown:
                error = thrown
