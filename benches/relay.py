"""Writes the event table of smpi/relay.c without ROSS. It draws the same random numbers, so the events are the same."""

import heapq
import math
from collections.abc import Iterator
from pathlib import Path

# ROSS draws from the combined generator of L'Ecuyer and Andres (1997), with a stream for each process.
MODULI = (2147483647, 2147483543, 2147483423, 2147483323)
MULTIPLIERS = (45991, 207707, 138556, 49689)
SEEDS = (11111111, 22222222, 33333333, 44444444)
STREAM_LENGTH = 2**72

DEFAULTS = {"total": 1024, "tokens": 2, "shape": 0, "work": 5000, "ahead": 0.1, "far": 0.25}
ANYWHERE, TORUS, RING = range(3)


def stream(process: int) -> Iterator[float]:
    parts = list(zip(MULTIPLIERS, MODULI, strict=True))
    state = [seed * pow(a, STREAM_LENGTH * process, m) % m for seed, (a, m) in zip(SEEDS, parts, strict=True)]
    while True:
        state = [x * a % m for x, (a, m) in zip(state, parts, strict=True)]
        yield (state[0] / MODULI[0] - state[1] / MODULI[1] + state[2] / MODULI[2] - state[3] / MODULI[3]) % 1


def settings_of(arguments: str) -> dict[str, float]:
    """The values in arguments such as `--total=256 --end=10`."""
    given = (word.removeprefix("--").split("=") for word in arguments.split())
    return DEFAULTS | {name: float(value) for name, value in given}


def write_table(arguments: str, path: Path) -> int:
    """Writes the table of a run with the model's `arguments`, and returns its number of events."""
    settings = settings_of(arguments)
    total, shape, lookahead = int(settings["total"]), settings["shape"], settings["ahead"]
    side = math.isqrt(total)
    streams = [stream(process) for process in range(total)]
    pending: list[tuple[float, int, int]] = []

    def pass_token(now: float, sender: int, receiver: int, cause: int) -> None:
        time = now + (lookahead - math.log(next(streams[sender])))
        if time < settings["end"]:
            heapq.heappush(pending, (time, receiver, cause))

    def destination(process: int, draw: float) -> int:
        if shape == ANYWHERE:
            return int(draw * total)
        return (process + ((1, -1, side, -side)[int(draw * 4)] if shape == TORUS else 1)) % total

    for process in range(total):
        for _ in range(int(settings["tokens"])):
            pass_token(0, process, process, 0)
    rows: list[str] = []
    while pending:
        now, process, cause = heapq.heappop(pending)
        first, second = next(streams[process]), next(streams[process])
        is_slow = shape == RING and process % 256 < 16
        work_ns = int(settings["work"] * (4 if is_slow else 1) * (0.5 + first))
        rows.append(f"{len(rows) + 1},{process},{now:.12f},{work_ns},{cause}\n")
        pass_token(now, process, process if first > settings["far"] else destination(process, second), len(rows))
    header = f"# simulator: ROSS\n# lookahead: {lookahead:g}\nid,node,sim_time,work_ns,cause\n"
    path.write_text(header + "".join(rows), encoding="utf-8")
    return len(rows)
