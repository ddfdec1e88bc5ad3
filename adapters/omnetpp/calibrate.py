"""Fits a SimVal profile to your OMNeT++ on this machine, by timing a small model in many shapes.

OMNeT++ must be configured with WITH_PARSIM=yes and MPI, and its `setenv` sourced.
"""

import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.append(str(HERE.parent))

import kit  # noqa: E402

LIMIT_SECONDS = 120
PARALLEL = """
parallel-simulation = true
parsim-communications-class = "cMPICommunications"
parsim-synchronization-class = "cNullMessageProtocol"
parsim-mpicommunications-mpibuffer = 64000000
parsim-debug = false
"""
NO_RESULTS = "**.vector-recording = false\n**.scalar-recording = false\n"


def compiled(folder: Path, more_sources: Iterable[Path] = ()) -> Path:
    """Builds the recorder, the calibration model and any more sources into one program, as far as they changed."""
    folder.mkdir(parents=True, exist_ok=True)
    sources = {source.name: source.read_bytes() for source in [*(HERE / "models").iterdir(), *more_sources]}
    sources["simval-recorder.cc"] = f'#include "{HERE / "simval-recorder.cc"}"\n'.encode()
    for name, content in sources.items():
        copy = folder / name
        if not copy.exists() or copy.read_bytes() != content:
            copy.write_bytes(content)
    if not (folder / "Makefile").exists():
        (folder / "makefrag").write_text("CFLAGS += $(MPI_CFLAGS)\nLIBS += $(MPI_LIBS)\n", encoding="utf-8")
        kit.output_of(["opp_makemake", "-u", "Cmdenv", "-o", "model"], folder)
    kit.output_of(["make", "MODE=release"], folder)
    return folder / "model"


def blocks(nodes: Sequence[str], ranks: int, group: int = 1) -> dict[str, int]:
    """Equal runs of nodes for each rank, which keep each `group` in a row together."""
    return {node: index // group * ranks // (len(nodes) // group) for index, node in enumerate(nodes)}


@dataclass(frozen=True)
class Model:
    """A network whose nodes go to the ranks in blocks. `settings` are the lines of its .ini file."""

    name: str
    program: Path
    ned_folder: Path
    settings: str
    nodes: Sequence[str]
    group: int = 1
    protocols: Sequence[str] = ("conservative",)

    def trace(self, path: Path) -> None:
        self.output(f'{NO_RESULTS}simval-trace-file = "{path}"\ninclude {HERE / "simval.ini"}', [])

    def sequential(self) -> kit.Run:
        return self.timed("", [])

    def parallel(self, protocol: str, ranks: int) -> kit.Run:
        plan = "".join(f"{node}.partition-id = {rank}\n" for node, rank in self.placement(ranks).items())
        return self.timed(f"{PARALLEL}parsim-num-partitions = {ranks}\n{plan}", kit.mpirun(ranks))

    def placement(self, ranks: int) -> Mapping[str, int]:
        return blocks(self.nodes, ranks, self.group)

    def options(self, protocol: str) -> str:
        return ""

    def timed(self, settings: str, launcher: kit.Command) -> kit.Run:
        output = self.output(f'{NO_RESULTS}futureeventset-class = "Stopwatch"\n{settings}', launcher)
        found = re.search(r"Stopwatch (\S+) (\d+) (\d+) (\d+) (\S+)", output)
        if not found:
            kit.fail(f"{self.name} did not report its time\n{output[-2000:]}", "mend what OMNeT++ says above")
        seconds, events, remote, nulls, results = found.groups()
        return kit.Run(float(seconds), results, int(events), remote_events=int(remote), null_messages=int(nulls))

    def output(self, settings: str, launcher: kit.Command, *more_files: Path) -> str:
        ini = self.program.with_name(f"{self.name}.ini")
        ini.write_text(f"[General]\n{self.settings}\n{settings}\n", encoding="utf-8")
        command: kit.Command = [*launcher, self.program, "-u", "Cmdenv", "-n", self.ned_folder, *more_files, ini]
        return kit.output_of(command, self.program.parent, limit=LIMIT_SECONDS)


def models(build: Path) -> list[Model]:
    """Each shape makes another cost matter most. A token hops once a second, plus the lookahead if it goes far."""
    program = compiled(build)

    def shape(name: str, holders: int, events: int, lookahead: float, far: float, **more: float) -> Model:
        end = events / (holders * more.get("tokens", 1)) * (1 + far * lookahead)
        values = {"holders": holders, "lookahead": f"{lookahead}s", "far": far, **more}
        lines = [f"{'*' if key in ('work', 'skew') else '**'}.{key} = {value}" for key, value in values.items()]
        settings = "\n".join(["network = Tokens", f"sim-time-limit = {end:.2f}s", *lines])
        return Model(name, program, HERE / "models", settings, [f"Tokens.holder[{i}]" for i in range(holders)], group=2)

    return [
        shape("local", 256, 900_000, 10, 0.002),
        shape("local-heavy", 256, 50_000, 2, 0.01, work=3000),
        shape("remote", 256, 300_000, 0.5, 0.5, work=200),
        shape("remote-few", 128, 500_000, 1, 0.08, work=100),
        shape("remote-300-b", 256, 200_000, 1, 0.3, work=400, fields=25),
        shape("remote-1-kb", 256, 120_000, 1, 0.3, work=800, fields=120),
        shape("nulls", 64, 150_000, 0.01, 0.01, work=500),
        shape("nulls-some", 128, 500_000, 0.1, 0.005, work=100),
        shape("nulls-heavy", 64, 50_000, 0.1, 0.1, work=2500),
        shape("long-queue", 512, 500_000, 0.02, 0.02, tokens=128),
        shape("much-data", 1024, 250_000, 1, 0.02, dataLines=1024),
        shape("skewed", 256, 120_000, 0.3, 0.1, work=1000, skew=0.6),
    ]


if __name__ == "__main__":
    kit.calibrate("omnetpp", __doc__, models)
