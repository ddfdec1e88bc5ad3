"""Writes the recorder's file, which docs/recorder.md describes."""

import os
import struct
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from zlib import crc32

from .. import SimValError

NODE_NAME, END, KIND_NAME, DETAILS, FLOAT_EVENTS, SETTING = 3, 5, 6, 7, 11, 12
AFTER = 3
# An event is its time, its cause, its node and kind in one number, and its work.
FIELDS = 4
_MOST_DETAILS = 1 << 16
_LONGEST_NAME = 1024

_NO_ENGINE = (
    b'{"kind": "no_parallel_engine", "message": "SimPy has no parallel engine", '
    b'"help": "run replications side by side, one process for each CPU and seed, which needs no synchronisation"}'
)


class TraceFile:
    """A write that fails is raised by `close`, so that a full disk does not end the model's run."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._process_id = os.getpid()
        self._error: OSError | None = None
        try:
            self._file = path.open("wb", buffering=0)
        except OSError as error:
            advice = "name a file in a folder that you can write in"
            raise SimValError(f"{path.parent}: {error.strerror}\nhelp: {advice}") from None
        self._pending = [b"SIMVALRC\2\0\0\0"]
        self._block(SETTING, 0, b'origin: {"simulator": "SimPy"}')
        self._block(SETTING, 0, b"warnings: [%b]" % _NO_ENGINE)

    def is_in_own_process(self) -> bool:
        return os.getpid() == self._process_id

    def name(self, kind: int, number: int, name: str) -> None:
        self._block(kind, number, name[:_LONGEST_NAME].encode(errors="replace"))

    def events(self, first_id: int, fields: Sequence[Any], after: Sequence[int]) -> None:
        """`after` has each further cause behind the place of its event among these."""
        for start in range(0, len(after), 2 * _MOST_DETAILS):
            pairs = after[start : start + 2 * _MOST_DETAILS]
            details = [AFTER] * (len(pairs) // 2 * 3)
            details[::3], details[2::3] = pairs[::2], pairs[1::2]
            self._block(DETAILS, first_id, struct.Struct("<" + "HHq" * (len(pairs) // 2)).pack(*details))
        self._block(FLOAT_EVENTS, first_id, struct.pack("<" + "dqqq" * (len(fields) // FIELDS), *fields))
        self._write()

    def close(self, is_whole: bool) -> None:
        if is_whole:
            self._block(END, 0, b"")
        self._write()
        self._file.close()
        if self._error:
            raise SimValError(f"{self._path}: {self._error.strerror}\nhelp: make room, or record a shorter run")

    def discard(self) -> None:
        self._file.close()
        self._path.unlink()

    def _block(self, kind: int, number: int, body: bytes) -> None:
        head = struct.pack("<IIQ", kind, len(body), number)
        self._pending += head, crc32(body, crc32(head)).to_bytes(4, "little"), body

    def _write(self) -> None:
        """A process that runs on after the recording, here or in a child that the model has forked, adds nothing."""
        left, self._pending = b"".join(self._pending), []
        try:
            while left and not self._error and not self._file.closed and self.is_in_own_process():
                left = left[self._file.write(left) :]
        except OSError as error:
            self._error = error
