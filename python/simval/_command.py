"""Runs the command that the wheel holds. In a process of its own, it can be stopped at any point, and cannot take a
notebook down when it runs out of memory."""

import os
import re
import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path

from ._arguments import Labelled, Option, Source, words

_USAGE_STATUS = 2
# An interrupted collection has this long to finish its trace.
_PATIENCE_S = 10


class SimValError(Exception):
    """A command has failed. The message says where, what, and on a line that starts with `help:`, what to do."""


class UsageError(SimValError, ValueError):
    """A keyword is unknown, or its value cannot be used."""


class SimValWarning(UserWarning):
    """A reason why a result may mislead."""


@cache
def program() -> str:
    """The command that was installed with this package, whatever is on the path."""
    from importlib import metadata

    site = Path(__file__).parent.parent
    files = [file for it in metadata.distributions(name="simval", path=[str(site)]) for file in it.files or []]
    listed = [Path(str(file.locate())) for file in files if file.name in ("simval", "simval.exe")]
    # `pip install --target` moves the command, and an editable package is far from it.
    for path in [*listed, site / "bin" / "simval", Path(sys.executable).with_name("simval")]:
        if path.is_file():
            return str(path)
    raise SimValError("the `simval` command is missing from this installation\nhelp: install the package again")


def call(
    command: str, inputs: Iterable[Source | Labelled], options: Mapping[str, Option], model: Sequence[str] | None = None
) -> str:
    """What the command prints. Its errors, warnings and notes become exceptions, warnings and log records.

    What a `model` prints goes to standard output. A result is returned whatever the status, if it is that of `try`.
    """
    # These take longer to import than a small model takes to run, and recording one does not need them.
    import logging
    import tempfile

    with tempfile.TemporaryDirectory(prefix="simval-") as scratch:
        status, printed, said = _run([program(), command, *words(inputs, options, Path(scratch), model)])
    if model is not None:
        said = _without_the_models(said)
    unlabelled, *parts = re.split(r"^(note|warning|error): ", said.replace(scratch + os.sep, ""), flags=re.MULTILINE)
    error = f"simval {command} ended with status {status}\n{unlabelled}"
    for label, message in zip(parts[::2], parts[1::2], strict=True):
        if label == "note":
            logging.getLogger("simval").info("%s", message.strip())
        elif label == "warning":
            warnings.warn(message.strip(), SimValWarning, stacklevel=_callers_level())
        else:
            error = re.split(r"\n\n(?:Usage:|For more information)", message)[0]
    if status and not (command == "try" and printed.strip()):
        raise (UsageError if status == _USAGE_STATUS else SimValError)(error.strip())
    return printed


def _without_the_models(said: str) -> str:
    """Prints the lines that are not the command's own messages, and returns those that are."""
    own = re.compile(r"^(?:note|warning): .*\n(?:help: .*\n)?|^error: (?:(?!^error: ).*\n)*\Z", re.MULTILINE)
    print(own.sub("", said), end="")
    return "".join(own.findall(said))


def _run(line: list[str]) -> tuple[int, str, str]:
    from subprocess import DEVNULL, PIPE, Popen, TimeoutExpired

    # A notebook asks its programs for colours.
    plain = {name: value for name, value in os.environ.items() if name != "CLICOLOR_FORCE"}
    with Popen(line, stdin=DEVNULL, stdout=PIPE, stderr=PIPE, env=plain, encoding="utf-8", errors="replace") as process:
        try:
            printed, said = process.communicate()
        except BaseException:
            process.terminate()
            try:
                process.wait(_PATIENCE_S)
            except TimeoutExpired:
                pass
            finally:
                process.kill()
                process.wait()
            raise
    return process.returncode, printed, said


def _callers_level() -> int:
    """How far up the stack, from the function that asks, the first line outside this package is."""
    level, frame = 1, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    return level
