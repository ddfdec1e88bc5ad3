"""The emulator beside Avrora and simavr, and beside itself. docs/simulator-checks.md has the method and the figures."""

import argparse
import json
import sys
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median

from measure import ROOT, Command, interleaved, needed, output_of, simval, spread, table, usage_of

Finding = tuple[str, str, str]
"""What is measured, its value, and the aim."""

CONSERVATIVE_FAMILY = ["conservative", "lazysync", "windowed"]


@dataclass(frozen=True)
class Summary:
    median_s: float
    fastest_s: float
    peak_kb: float


def ratio(longer: Summary, shorter: Summary) -> str:
    return f"{longer.median_s / shorter.median_s:.3g} ({longer.fastest_s / shorter.fastest_s:.3g})"


def best(summaries: Iterable[Summary]) -> Summary:
    return min(summaries, key=lambda summary: summary.median_s)


def tinyos(name: str) -> Path:
    return needed("SIMVAL_TINYOS_IMAGES", "Avrora's test/tinyos folder") / f"{name}.elf"


def avrora(*arguments: str | Path) -> Command:
    classes = needed("SIMVAL_AVRORA", "Avrora's class path")
    return ["java", "-cp", classes, "edu.ucla.cs.compilers.avrora.avrora.Main", "-platform=mica2", *arguments]


class Bench:
    def __init__(self, folder: Path, rounds: int) -> None:
        self.folder = folder
        self.rounds = rounds
        self.runs: list[tuple[str, str, str]] = []

    def scenario(self, name: str, text: str) -> Path:
        path = self.folder / f"{name}.toml"
        path.write_text(text, encoding="utf-8")
        return path

    def counters(self, pairs: int, seconds: int) -> Path:
        """So many CntToRfm and as many RfmToLeds, all in range."""
        images = [tinyos("CntToRfm"), tinyos("RfmToLeds")]
        groups = "".join(f"[[nodes]]\nfirmware = '{image}'\ncount = {pairs}\n" for image in images)
        return self.scenario(f"counters-{pairs}-{seconds}", f"seconds = {seconds}\nstagger_cycles = 10\n{groups}")

    def compare(self, commands: Mapping[str, Command], cores: Mapping[str, int] | None = None) -> dict[str, Summary]:
        """Notes and returns what each command took. A command has one core unless `cores` says more."""
        cases = {name: partial(usage_of, command, (cores or {}).get(name, 1)) for name, command in commands.items()}
        summaries = {}
        for name, runs in interleaved(cases, self.rounds).items():
            seconds = [run.seconds for run in runs]
            summaries[name] = Summary(median(seconds), min(seconds), median(run.peak_kb for run in runs))
            self.runs.append((name, spread(seconds, "s"), f"{summaries[name].peak_kb / 1000:.0f} MB"))
        return summaries

    def network(self) -> list[Finding]:
        options = ["-simulation=sensor-network", "-monitors=", "-seconds=30", "-stagger-start=10", "-nodecount=12,12"]
        theirs, ours = self.compare({
            "24 motes, 30 s: Avrora": avrora(*options, tinyos("CntToRfm"), tinyos("RfmToLeds")),
            "24 motes, 30 s: SimVal": [simval(), "run", self.counters(12, 30), "--cpus=1"],
        }).values()  # fmt: skip
        return [("Speed on 24 motes, over Avrora's", ratio(theirs, ours), "at least 45")]

    def crunch(self) -> list[Finding]:
        """All three write their LED changes."""
        image = ROOT / "collector/firmware/images/crunch.elf"
        simavr = self.folder / "simavr-leds"
        output_of(["cc", "-O2", ROOT / "benches/simavr-leds.c", "-o", simavr, "-lsimavr", "-lelf"])
        scenario = self.scenario("crunch", "seconds = 100\n[[nodes]]\nfirmware = 'crunch'\n")
        *peers, ours = self.compare({
            "`crunch`, 100 s: Avrora": avrora("-monitors=leds", "-seconds=100", image),
            "`crunch`, 100 s: simavr": [simavr, image, "100"],
            "`crunch`, 100 s: SimVal": [simval(), "run", scenario, "--cpus=1", "--log", self.folder / "leds.csv"],
        }).values()  # fmt: skip
        return [("Speed on `crunch`, over the faster of Avrora and simavr", ratio(best(peers), ours), "at least 12")]

    def baseline(self) -> list[Finding]:
        """The two runs above, by this build and by the one that SIMVAL_BASELINE names. Their digests must agree."""
        builds = {"baseline": needed("SIMVAL_BASELINE", "the build to compare with"), "this build": simval()}
        crunch = self.scenario("crunch", "seconds = 100\n[[nodes]]\nfirmware = 'crunch'\n")
        findings = []
        for work, scenario in {"24 motes, 30 s": self.counters(12, 30), "`crunch`, 100 s": crunch}.items():
            commands: dict[str, Command] = {
                f"{work}: {name}": [build, "run", scenario, "--cpus=1", "--format=json"]
                for name, build in builds.items()
            }
            if len({json.loads(output_of(command))["digest"] for command in commands.values()}) > 1:
                sys.exit(f"error: {work}: the two builds give different digests")
            before, after = self.compare(commands).values()
            findings.append((f"Speed on {work}, over the baseline's", ratio(before, after), "at least 1.4"))
        return findings

    def parallel(self) -> list[Finding]:
        run: Command = [simval(), "run", self.counters(64, 10)]
        commands, cores = {}, {}
        for cpus in (1, 2):
            for protocol in CONSERVATIVE_FAMILY:
                name = f"128 motes, 10 s: `{protocol}` on {cpus}"
                commands[name], cores[name] = [*run, f"--protocol={protocol}", f"--cpus={cpus}"], cpus
        usage = self.compare(commands, cores)
        one, two = (best(usage[name] for name in usage if cores[name] == cpus) for cpus in (1, 2))
        return [("Speed of 128 motes on 2 cores over 1, each at its best protocol", ratio(one, two), "at least 1.5")]

    def collect(self) -> list[Finding]:
        """Each case has a file of its own, or it would pay for the removal of the longest one."""
        traces = (self.folder / f"trace-{number}.arrow" for number in range(3))
        collect: Command = [simval(), "collect", "--cpus=1", "-o"]
        with_spare_core = "24 motes, 30 s: `collect` with 2 cores"
        commands: dict[str, Command] = {
            "24 motes, 30 s: `run`": [simval(), "run", self.counters(12, 30), "--cpus=1"],
            "24 motes, 30 s: `collect`": [*collect, next(traces), self.counters(12, 30)],
            with_spare_core: [*collect, next(traces), self.counters(12, 30)],
            "24 motes, 120 s: `collect`": [*collect, next(traces), self.counters(12, 120)],
        }
        run, short, spare_core, long = self.compare(commands, {with_spare_core: 2}).values()
        return [
            ("Time of `collect`, over that of `run`", ratio(short, run), "at most 1.25"),
            ("The same, with a second core to write the trace", ratio(spare_core, run), "at most 1.25"),
            ("Memory of `collect` for 120 simulated seconds, over 30", f"{long.peak_kb / short.peak_kb:.2f}", "1"),
        ]

    def scale(self) -> list[Finding]:
        """The motes are 10 m apart with a 15 m range, and the first half send."""
        layout = ["--set=range_m=15", "--set=layout.grid.spacing_m=10", "--cpus=1"]
        grids: dict[str, Command] = {
            f"{motes:,} motes on a grid, 1 s": [simval(), "run", self.counters(motes // 2, 1), *layout]
            for motes in (1000, 10_000)
        }
        small, large = self.compare(grids).values()
        return [
            ("Time of 10,000 motes on a grid, over 1,000", ratio(large, small), "at most 15"),
            ("Memory with 10,000 motes, in kB a mote", f"{large.peak_kb / 10_000:.1f}", "at most 16"),
        ]


ROWS = {row.__name__: row for row in [Bench.network, Bench.crunch, Bench.parallel, Bench.collect, Bench.scale]}
ON_REQUEST = {"baseline": Bench.baseline}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--row", action="append", choices=ROWS | ON_REQUEST, help="run only this row; repeatable")
    parser.add_argument("--rounds", type=int, default=3, help="runs of each command (default: 3)")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), options.rounds)
        findings = (finding for name in options.row or ROWS for finding in (ROWS | ON_REQUEST)[name](bench))
        table(["What", "Medians (fastest runs)", "Aim"], findings)
        table(["Run", "Median (range)", "Peak memory"], bench.runs)


if __name__ == "__main__":
    main()
