"""Runs real parallel engines, for the times and counts that predictions are judged by.

    run.py build ENGINE             builds the models
    run.py measure ENGINE FOLDER    one batch of runs: FOLDER/calibration/runs.csv and FOLDER/unseen/runs.csv
    run.py merge FOLDER             makes the traces that those files name, if `measure --no-merge` left that
    run.py plan ENGINE              gives the engine the plan that `simval explain` writes, and compares the results
    run.py check ENGINE             sets the adapter's trace beside the engine's own account of the run
    run.py page ENGINE              runs the commands of the engine's page in docs/

ENGINE.py in this folder has these functions, each of which takes the folder to build in:

    calibration(build), unseen(build)   build what is out of date, and return a list of `kit.Model`
    plan(build)                         exits with an error unless the plan gives the sequential run's results
    check(build), page(build)           likewise; the script in .ci/checks does these for an engine that CI can install

It can import `kit`, and the `calibrate` of its own adapter.
"""

import argparse
import importlib
import os
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
sys.path.append(str(ROOT / "adapters"))

import kit  # noqa: E402

ADAPTERS = {"ns3": "ns-3", "omnetpp": "omnetpp", "ross": "ross", "sst": "sst", "unison": "ns-3"}
CHECKS = ("plan", "check", "page")
SETS = ("calibration", "unseen")


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    commands = parser.add_subparsers(dest="command", required=True)
    build, measure, merge, *checks = map(commands.add_parser, ("build", "measure", "merge", *CHECKS))
    for command in (build, measure, *checks):
        command.add_argument("engine", choices=ADAPTERS)
    for command in (measure, merge):
        command.add_argument("folder", type=Path)
    measure.add_argument("--rounds", type=int, default=3)
    measure.add_argument("--ranks", type=int, nargs="+", default=[2])
    measure.add_argument("--only", choices=SETS, help="measure one set of models")
    measure.add_argument("--models", nargs="+", help="measure only the models with these names")
    measure.add_argument("--no-merge", action="store_true", help="leave the step that needs no quiet machine")
    return parser.parse_args()


def merge(folder: Path) -> None:
    measured = [folder / name for name in SETS if (folder / name / "runs.csv").is_file()]
    if not measured:
        kit.fail(f"{folder} holds no runs", "give a folder that `measure` wrote")
    for part in measured:
        kit.merge_traces(part)


def main() -> None:
    given = arguments()
    if (built := ROOT / "target/release/simval").is_file():
        os.environ.setdefault("SIMVAL", str(built))
    if given.command == "merge":
        merge(given.folder)
        return

    sys.path.append(str(ROOT / "adapters" / ADAPTERS[given.engine]))
    engine = importlib.import_module(given.engine)
    build = ROOT / "target/engines" / given.engine
    build.mkdir(parents=True, exist_ok=True)
    if given.command in CHECKS:
        if not hasattr(engine, given.command):
            kit.fail(f"{given.engine} has no `{given.command}` here", "run its script in .ci/checks")
        getattr(engine, given.command)(build)
        return

    sets = {name: getattr(engine, name)(build) for name in SETS if getattr(given, "only", None) in (None, name)}
    if given.command == "measure":
        for name, models in sets.items():
            chosen = (model for model in models if given.models is None or model.name in given.models)
            kit.measure(chosen, given.folder / name, given.rounds, given.ranks, given.folder.resolve().name)
        if not given.no_merge:
            merge(given.folder)


if __name__ == "__main__":
    main()
