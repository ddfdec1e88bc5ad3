"""The engine of threads.c on Python processes, with the model of tokens.c.

    python3 processes.py TOKENS ROUNDS REMOTE_PERCENT END [--processes N] [--trace FILE.csv]

At the end of a window each process sends every other one a pickled list through a pipe. With `--trace`, one process
writes an event table.
"""

import argparse
import itertools
import json
import multiprocessing
import time
from heapq import heappop, heappush
from multiprocessing.connection import Connection
from pathlib import Path

NODES, LOOKAHEAD, NEVER, MASK = 64, 100, 1 << 63, (1 << 64) - 1

# Its time, its sender and that one's count of events, which settle ties, its node, its value, and its cause's id.
Event = tuple[int, int, int, int, int, int]


class Tokens:
    def __init__(self, options: argparse.Namespace) -> None:
        self.tokens, self.rounds, self.remote_percent = options.tokens, options.rounds, options.remote_percent
        self.states = list(range(NODES))

    def draw(self, node: int) -> int:
        self.states[node] = (self.states[node] * 6364136223846793005 + 1442695040888963407) & MASK
        return self.states[node] >> 33

    def start(self, engine: "Engine", node: int) -> None:
        for token in range(self.tokens):
            if token * NODES // self.tokens == node:
                engine.schedule(node, node, self.draw(node) % LOOKAHEAD, token)

    def handle(self, engine: "Engine", now: int, node: int, value: int) -> None:
        for turn in range(self.rounds):
            value = ((value ^ value >> 29) * 0xBF58476D1CE4E5B9 + turn) & MASK
        self.states[node] = (self.states[node] + value) & MASK
        to = self.draw(node) % NODES if self.draw(node) % 100 < self.remote_percent else node
        engine.schedule(node, to, now + LOOKAHEAD + self.draw(node) % LOOKAHEAD, value)


class Engine:
    """One process's share of a run. `pipes` lead to the others, by their numbers."""

    def __init__(self, model: Tokens, number: int, pipes: dict[int, Connection]) -> None:
        self.model, self.number, self.pipes = model, number, pipes
        self.homes = [node * (len(pipes) + 1) // NODES for node in range(NODES)]
        self.nodes = [node for node in range(NODES) if self.homes[node] == number]
        self.pending: list[Event] = []
        self.outboxes: dict[int, list[Event]] = {other: [] for other in pipes}
        self.sent = [0] * NODES
        self.events = self.remote_events = self.windows = 0
        for node in self.nodes:
            model.start(self, node)

    def schedule(self, sender: int, node: int, at: int, value: int) -> None:
        self.sent[sender] += 1
        event = at, sender, self.sent[sender], node, value, self.events
        if self.homes[node] == self.number:
            heappush(self.pending, event)
        else:
            self.outboxes[self.homes[node]].append(event)

    def exchange(self) -> int:
        """Ends a window, and returns the time at which the next begins."""
        firsts = [min(events) for events in (self.pending[:1], *self.outboxes.values()) if events]
        own = earliest = min(firsts)[0] if firsts else NEVER
        # Of each pair the lower sends first, so that no two wait on full pipes.
        for other, pipe in sorted(self.pipes.items()):
            if self.number < other:
                pipe.send((own, self.outboxes[other]))
            theirs, events = pipe.recv()
            if self.number > other:
                pipe.send((own, self.outboxes[other]))
            self.outboxes[other].clear()
            self.remote_events += len(events)
            earliest = min(earliest, theirs)
            for event in events:
                heappush(self.pending, event)
        return earliest

    def run_until(self, end: int) -> None:
        while self.pending and self.pending[0][0] < end:
            now, _, _, node, value, _ = heappop(self.pending)
            self.events += 1
            self.model.handle(self, now, node, value)

    def run_in_windows(self, end: int) -> None:
        while (start := self.exchange()) < end:
            self.run_until(min(start + LOOKAHEAD, end))
            self.windows += 1

    def trace(self, end: int, path: Path) -> None:
        rows = []
        while self.pending and self.pending[0][0] < end:
            began = time.perf_counter_ns()
            now, _, _, node, value, cause = heappop(self.pending)
            self.events += 1
            self.model.handle(self, now, node, value)
            rows.append((self.events, node, now, cause or "", time.perf_counter_ns() - began))
        lines = (",".join(map(str, row)) + "\n" for row in rows)
        path.write_text(f"# lookahead: {LOOKAHEAD}\nid,node,sim_time,cause,work_ns\n" + "".join(lines))

    def tally(self) -> list[int]:
        return [sum(self.model.states[node] for node in self.nodes), self.events, self.remote_events]


def work(options: argparse.Namespace, number: int, pipes: dict[int, Connection]) -> None:
    engine = Engine(Tokens(options), number, pipes)
    engine.exchange()
    engine.run_in_windows(options.end)
    pipes[0].send(engine.tally())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in "tokens", "rounds", "remote_percent", "end":
        parser.add_argument(name, type=int)
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--processes", type=int, default=1, choices=range(1, NODES + 1), metavar="N")
    choice.add_argument("--trace", type=Path)
    options = parser.parse_args()

    pipes: list[dict[int, Connection]] = [{} for _ in range(options.processes)]
    for one, other in itertools.combinations(range(options.processes), 2):
        pipes[one][other], pipes[other][one] = multiprocessing.Pipe()
    for number in range(1, options.processes):
        multiprocessing.Process(target=work, args=(options, number, pipes[number]), daemon=True).start()
    engine = Engine(Tokens(options), 0, pipes[0])
    # The clock starts when every process is ready.
    engine.exchange()
    began = time.perf_counter()
    if options.trace:
        engine.trace(options.end, options.trace)
    elif options.processes == 1:
        engine.run_until(options.end)
    else:
        engine.run_in_windows(options.end)
    seconds = time.perf_counter() - began
    states, events, remote = map(sum, zip(engine.tally(), *(pipe.recv() for pipe in pipes[0].values()), strict=True))
    counts = {"events": events, "remote_events": remote, "windows": engine.windows}
    print(json.dumps({"results": [states & MASK, 0, 0, 0], **counts, "seconds": round(seconds, 6)}))


if __name__ == "__main__":
    main()
