"""Records an unchanged SST model as SimVal's event table.

    python3 record.py events.csv model.py --stop-at=10us

Everything after the table's name goes to `sst`. The profile tools are built beside this file on first use.
"""

import argparse
import os
import re
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.append(str(HERE.parent))

import kit  # noqa: E402

TOOLS = "events:simval.events[event];clocks:simval.clocks[clock]"
OLDEST_RELEASE = 15


def build_tools(folder: Path) -> None:
    library = folder / "libsimval.so"
    if library.exists() and library.stat().st_mtime >= max(path.stat().st_mtime for path in HERE.glob("simval-*")):
        return
    version = re.search(r"\((\d+)\.[\w.]*", kit.output_of(["sst", "--version"]))
    if version and int(version[1]) < OLDEST_RELEASE:
        kit.fail(f"SST {version[0][1:]} is too old to be recorded", f"use SST {OLDEST_RELEASE} or later")
    settings = [kit.output_of(["sst-config", f"--{name}"]) for name in ("CXX", "ELEMENT_CXXFLAGS", "ELEMENT_LDFLAGS")]
    kit.output_of([*shlex.split(" ".join(settings)), "-O2", HERE / "simval-profile.cc", "-o", library])


def record(path: Path, arguments: Sequence[str], tools: Path = HERE) -> None:
    if path.suffix != ".csv" or not path.parent.is_dir():
        kit.fail(f"cannot write the table to {path}", "first name a .csv file in a folder that exists, then the model")
    build_tools(tools)
    with tempfile.TemporaryDirectory() as scratch:
        profile, graph = Path(scratch, "profile.txt"), Path(scratch, "graph.json")
        recording = [f"--enable-profiling={TOOLS}", f"--profiling-output={profile}", f"--output-json={graph}"]
        variables = {**os.environ, "SIMVAL_TRACE": str(path.resolve()), "SIMVAL_GRAPH": str(graph)}
        command = ["sst", f"--add-lib-path={tools}", *recording, *arguments]
        if status := subprocess.run(command, env=variables, check=False).returncode:
            sys.exit(status)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("table", type=Path, help="the CSV file to write")
    parser.add_argument("arguments", nargs=argparse.REMAINDER, help="the model, and any options of sst")
    given = parser.parse_args()
    try:
        record(given.table, given.arguments)
    except OSError as error:
        kit.fail(f"{error.filename}: {error.strerror}", "check that SST is installed and that the run can end")


if __name__ == "__main__":
    main()
