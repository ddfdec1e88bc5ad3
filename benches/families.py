"""Models that can be traced at any size, for the benchmarks of `simval scale` and of memory."""

import heapq
import math
import random
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from measure import Command, output_of, simval

MODELS = Path(__file__).resolve().parent / "sizing"
Hop = Callable[[random.Random, int, int], int]


@dataclass(frozen=True)
class Tokens:
    """Tokens hop between nodes. `hop` gives the next node from the present one and the number of nodes."""

    hop: Hop
    tokens: int
    lookahead: int
    mean_wait: float
    """Each hop takes the lookahead and an exponential time with this mean. With 0, all nodes run in lockstep."""
    end: int
    work_ns: int
    nodes: Callable[[int], int] = int

    def write(self, size: int, path: Path, seed: int) -> None:
        nodes, draws = self.nodes(size), random.Random(f"{seed} {size}")

        def delay() -> int:
            return self.lookahead + int(-self.mean_wait * math.log(1 - draws.random()))

        pending = sorted((delay(), node, 0) for node in range(nodes) for _ in range(self.tokens))
        rows = [f"# lookahead: {self.lookahead}\nid,node,sim_time,work_ns,cause\n"]
        while pending[0][0] < self.end:
            now, node, cause = pending[0]
            event = len(rows)
            rows.append(f"{event},{node},{now},{int(self.work_ns * (0.5 + draws.random()))},{cause}\n")
            heapq.heapreplace(pending, (now + delay(), self.hop(draws, node, nodes), event))
        (table := path.with_suffix(".csv")).write_text("".join(rows), encoding="utf-8")
        output_of([simval(), "ideal", table, "-o", path])
        table.unlink()


def around(draws: random.Random, node: int, nodes: int) -> int:
    return (node + 1) % nodes


def on_torus(draws: random.Random, node: int, nodes: int) -> int:
    side = math.isqrt(nodes)
    down, right = draws.choice([(0, 1), (0, -1), (1, 0), (-1, 0)])
    return (node // side + down) % side * side + (node + right) % side


def anywhere(share: float) -> Hop:
    return lambda draws, node, nodes: draws.randrange(nodes) if draws.random() < share else node


def through_hub(draws: random.Random, node: int, nodes: int) -> int:
    """A leaf keeps a token for a few hops."""
    return draws.randrange(1, nodes) if node == 0 else 0 if draws.random() < 0.2 else node


def hot_spot(share: float, hot: Callable[[int], range], otherwise: Hop) -> Hop:
    return lambda draws, node, nodes: (
        draws.choice(hot(nodes)) if draws.random() < share else otherwise(draws, node, nodes)
    )


def fat_tree(folder: Path) -> Callable[[int], Command]:
    """The command of a fat tree of `k` pods, in the ns-3 that the compiler finds."""
    if not (program := folder / "fat-tree").exists():
        libraries = [f"-lns3-{name}" for name in ("applications", "internet", "point-to-point", "network", "core")]
        output_of(["c++", "-std=c++17", MODELS / "fat-tree.cc", *libraries, "-o", program])
    return lambda k: [program, f"--k={k}"]


def torus(folder: Path) -> Callable[[int], Command]:
    """The command of a torus with so many routers on a side, in the OMNeT++ that is on the path."""
    if not (built := folder / "torus").exists():
        shutil.copytree(MODELS / "torus", built)
        output_of(["opp_makemake", "-u", "Cmdenv", "-o", "torus"], built)
        output_of(["make", "MODE=release"], built)
    return lambda side: [built / "torus", "-n", built, "-f", built / "omnetpp.ini", f"--*.side={side}"]


def record(command: Command, path: Path, repeats: int = 1) -> None:
    output_of([simval(), "trace", "-o", path, f"--repeats={repeats}", "--", *command], path.parent)
