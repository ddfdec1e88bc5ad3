"""The OMNeT++ models that calibration never sees. Its samples are found beside `opp_configfilepath`."""

import json
import re
import shutil
from collections import defaultdict
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any

import calibrate
import kit
import omnetpp_habits
import pages
import tables
from calibrate import Model

OURS = Path(__file__).resolve().parent / "models/omnetpp"
MOST_RANKS = 16


def samples() -> Path:
    return Path(kit.output_of(["opp_configfilepath"]).strip()).parent / "samples"


def compiled(build: Path) -> Path:
    routing = [samples() / "routing/node" / name for name in ("App.cc", "L2Queue.cc", "Routing.cc", "Packet.msg")]
    return calibrate.compiled(build / "unseen", [OURS / "shapes.cc", *samples().glob("cqn/*.cc"), *routing])


def own_generators(nodes: list[str]) -> str:
    """Settings that give each node the same random numbers in whichever partition it is."""
    lines = [f"num-rngs = {len(nodes) + 1}"]
    for number, node in enumerate(nodes, start=1):
        suffixes = ["", *(f"-p{rank}" for rank in range(MOST_RANKS))]
        lines += [f"{node}.**.rng-0 = {number}", *(f"seed-{number}-mt{suffix} = {number}" for suffix in suffixes)]
    return "\n".join(lines)


def calibration(build: Path) -> list[Model]:
    return calibrate.models(build / "calibration")


def unseen(build: Path) -> list[Model]:
    program = compiled(build)

    def model(name: str, folder: Path, seconds: int, nodes: list[str], *settings: str) -> Model:
        return Model(name, program, folder, "\n".join([f"sim-time-limit = {seconds}s", *settings]), nodes)

    def cqn(name: str, queues: int, delay: int, seconds: int) -> Model:
        nodes = [f"ClosedQueueingNetB.tandemQueue[{i}]" for i in range(4)]
        shape = ["network = ClosedQueueingNetB", "*.numTandems = 4", f"**.numQueues = {queues}", f"*.sDelay = {delay}s"]
        load = ["**.numInitialJobs = 2", "**.serviceTime = exponential(10s)", "**.qDelay = 1s"]
        return model(name, samples() / "cqn", seconds, nodes, *shape, *load, own_generators(nodes))

    def routing(name: str, network: str, size: int, destinations: str, delay: str, seconds: int) -> Model:
        nodes = [f"{network}.rte[{i}]" for i in range(size)]
        shape = [f"network = networks.{network}", f"**.channel.delay = {delay}", '**.appType = "App"']
        load = ["**.packetLength = 1024B", f'**.destAddresses = "{destinations}"', "**.sendIaTime = exponential(10ms)"]
        return model(name, samples() / "routing", seconds, nodes, *shape, *load, own_generators(nodes))

    clients = [f"Star.client[{i}]" for i in range(100)]
    return [
        cqn("cqn-long", 50, 100, 30_000),
        cqn("cqn-middling", 25, 5, 60_000),
        cqn("cqn-short", 3, 1, 360_000),
        routing("routing-60", "Net60", 57, "1 23 34 55", "10ms", 4),
        routing("routing-60-near", "Net60", 57, "1 23 34 55", "0.05ms", 4),
        routing("routing-10", "Net10", 10, "1 6", "10ms", 100),
        model("line", OURS, 12, [f"Line.stage[{i}]" for i in range(12)], "network = Line"),
        model("star", OURS, 50, ["Star.server[0]", "Star.server[1]", *clients], "network = Star"),
    ]


def vectors(folder: Path, until: Decimal) -> dict[str, list[list[str]]]:
    """The times and values that each module recorded, from the .vec files of all partitions."""
    recorded = defaultdict(list)
    for path in folder.glob("*.vec"):
        names = {}
        for line in path.read_text(encoding="utf-8").splitlines():
            if line.startswith("vector "):
                _, number, names[number] = line.split(" ", 2)
            elif line[:1].isdigit():
                number, _event, time, value = line.split()
                if Decimal(time) < until:
                    recorded[names[number]].append([time, value])
    return recorded


def plan(build: Path) -> None:
    omnetpp_habits.check_all(build)
    plan_without_simval(build)


def plan_without_simval(build: Path) -> None:
    """The first partition to reach the time limit stops the others, so the last tenth of a run is not compared."""
    for model in unseen(build):
        if model.name not in ("cqn-long", "routing-60"):
            continue
        folder = build / "plan" / model.name
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        trace, written = folder / "events.csv", folder / "plan.ini"
        model.trace(trace)
        kit.output_of([kit.simval(), "explain", trace, "--engine=omnetpp", "--cpus=2", "--write-placement", written])
        model.output(f'result-dir = "{folder / "sequential"}"', [])
        model.output(f'result-dir = "{folder / "parallel"}"', kit.mpirun(2), written)

        until = Decimal(model.settings.split()[2].rstrip("s")) * Decimal("0.9")
        expected = vectors(folder / "sequential", until)
        if len(list(folder.glob("parallel/*.vec"))) != 2:
            kit.fail(f"{model.name} did not record on 2 partitions", f"see {written}")
        if not expected or vectors(folder / "parallel", until) != expected:
            kit.fail(f"{model.name} gave other results under its plan", f"compare the .vec files in {folder}")
        print(f"{model.name}: the same {sum(map(len, expected.values())):,} values in {len(expected)} vectors")


def listed(trace: Path, key: str) -> list[Any]:
    """The entries of a setting that may be given many times."""
    lines = re.findall(f"^# {key}: (.*)$", trace.read_text(encoding="utf-8"), re.MULTILINE)
    return [entry for line in lines for entry in json.loads(line)]


def check(build: Path) -> None:
    trace, log = build / "events.csv", build / "own.elog"
    Model("reaching", compiled(build), OURS, "network = Reaching", []).trace(trace)
    rows = tables.read(trace)[1]
    a, b, c, d = (f"Reaching.{name}" for name in "abcd")
    links = sorted(listed(trace, "link_lookaheads"))
    tables.expect(
        "delays count up to the receiver", links, [[a, d, f"3{'0' * 9}"], [b, c, "0"], [d, a, f"24{'0' * 9}"]]
    )
    together = sorted(map(sorted, listed(trace, "together")))
    tables.expect("a call and a sendDirect tie nodes", together, [[a, b], [c, d]])
    tables.expect("they get a warning", listed(trace, "warnings")[0]["kind"], "direct_calls")
    small, large = sorted(int(row["bytes"]) for row in rows if row["kind"] == "Token")
    tables.expect("ten more fields take 80 more bytes", large - small, 80)

    routing = next(model for model in unseen(build) if model.name == "routing-10")
    routing = replace(routing, settings=routing.settings.replace("limit = 100s", "limit = 1s"))
    routing.trace(trace)
    routing.output(f'record-eventlog = true\neventlog-file = "{log}"', [])
    logged = re.findall(r"^E # (\d+) t (\S+) m \d+ ce (\d+)", log.read_text(encoding="utf-8"), re.MULTILINE)
    own = [(number, Decimal(time) * 10**12, cause) for number, time, cause in logged]
    ours = [(row["id"], Decimal(row["sim_time"]), row["cause"] or "0") for row in tables.read(trace)[1]]
    tables.expect("each event has the event log's own time and cause", ours, own)


def page(build: Path) -> None:
    pages.follow("omnetpp.md", filter(Path.is_file, (samples() / "cqn").iterdir()), build)
