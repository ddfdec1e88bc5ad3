"""Stands in for a model's Python file under `simval trace` and `simval rank`.

It runs the file that SIMVAL_MODEL names. Then it ends the run at SIMVAL_UNTIL, and either places the components as
SIMVAL_PLAN says or has SST write out the graph for the recorder.
"""

import os
from pathlib import Path
from typing import Any

import sst  # type: ignore[import-not-found]


def run(path: str) -> dict[str, Any]:
    names = {"__name__": "__main__", "__file__": path, "sst": sst}
    exec(compile(Path(path).read_bytes(), path, "exec"), names)
    return names


def stop_in_time() -> None:
    """SST ignores the option here if its command line has it, so SimVal moves that into SIMVAL_STOP_AT."""
    stop = os.environ.get("SIMVAL_STOP_AT") or sst.getProgramOptions()["stop-at"]
    if until := os.environ.get("SIMVAL_UNTIL"):
        seconds = sst.UnitAlgebra(stop).getFloatValue()
        stop = stop if 0 < seconds <= float(until) else f"{until}s"
    sst.setProgramOption("stop-at", stop)


def export_graph(folder: str) -> None:
    options = sst.getProgramOptions()
    if not options["output-json"]:
        sst.setProgramOption("output-json", str(Path(folder, "graph.json")))
    os.environ["SIMVAL_GRAPH"] = str(Path(options.get("output-directory", ""), sst.getProgramOptions()["output-json"]))


def hide_profile(folder: str) -> None:
    """SST heads the recorder's empty report in the model's output, where the user may have asked for reports too."""
    if "SIMVAL_HIDE_PROFILE" in os.environ:
        sst.setProgramOption("profiling-output", str(Path(folder, "profile.txt")))


if given := os.environ.get("SIMVAL_STOP_AT"):
    sst.setProgramOption("stop-at", given)
# The model's objects must live until SST has built its graph.
model = run(os.environ["SIMVAL_MODEL"])
stop_in_time()
record = os.environ.get("SIMVAL_RECORD")
if record:
    hide_profile(record)
if plan := os.environ.get("SIMVAL_PLAN"):
    run(plan)
elif record:
    export_graph(record)
