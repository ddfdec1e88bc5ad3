"""The emulator beside Avrora and simavr, and beside itself. docs/emulator-speed.md has the method and the figures."""

import argparse
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median

from measure import ROOT, Command, interleaved, needed, output_of, simval, spread, usage_of

CONSERVATIVE_FAMILY = ["conservative", "lazysync", "windowed"]


@dataclass(frozen=True)
class Summary:
    median_s: float
    fastest_s: float
    peak_kb: float


def ratio(longer: Summary, shorter: Summary) -> str:
    return f"{longer.median_s / shorter.median_s:.2f} (fastest runs: {longer.fastest_s / shorter.fastest_s:.2f})"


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
        """Prints and returns what each command took. A command has one core unless `cores` says more."""
        cases = {name: partial(usage_of, command, (cores or {}).get(name, 1)) for name, command in commands.items()}
        summaries = {}
        for name, runs in interleaved(cases, self.rounds).items():
            seconds = [run.seconds for run in runs]
            summaries[name] = Summary(median(seconds), min(seconds), median(run.peak_kb for run in runs))
            print(f"  {name:28} {spread(seconds, 's'):32} {summaries[name].peak_kb / 1000:7.1f} MB")
        return summaries

    def network(self) -> str:
        """12 CntToRfm and 12 RfmToLeds for 30 simulated seconds"""
        options = ["-simulation=sensor-network", "-monitors=", "-seconds=30", "-stagger-start=10", "-nodecount=12,12"]
        usage = self.compare({
            "Avrora": avrora(*options, tinyos("CntToRfm"), tinyos("RfmToLeds")),
            "simval": [simval(), "run", self.counters(12, 30), "--cpus=1"],
        })  # fmt: skip
        return f"{ratio(usage['Avrora'], usage['simval'])} times as fast as Avrora; the target is 20"

    def crunch(self) -> str:
        """One node running crunch for 100 simulated seconds, with its LED changes written"""
        image = ROOT / "collector/firmware/images/crunch.elf"
        simavr = self.folder / "simavr-leds"
        output_of(["cc", "-O2", ROOT / "benches/simavr-leds.c", "-o", simavr, "-lsimavr", "-lelf"])
        scenario = self.scenario("crunch", "seconds = 100\n[[nodes]]\nfirmware = 'crunch'\n")
        usage = self.compare({
            "Avrora": avrora("-monitors=leds", "-seconds=100", image),
            "simavr": [simavr, image, "100"],
            "simval": [simval(), "run", scenario, "--cpus=1", "--log", self.folder / "leds.csv"],
        })  # fmt: skip
        faster_peer = best([usage["Avrora"], usage["simavr"]])
        return f"{ratio(faster_peer, usage['simval'])} times as fast as the faster peer; the target is 5"

    def parallel(self) -> str:
        """64 CntToRfm and 64 RfmToLeds for 10 simulated seconds"""
        run: Command = [simval(), "run", self.counters(64, 10)]
        commands, cores = {}, {}
        for cpus in (1, 2):
            for protocol in CONSERVATIVE_FAMILY:
                name = f"{protocol} on {cpus}"
                commands[name], cores[name] = [*run, f"--protocol={protocol}", f"--cpus={cpus}"], cpus
        usage = self.compare(commands, cores)
        one, two = (best(usage[name] for name in usage if cores[name] == cpus) for cpus in (1, 2))
        return f"the best on 2 cores is {ratio(one, two)} times as fast as the best on 1; the target is 1.5"

    def collect(self) -> str:
        """collect against run, on 12 CntToRfm and 12 RfmToLeds with one worker"""
        trace = self.folder / "trace.arrow"
        commands: dict[str, Command] = {
            "run, 30 s": [simval(), "run", self.counters(12, 30), "--cpus=1"],
            "collect, 30 s": [simval(), "collect", self.counters(12, 30), "--cpus=1", "-o", trace],
            "collect, 30 s, 2 cores": [simval(), "collect", self.counters(12, 30), "--cpus=1", "-o", trace],
            "collect, 120 s": [simval(), "collect", self.counters(12, 120), "--cpus=1", "-o", trace],
        }
        run, short, spare_core, long = self.compare(commands, {"collect, 30 s, 2 cores": 2}).values()
        growth = long.peak_kb / short.peak_kb
        return (
            f"{ratio(short, run)} times the time, or {ratio(spare_core, run)} with a core free to write the trace; "
            f"the target is 1.3. 120 s take {growth:.2f} times the memory of 30"
        )

    def scale(self) -> str:
        """Motes on a grid, 10 m apart with a 15 m range, for 1 simulated second; the first half send"""
        layout = ["--set=range_m=15", "--set=layout.grid.spacing_m=10", "--cpus=1"]
        grids: dict[str, Command] = {
            f"{motes} motes": [simval(), "run", self.counters(motes // 2, 1), *layout] for motes in (1000, 10_000)
        }
        small, large = self.compare(grids).values()
        per_mote = large.peak_kb / 10_000
        return f"{ratio(large, small)} times the time and {per_mote:.1f} kB a mote; the targets are 15 and 16"


ROWS = {row.__name__: row for row in [Bench.network, Bench.crunch, Bench.parallel, Bench.collect, Bench.scale]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--row", action="append", choices=ROWS, help="run only this row; repeatable")
    parser.add_argument("--rounds", type=int, default=3, help="runs of each command (default: 3)")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), options.rounds)
        for name in options.row or ROWS:
            print(f"{name}: {ROWS[name].__doc__}")
            print(f"  => {ROWS[name](bench)}", flush=True)


if __name__ == "__main__":
    main()
