"""The events so far. All that can be is left until a block of them is full.

Work is time on the CPU. Reading the thread's CPU clock costs as much as a small event, so events are stamped by the
wall clock, and the CPU clock is read at the first stamp after each quarter of a millisecond. What it has fallen behind
by is taken out of the longest event since the last reading. A time slice is longer than that period, so it ends one.
"""

from __future__ import annotations

import contextlib
import os
from _thread import get_ident
from array import array
from operator import sub
from time import perf_counter_ns, thread_time_ns
from typing import Any

from ._file import AFTER, FIELDS, STATE_NAME, TraceFile
from ._nodes import Nodes

Ids = tuple[int, ...]

BLOCK_EVENTS = 2048
CHECK_EVERY_NS = 250_000
# What a kill loses is no older than this.
WRITE_EVERY_NS = 100_000_000
# The two clocks are not read at one instant, so a smaller difference means nothing.
LEAST_LOSS_NS = 5_000
MOST_DOUBTS = 3


class Log:
    """An event lasts until the next begins, so SimPy's own time for it counts as its work."""

    def __init__(self, nodes: Nodes) -> None:
        self.clear(nodes)

    def clear(self, nodes: Nodes) -> None:
        self.nodes = nodes
        self.file: TraceFile | None = None
        # An event has the clock's reading at its start, until that is turned into its work.
        self.fields: list[Any] = []
        self.count = 0
        # The id of the event that is the cause of whatever is scheduled now, or 0.
        self.running = 0
        # An event that begins after this reading of the clock must go through `begin`.
        self.deadline = 0
        # The givers of what has been taken from a store's own list, until an event is found that waits for them.
        self.taken: list[int] = []
        self._details: list[int] = []
        self._written = 0
        self._past = array("Q")
        self._origin = 0.0
        self._states: dict[str, int] = {}
        self._doubts: set[str] = set()
        # The nanoseconds that are not work, by the place of their event in the block.
        self._left_out: dict[int, int] = {}
        self._paused_at = self._write_at = 0
        self._descheduled_ns = self._disturbed_ns = self._setup_bytes = 0
        self._thread = self._checked_place = self._cpu_at = self._checked_at = 0
        self._restart_clocks()

    def note_setup(self, file: TraceFile, setup_ns: int) -> None:
        self._setup_bytes = _memory("VmRSS:")
        file.setting("setup_ns", max(setup_ns, 0))
        if self._setup_bytes:
            file.setting("setup_bytes", self._setup_bytes)

    def begin(self, time: float, node_and_kind: int, cause: int, after: Ids) -> None:
        now = perf_counter_ns()
        if now > self.deadline:
            self._check(now, time)
            now = self._checked_at
        if after:
            self._add_causes(len(self.fields) // FIELDS, after, cause)
        self.fields += time, cause, node_and_kind, now
        self.running = self.count = self.count + 1

    def node_and_kind_of(self, event: int) -> int:
        found: int = (
            self._past[event - 1] if event <= self._written else self.fields[(event - self._written) * FIELDS - 2]
        )
        return found

    def use(self, access: int, states: tuple[str, ...]) -> None:
        """Says that the running event, if there is one, reads or writes these."""
        for name in states if self.running and self.fields else ():
            if name not in self._states:
                self.nodes.new_names.append((STATE_NAME, len(self._states), str(name)))
                self._states[name] = len(self._states)
            self._details += len(self.fields) // FIELDS - 1, access, self._states[name]

    def doubt(self, function: str) -> None:
        """Says that what `function` hands out has come from an event that is not known."""
        if self.file and function not in self._doubts and len(self._doubts) < MOST_DOUBTS:
            self._doubts.add(function)
            name = function.replace("\\", "").replace('"', "")
            self.file.setting(
                "warnings",
                f'[{{"kind": "missing_causes", "message": "{name} hands out what it holds through an event of its own, '
                'so the trace does not show who put that there, which overstates the speedup", '
                '"help": "keep the items in a simpy.Store, or in the list `items` of a subclass of it"}]',
            )

    def pause(self) -> None:
        """What the model does between two runs of its environment is no event's work, and has no cause."""
        self._paused_at, self.running = perf_counter_ns(), 0
        if self._paused_at > self.deadline:
            self._take_out_lost_time(self._paused_at)

    def resume(self) -> None:
        self.leave_out(self._paused_at)

    def leave_out(self, since: int) -> None:
        """The time from that reading of the clock until now was not the running event's work."""
        now = perf_counter_ns()
        if now - since > 4 * LEAST_LOSS_NS:
            self._restart_clocks()
            now = self._checked_at
        self._shorten(len(self.fields) // FIELDS - 1, now - since)

    def report_progress(self, time: float) -> None:
        folder, now = os.environ.get("SIMVAL_RECORD"), perf_counter_ns()
        if now > self._write_at:
            self._write_at = now + WRITE_EVERY_NS
            if folder:
                with contextlib.suppress(OSError):
                    _overwrite(os.path.join(folder, "progress"), f"{self.count} {float(time)}\n")

    def save(self, is_whole: bool) -> None:
        """Writes all that has happened up to the last pause."""
        if self.file and self.count:
            self._hand_over(self.file, self._paused_at)
            self._note_totals(self.file)
            self.file.write(is_whole)

    def _add_causes(self, place: int, after: Ids | list[int], known: int) -> None:
        for other in after if len(after) < 2 else set(after):
            if other and other != known:
                self._details += place, AFTER, other

    def _check(self, now: int, time: float) -> None:
        """Ends the running event at `now`, and does what is due before the next begins."""
        self._settle_taken()
        self._take_out_lost_time(now)
        is_due = now > self._write_at
        if self.file and self.fields and (is_due or len(self.fields) >= BLOCK_EVENTS * FIELDS):
            self._hand_over(self.file, now)
            if is_due:
                self._note_totals(self.file)
                self.report_progress(time)
            self.file.write(is_whole=False)
            self._restart_clocks()
        self._shorten(len(self.fields) // FIELDS - 1, self._checked_at - now)
        self._checked_place = len(self.fields) // FIELDS
        self.deadline = self._checked_at + CHECK_EVERY_NS

    def _settle_taken(self) -> None:
        """What was taken with no event to carry it is a cause of the event that took it."""
        if self.taken and self.fields:
            self._add_causes(len(self.fields) // FIELDS - 1, self.taken, self.count)
        self.taken.clear()

    def _restart_clocks(self) -> None:
        self._thread, self._checked_place = get_ident(), max(len(self.fields) // FIELDS - 1, 0)
        self._cpu_at, self._checked_at = thread_time_ns(), perf_counter_ns()

    def _take_out_lost_time(self, now: int) -> None:
        wall_ns, cpu_at, thread, first = now - self._checked_at, self._cpu_at, self._thread, self._checked_place
        self._restart_clocks()
        lost = wall_ns - (self._cpu_at - cpu_at)
        starts = self.fields[first * FIELDS + 3 :: FIELDS] if lost > LEAST_LOSS_NS and thread == self._thread else ()
        if starts:
            lengths = enumerate(map(sub, [*starts[1:], now], starts), first)
            longest, place = max((length - self._left_out.get(place, 0), place) for place, length in lengths)
            self._shorten(place, min(lost, longest))
            self._descheduled_ns += min(lost, longest)
            self._disturbed_ns += max(lost - longest, 0)
            self._restart_clocks()

    def _shorten(self, place: int, ns: int) -> None:
        if place >= 0:
            self._left_out[place] = self._left_out.get(place, 0) + ns

    def _hand_over(self, file: TraceFile, end: int) -> None:
        self._settle_taken()
        if not self.fields:
            return
        # Ctrl-C may come at any line. In this order it can lose the block, but cannot write it twice.
        fields, details, left_out, first_id = self.fields, self._details, self._left_out, self._written + 1
        self.fields, self._details, self._left_out, self._written, self._checked_place = [], [], {}, self.count, 0
        self._past.fromlist(fields[2::FIELDS])
        starts = fields[3::FIELDS]
        fields[3::FIELDS] = map(sub, [*starts[1:], end], starts)
        for place, ns in left_out.items():
            fields[place * FIELDS + 3] = max(fields[place * FIELDS + 3] - ns, 0)
        # A trace has no time before 0.
        self._origin = min(self._origin, fields[0])
        if self._origin:
            fields[::FIELDS] = [time - self._origin for time in fields[::FIELDS]]
        for name in self.nodes.new_names:
            file.name(*name)
        self.nodes.new_names.clear()
        file.events(first_id, fields, details)

    def _note_totals(self, file: TraceFile) -> None:
        file.setting("descheduled_ns", self._descheduled_ns)
        file.setting("disturbed_ns", self._disturbed_ns)
        if peak := _memory("VmHWM:"):
            file.setting("peak_bytes", max(peak - len(self._past) * self._past.itemsize, self._setup_bytes))


def _memory(field: str) -> int:
    """The bytes in a line of Linux's status of this process, or 0."""
    try:
        with open("/proc/self/status", encoding="ascii", errors="replace") as status:
            return next((1024 * int(line.split()[1]) for line in status if line.startswith(field)), 0)
    except OSError:
        return 0


def _overwrite(path: str, text: str) -> None:
    """Some file systems wait for the disk when a file is emptied first."""
    file = os.open(path, os.O_WRONLY | os.O_CREAT, 0o666)
    try:
        os.ftruncate(file, os.write(file, text.encode()))
    finally:
        os.close(file)
