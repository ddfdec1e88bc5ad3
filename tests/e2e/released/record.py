#!/usr/bin/env python3
"""Records what a release promises: its options, the fields of its JSON, and a file of each format that it writes.

    tests/e2e/released/record.py RELEASED_SIMVAL tests/e2e/released/RELEASE

The folder must hold the inputs that the commands below name. What is recorded there is never changed afterwards.
"""

import json
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

WRITING = [
    "collect motes.toml -o motes.arrow",
    "collect motes.toml -o motes.csv --protocol windowed",
    "ideal motes.arrow -o ideal.arrow",
    "convert ideal.arrow -o ideal.csv",
    "collect packets.toml -o packets.arrow",
    "convert packets.arrow -o packets.csv",
    "run packets.toml --view packets.view",
    "replay motes.arrow --cpus 2 --protocol hybrid --write-placement placement.csv",
    "calibrate -o profile.toml --seconds 0 --max-cpus 1",
    "engines ross -o engine.toml",
]
VALIDATE = "validate motes.toml --cpus 1 --protocol windowed --repeats 1"

# These only read, so their values are promised too.
EXACT = [f"info {name}.{form}" for name in ("motes", "ideal", "packets") for form in ("arrow", "csv")] + [
    "info recorder.rec",
    "replay ideal.arrow --profile zero",
]
EXACT_FIELDS = ["form", "nodes", "events", "work_ns", "critical_path_ns", "lookahead", "wall_ns"]
SHAPED = [
    "demo --seconds 0.05 -o demo",
    "run motes.toml",
    "run packets.toml",
    "run packets.toml --time-parallel 2",
    "run packets.toml --abstract-mac --compare 2",
    "collect motes.toml -o new.arrow",
    "replay motes.arrow --cpus 2 --protocol hybrid --placement placement.csv --profile profile.toml",
    "replay packets.arrow --cpus 1,2 --protocol all --machine machine.toml --state-bytes 100",
    "replay packets.arrow --time-parallel 2",
    "explain motes.arrow --cpus 2",
    "explain packets.arrow --cpus 2",
    "explain packets.arrow --cpus 4 --engine engine.toml --events 1000000 --deadline 1h",
    "engines",
    "machines",
    "report motes.arrow ideal.arrow --cpus 1,2 --measured measured.csv --plots none -o report",
    VALIDATE,
]
TYPES = {bool: "boolean", int: "number", float: "number", str: "string", type(None): "null"}


def simval(line: str) -> str:
    program, folder = Path(sys.argv[1]).absolute(), sys.argv[2]
    return subprocess.run([program, *line.split()], cwd=folder, stdout=subprocess.PIPE, text=True, check=True).stdout


def fields(value: Any, path: str = "") -> Iterator[str]:
    """Each as `/verdict/cpus number`, with `*` for any entry of a list."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from fields(inner, f"{path}/{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from fields(inner, f"{path}/*")
    else:
        yield f"{path} {TYPES[type(value)]}"


def options(command: str) -> list[str]:
    """Each spelling, and each value that an option lists."""
    text = simval(f"{command} -h")
    spellings = re.findall(r"^ +(?:(-\w), )?(--[\w-]+)", text, flags=re.MULTILINE)
    values = re.findall(r"(--[\w-]+) <.*\[possible values: (.*?)\]", text)
    listed = [f"{option}={value}" for option, all_values in values for value in all_values.split(", ")]
    return [word for pair in spellings for word in pair if word] + listed


def main() -> None:
    folder = Path(sys.argv[2])
    for line in WRITING:
        simval(line)
    (folder / "measured.csv").write_text(simval(f"{VALIDATE} --format csv"))
    kept = set(folder.iterdir())

    commands = re.findall(r"^  ([a-z]+)  ", simval("--help"), flags=re.MULTILINE)
    lines = [f"options {name}: {' '.join(options(name))}" for name in commands if name != "help"]
    for line in EXACT + SHAPED:
        result = json.loads(simval(f"{line} --format json"))
        lines.append(f"fields {line}: {', '.join(dict.fromkeys(fields(result)))}")
        if line in EXACT:
            row = result[0] if isinstance(result, list) else result
            lines.append(f"values {line}: {json.dumps({name: row[name] for name in EXACT_FIELDS if name in row})}")
    subprocess.run(["rm", "-r", *(set(folder.iterdir()) - kept)], check=True)
    (folder / "promises.txt").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
