"""How long a verdict takes, and what its haste costs. It needs a C compiler and GNU time.

verdict.py speed     `explain` and `report` on 10 million events of 1 µs, beside the build that SIMVAL_BASELINE names
verdict.py quick     the quick verdict against `--exact`, on 30 unlike traces
verdict.py motes     the same, on traces of emulated motes
verdict.py stream    1.9 billion events through a pipe
"""

import argparse
import functools
import itertools
import json
import random
import statistics
import subprocess
import tempfile
from collections.abc import Iterable
from pathlib import Path

from measure import ROOT, Command, Usage, ask_simval, interleaved, needed, output_of, simval, table, usage_of

HERE = Path(__file__).resolve().parent
SHAPES = ("even", "bursty", "phases", "hot", "tiles")
# How many seconds of each scenario have about that many.
MILLION_EVENTS = {
    "twelve-and-twelve": 17,
    "eighteen-and-six": 18,
    "flood-500ms": 29,
    "flood-1000ms": 31,
    "duty-cycle": 1100,
}


def built(source: Path, folder: Path) -> Path:
    if not (program := folder / source.stem).exists():
        output_of(["cc", "-O3", source, "-o", program, "-lm"])
    return program


def phold(folder: Path, *arguments: object, build: Path | None = None) -> Path:
    command = [str(word) for word in (built(HERE / "phold.c", folder), *arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as source:
        convert: Command = [build or simval(), "ideal", "-", "-o", folder / "t.arrow"]
        subprocess.run(convert, stdin=source.stdout, capture_output=True)
    return folder / "t.arrow"


def with_cached(trace: Path, command: Command) -> Usage:
    """A long run may push the trace out of the page cache, and the next command would pay to read it again."""
    subprocess.run(["cat", trace], stdout=subprocess.DEVNULL, check=True)
    return usage_of(command, 2)


def speed(folder: Path, rounds: int) -> None:
    baseline, rows = needed("SIMVAL_BASELINE", "the build to compare with"), []
    for nodes, local in itertools.product((1024, 100_000), (0.9, 0)):
        trace = phold(folder, 1, nodes, 10_000_000, 1000, local, 1000, "even")
        commands: dict[str, list[str | Path]] = {
            "explain": [simval(), "explain", trace],
            "report": [simval(), "report", trace, "-o", folder / "report"],
            "baseline": [baseline, "explain", trace],
        }
        runs = interleaved(
            {name: functools.partial(with_cached, trace, words) for name, words in commands.items()}, rounds
        )
        explain, report, before = (statistics.median(run.cpu_seconds for run in own) for own in runs.values())
        peak = max(run.peak_kb for run in runs["explain"] + runs["report"]) / 1e3
        ratios = f"{before / explain:.1f}", f"{report / explain:.2f}"
        rows.append([nodes, f"{local:.0%}", f"{explain:.1f}", *ratios, f"{peak:.0f}"])
    table(["Nodes", "Local", "`explain`, CPU s", "Times the baseline's speed", "`report` over it", "Peak, MB"], rows)


def against_exact(trace: Path, *options: str) -> tuple[list[object], float, float]:
    """The cells of a row, how much slower the quick plan is than the best, and how far its time is off."""
    placement = trace.with_name("plan.csv")
    answer = ask_simval("explain", trace, *options, "--write-placement", placement)
    ours, best = answer["verdict"], ask_simval("explain", trace, *options, "--exact")["verdict"]
    plan = ("--protocol", ours["protocol"], "--cpus", str(ours["cpus"]), "--placement", placement)
    real = ask_simval("replay", trace, *options, *plan)[0]["wall_ns"]
    plans = [f"{verdict['protocol']} on {verdict['cpus']}" for verdict in (ours, best)]
    slower, off = real / best["wall_ns"] - 1, ours["wall_ns"] / real - 1
    return [answer["sampled"], *plans, f"{slower:+.1%}", f"{off:+.1%}"], slower, off


def compare(headings: list[str], cases: Iterable[tuple[list[object], Path, list[str]]]) -> None:
    errors = []

    def row(case: tuple[list[object], Path, list[str]]) -> list[object]:
        cells, *own = against_exact(case[1], *case[2])
        errors.append(own)
        return [*case[0], *cells]

    table([*headings, "Sampled", "Quick", "Exact", "Slower", "Time off"], map(row, cases))
    near, right = sum(slower <= 0.05 for slower, _ in errors), sum(abs(off) <= 0.03 for _, off in errors)
    print(f"Of {len(errors)} plans, {near} are within 5% of the best, and {right} have their time within 3%.")


def quick(folder: Path, seed: int) -> None:
    draw = random.Random(seed)

    def case(number: int, shape: str) -> tuple[list[object], Path, list[str]]:
        model = draw.choice((32, 256, 2048, 16_384)), draw.choice((100, 1000, 10_000)), draw.choice((0, 0.9, 0.99))
        mean, engine = draw.choice((300, 3000, 30_000)), draw.choice(("simval", "simval", "ross", "ns3"))
        trace = phold(folder, seed + number, model[0], 1_000_000, *model[1:], mean, shape)
        return [shape, *model, mean, engine], trace, ["--engine", engine]

    compare(["Shape", "Nodes", "Work", "Local", "Delay", "Engine"], map(case, range(30), itertools.cycle(SHAPES)))


def motes(folder: Path, seed: int) -> None:
    def case(name: str, seconds: int) -> tuple[list[object], Path, list[str]]:
        settings = f"--set=seconds={seconds}", f"--set=seed={seed}"
        ask_simval("collect", ROOT / f"examples/{name}.toml", *settings, "-o", folder / "t.arrow")
        return [name], folder / "t.arrow", []

    compare(["Scenario"], itertools.starmap(case, MILLION_EVENTS.items()))


def stream(folder: Path, generations: int) -> None:
    life, report = built(HERE / "published/life.c", folder), folder / "usage"
    replay = ["replay", "-", "--protocol", "windowed", "--cpus", ",".join(str(2 << n) for n in range(10))]
    with subprocess.Popen([life, "1024", str(generations), "360"], stdout=subprocess.PIPE) as source:
        command: list[str | Path] = ["time", "--format=%U %S %M", f"--output={report}", simval(), *replay]
        done = subprocess.run([*command, "--format", "json"], stdin=source.stdout, stdout=subprocess.PIPE, check=True)
    user, system, peak_kib = map(float, report.read_text().split())
    rows = ((row["cpus"], row["syncs"], row["remote_events"]) for row in json.loads(done.stdout))
    table(["CPUs", "Rounds", "Remote events"], rows)
    print(f"{user + system:.0f} CPU-seconds, and {peak_kib * 1.024 / 1e3:.0f} MB at the peak.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parts = parser.add_subparsers(required=True)
    choices = (speed, "rounds", 3), (quick, "seed", 1), (motes, "seed", 1), (stream, "generations", 1000)
    for run, option, default in choices:
        part = parts.add_parser(run.__name__)
        part.add_argument(f"--{option}", dest="figure", type=int, default=default)
        part.set_defaults(run=run)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        given.run(Path(folder), given.figure)


if __name__ == "__main__":
    main()
