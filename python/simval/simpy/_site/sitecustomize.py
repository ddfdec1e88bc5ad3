"""Python imports this at its start when this folder is on PYTHONPATH. It has a SimPy model record itself.

The recorder's modules are loaded under a name of their own, since the model may use another `simval`, or none.
"""

import contextlib
import importlib
import os
import sys
import types

OLDEST_PYTHON = (3, 9)


def _load_recorder(folder: str) -> None:
    if sys.version_info < OLDEST_PYTHON:
        # A program that the model starts may be older, and is left alone.
        if "SIMVAL_SIMPY_ROOT" in os.environ:
            return
        sys.stderr.write("error: SimVal cannot record under Python " + sys.version.split()[0] + "\n")
        sys.stderr.write("help: run the model with Python 3.9 or later\n")
        sys.stderr.flush()
        os._exit(1)
    package = sys.modules["_simval_simpy"] = types.ModuleType("_simval_simpy")
    package.__path__ = [folder]
    importlib.import_module("_simval_simpy._startup").prepare()


def _give_way(folder: str) -> None:
    """Leaves the path as the model knows it, and runs the `sitecustomize` that this one has hidden."""
    sys.path[:] = [entry for entry in sys.path if os.path.abspath(entry) != folder]
    this = sys.modules.pop("sitecustomize")
    try:
        with contextlib.suppress(ModuleNotFoundError):
            importlib.import_module("sitecustomize")
    finally:
        sys.modules.setdefault("sitecustomize", this)


if __name__ == "sitecustomize":
    _here = os.path.dirname(os.path.abspath(__file__))
    _load_recorder(os.path.dirname(_here))
    _give_way(_here)
