"""Test models of SST's core, for its counts and times. SST_SOURCE names a checkout of sstsimulator/sst-core."""

import json
import os
import re
import tempfile
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import kit
import pages
import tables

COUNTERS = (
    "ports:sst.profile.handler.event.count(level=subcomponent,track_ports=true)[event];"
    "ticks:sst.profile.handler.clock.count(level=component)[clock];syncs:sst.profile.sync.count[sync]"
)


def example(name: str) -> Path:
    if "SST_SOURCE" not in os.environ:
        kit.fail("SST_SOURCE is not set", "set it as the top of benches/engines/sst.py says")
    return Path(os.environ["SST_SOURCE"]).resolve() / "tests" / name


@dataclass(frozen=True)
class Model:
    """Components go to the ranks in blocks. Counting slows SST, so each run is made twice: timed, then counted."""

    name: str
    script: Path
    arguments: Sequence[str]
    build: Path
    protocols: Sequence[str] = ("windowed",)

    @cached_property
    def graph(self) -> Any:
        kit.output_of(["sst", self.script, *self.arguments, "--run-mode=init", "--output-json=graph.json"], self.build)
        return json.loads((self.build / "graph.json").read_bytes())

    def trace(self, path: Path) -> None:
        kit.output_of(["python3", self.build / "record.py", path, self.script, *self.arguments], self.build)

    def sequential(self) -> kit.Run:
        return self.parallel("sequential", 1)

    def parallel(self, protocol: str, ranks: int) -> kit.Run:
        plan = 'sst.setProgramOption("partitioner", "sst.self")\n'
        plan += "".join(
            f"sst.findComponentByName({name!r}).setRank({rank})\n" for name, rank in self.placement(ranks).items()
        )
        return self.run(plan, ranks)

    def placement(self, ranks: int) -> Mapping[str, int]:
        names = [component["name"] for component in self.graph["components"]]
        return {name: index * ranks // len(names) for index, name in enumerate(names)}

    def options(self, protocol: str) -> str:
        return ""

    def run(self, plan: str, ranks: int) -> kit.Run:
        placed = self.build / "placed.py"
        placed.write_text(f"{self.script.read_text(encoding='utf-8')}\n{plan}", encoding="utf-8")
        command: kit.Command = [*kit.mpirun(ranks), "sst", placed, *self.arguments]
        kit.output_of([*command, "--timing-info-json=times.json"], self.build)
        seconds = json.loads((self.build / "times.json").read_bytes())["timing-info"]["max_run_time"]

        # A file for each rank, since mpirun mixes their output in mid-line.
        with tempfile.TemporaryDirectory() as scratch:
            counting = [f"--enable-profiling={COUNTERS}", f"--profiling-output={scratch}/counts.txt"]
            kit.output_of([*command, *counting], self.build)
            report = "".join(path.read_text(encoding="utf-8") for path in Path(scratch).iterdir())
        # The graph numbers each subcomponent in its slot, and the counters only those of a slot that takes several.
        counts = re.findall(r"^(\S+), (\d+)$", report.replace("[0]", ""), re.MULTILINE)
        calls = {handler: int(count) for handler, count in counts}
        rank_of = self.placement(ranks)
        cut = [
            f"{link[end]['component']}:{link[end]['port']}".replace("[0]", "")
            for link in self.graph["links"]
            if len({rank_of[link[end]["component"].partition(":")[0]] for end in ("left", "right")}) > 1
            for end in ("left", "right")
        ]
        rounds = max(map(int, re.findall(r"SyncManager Count = (\d+)", report)))
        results = json.dumps(calls, sort_keys=True)
        return kit.Run(seconds, results, sum(calls.values()), sum(calls[port] for port in cut), rounds)


def calibration(build: Path) -> list[Model]:
    return []


def unseen(build: Path) -> list[Model]:
    kit.output_of([kit.simval(), "adapter", "sst", "-o", build, "--force"])
    return [
        Model("mesh", example("test_MessageMesh.py"), ["--model-options=16 16 1 0", "--stop-at=800ns"], build),
        Model("clocked", example("test_Component.py"), ["--stop-at=2us"], build),
        Model("small-mesh", example("test_MessageMesh.py"), ["--model-options=4 4 1 0", "--stop-at=3us"], build),
    ]


def plan(build: Path) -> None:
    model = unseen(build)[0]
    trace, written = build / "events.csv", build / "plan.py"
    model.trace(trace)
    kit.output_of([kit.simval(), "explain", trace, "--engine=sst", "--cpus=2", "--write-placement", written])
    run = model.run(written.read_text(encoding="utf-8"), 2)
    tables.expect("under the plan each handler is called as often", run.results, model.sequential().results)


def listed(table: Path, key: str) -> list[Any]:
    """The items of a setting, which the recorder writes a few to a line."""
    lines = table.read_text(encoding="utf-8").splitlines()
    return [item for line in lines if line.startswith(f"# {key}: ") for item in json.loads(line.split(": ", 1)[1])]


def check(build: Path) -> None:
    mesh, clocked, _ = unseen(build)
    mesh = replace(mesh, arguments=[*mesh.arguments, "--stop-at=20ns"])
    for model in (clocked, mesh):
        model.trace(build / "events.csv")
        _, rows = tables.read(build / "events.csv")
        own: Counter[str] = Counter()
        for handler, count in json.loads(model.sequential().results).items():
            own[handler.partition(":")[0]] += count
        tables.expect(f"{model.name} has SST's own count for each component", Counter(row["node"] for row in rows), own)

    # In the mesh every link takes 1 ns, each event sends one more, and every second link along a row may not be cut.
    links = list(set(map(tuple, listed(build / "events.csv", "link_lookaheads"))))
    tables.expect("the mesh has its links", Counter(delay for _, _, delay in links), {"1000": 16 * 16 * 4})
    tables.expect("the mesh has its pairs", len(listed(build / "events.csv", "together")), 16 * 16 // 2)
    causes = [(rows[int(row["cause"]) - 1], row) for row in rows if row["sim_time"] != "1000"]
    hops = {(cause["node"], row["node"], str(int(row["sim_time"]) - int(cause["sim_time"]))) for cause, row in causes}
    tables.expect("each cause is a link away", hops, set(map(tuple, links)))
    tables.expect("no event causes two", len({cause["id"] for cause, _ in causes}), len(causes))

    # Each of its 4 components sends null both ways at each of 4 ticks.
    Model("links", example("test_Links.py"), [], build).trace(build / "events.csv")
    warning = next(it for it in listed(build / "events.csv", "warnings") if it["kind"] == "missing_causes")
    tables.expect("null events are counted as having no cause", warning["message"].split()[0], "32")


def page(build: Path) -> None:
    pages.follow("sst.md", [example("test_MessageMesh.py")], build)
