"""Sets what `simval trace --shared` finds in the survey's models beside what `simval try` then shows on 2 ranks.

    python3 benches/survey/shared.py omnetpp cqn-a dyna

For the variable that names a model's folder, such as SIMVAL_ROSS_MODELS, another that ends in _WATCHED names a copy in
which the models are built with ThreadSanitizer. The plan that is tried is the normal trace's, so it does not avoid
what was found. Where OMNeT++'s nodes share its generator they get their own, or that would hide other differences.
"""

import argparse
import re
import tempfile
import tomllib
from pathlib import Path
from typing import Any

from run import HERE, ask, expanded, rows_of

OWN_GENERATORS = "--simval-rank-independent=true"


def compare(model: dict[str, Any], extra: list[str], scratch: Path) -> list[str]:
    folder, copy = expanded(model["folder"]), expanded(re.sub(r"\$\w+", r"\g<0>_WATCHED", model["folder"]))
    run = [*(["--until", model["until"]] if "until" in model else []), "--", *map(expanded, model["command"]), *extra]
    normal, watched = scratch / "normal.arrow", scratch / "watched.arrow"
    ask(folder, "trace", "-o", normal, *run)
    traced, error = ask(copy, "trace", "--shared", "--work-from", normal, "-o", watched, *run)
    if not traced:
        return [model["name"], error, "", ""]
    found = ", ".join(f"`{piece['state']}` ({piece['role']})" for piece in traced["shared"]) or "nothing"
    tried, error = ask(folder, "try", normal, "--cpus", "2", *run)
    if not tried:
        return [model["name"], found, "", error]
    hazards = ", ".join(f"`{hazard['subject']}`" for hazard in tried["hazards"]) or "none"
    return [model["name"], found, hazards, tried["outcome"]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("simulator", choices=["omnetpp", "ross"])
    parser.add_argument("models", nargs="+")
    given = parser.parse_args()
    models = {model["name"]: model for model in tomllib.loads((HERE / f"{given.simulator}.toml").read_text())["models"]}
    if unknown := set(given.models) - set(models):
        parser.error(f"{given.simulator}.toml has no model {unknown.pop()}")
    with tempfile.TemporaryDirectory() as scratch:
        drawing = {row.model for row in rows_of("omnetpp") if "shared-random" in row.hazards}
        rows = (compare(models[name], [OWN_GENERATORS] * (name in drawing), Path(scratch)) for name in given.models)
        print("| Model | Found by `--shared` | Hazards of the normal trace | `try` |\n|---|---|---|---|")
        for row in rows:
            print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main()
