"""Takes simulators' own examples through `simval trace`, `explain` and `try`, and checks each plan's label.

    python3 benches/survey/run.py ns3 [MODEL ...]     runs the models of ns3.toml, and updates ns3.csv
    python3 benches/survey/run.py --table             prints the table of docs/survey.md from the CSV files

A model's `folder` and `command` name what is outside the repository through environment variables.
"""

import argparse
import csv
import json
import os
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
sys.path.append(str(HERE.parent))

import measure  # noqa: E402

RANKS = (2, 4)
TITLES = {"ns3": "ns-3", "omnetpp": "OMNeT++", "ross": "ROSS", "sst": "SST"}
NO_PLAN = "no plan"


@dataclass(frozen=True)
class Row:
    """One model on one number of ranks. `outcome` is that of `simval try`, or says why there was none."""

    model: str
    ranks: str
    hazards: str
    outcome: str
    detail: str


def expanded(text: str) -> str:
    whole = os.path.expandvars(text)
    if "$" in whole:
        sys.exit(f"error: a variable in {text} is not set\nhelp: the list of models says what it must name")
    return whole


def ask(folder: str, *arguments: str | Path) -> tuple[Any, str]:
    """What a command printed as JSON, if anything, and its error."""
    name, *rest = arguments
    command = [measure.simval(), name, "--format", "json", *rest]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace", check=False)
    errors = [line.removeprefix("error: ") for line in done.stderr.splitlines() if line.startswith("error: ")]
    return json.loads(done.stdout or "null"), errors[-1] if errors else ""


def survey(model: dict[str, Any], scratch: Path) -> Iterator[Row]:
    name, folder, trace = model["name"], expanded(model["folder"]), scratch / "trace.arrow"
    run = [*(["--until", model["until"]] if "until" in model else []), "--", *map(expanded, model["command"])]
    traced, error = ask(folder, "trace", "-o", trace, *run)
    if not traced or traced["exit_status"] != 0:
        yield from (Row(name, str(ranks), "", "not traced", error) for ranks in RANKS)
        return
    for ranks in RANKS:
        explained, error = ask(folder, "explain", trace, "--cpus", str(ranks))
        if not explained:
            yield Row(name, str(ranks), "", "not explained", error)
            continue
        tried, error = ask(folder, "try", trace, "--cpus", str(ranks), *run)
        if tried and tried["cpus"] != ranks:
            # The best placement of a small model may leave some ranks empty.
            tried, error = ask(folder, "try", trace, "--cpus", str(ranks), "--placement", "round-robin", *run)
        if not tried:
            yield Row(name, str(ranks), "", NO_PLAN, error)
        elif tried["cpus"] != ranks:
            yield Row(name, str(ranks), "", NO_PLAN, f"it can use only {tried['cpus']} ranks")
        else:
            hazards = " ".join(sorted({hazard["kind"] for hazard in tried["hazards"]}))
            first = tried["failure"]["what"] if tried["failure"] else ""
            detail = next((difference["where"] for difference in tried["differences"]), first)
            yield Row(name, str(ranks), hazards, tried["outcome"], detail)


def rows_of(simulator: str) -> list[Row]:
    path = HERE / f"{simulator}.csv"
    return [Row(**row) for row in csv.DictReader(path.read_text().splitlines())] if path.exists() else []


def run_survey(simulator: str, chosen: Sequence[str]) -> None:
    models = tomllib.loads((HERE / f"{simulator}.toml").read_text())["models"]
    names = [model["name"] for model in models]
    if unknown := set(chosen) - set(names):
        sys.exit(f"error: {simulator}.toml has no model {unknown.pop()}\nhelp: name some of {', '.join(names)}")
    rows = [row for row in rows_of(simulator) if row.model in names]
    for model in (model for model in models if not chosen or model["name"] in chosen):
        with tempfile.TemporaryDirectory() as scratch:
            new = list(survey(model, Path(scratch)))
        print(*new, sep="\n", flush=True)
        rows = sorted([row for row in rows if row.model != model["name"]] + new, key=lambda row: names.index(row.model))
        with (HERE / f"{simulator}.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, [field.name for field in fields(Row)], lineterminator="\n")
            writer.writeheader()
            writer.writerows(map(asdict, rows))


def cell(row: Row) -> str:
    if row.outcome not in ("same", "differs", "failed"):
        return row.outcome
    label = ", ".join(f"`{kind}`" for kind in row.hazards.split()) or "ready"
    return f"{label}: **{row.outcome}**"


def print_tables() -> None:
    print("| Simulator | Models | Plans called ready | Of those, `same` | Plans with a hazard | Of those, `same` |")
    print("|---|---|---|---|---|---|")
    for simulator, title in TITLES.items():
        rows = rows_of(simulator)
        tried = [row for row in rows if row.outcome in ("same", "differs", "failed")]
        groups = [[row.outcome for row in tried if bool(row.hazards) == has_hazard] for has_hazard in (False, True)]
        counts = " | ".join(f"{len(outcomes)} | {outcomes.count('same')}" for outcomes in groups)
        print(f"| {title} | {len(rows) // len(RANKS)} | {counts} |")
    for simulator, title in TITLES.items():
        rows = rows_of(simulator)
        print(f"\n### {title}\n\n| Model | " + " | ".join(f"On {ranks} ranks" for ranks in RANKS) + " |\n|---|---|---|")
        for name in dict.fromkeys(row.model for row in rows):
            print(f"| `{name}` | " + " | ".join(cell(row) for row in rows if row.model == name) + " |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("simulator", nargs="?", choices=TITLES)
    parser.add_argument("models", nargs="*", help="run only these")
    parser.add_argument("--table", action="store_true")
    given = parser.parse_args()
    if given.simulator:
        run_survey(given.simulator, given.models)
    if given.table or not given.simulator:
        print_tables()


if __name__ == "__main__":
    main()
