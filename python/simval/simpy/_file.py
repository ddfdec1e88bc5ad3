"""Writes the recorder's file, which docs/recording-format.md describes."""

from __future__ import annotations

import contextlib
import os
import struct
from collections.abc import Sequence
from typing import Any
from zlib import crc32

NODE_NAME, END, KIND_NAME, DETAILS, REAL_EVENTS, SETTING, REAL_ORIGIN, STATE_NAME = 3, 5, 6, 7, 11, 12, 15, 16
AFTER, READ, WRITE = 3, 4, 5
# An event is its time, its cause, its node and kind in one number, and its work.
FIELDS = 4
_START = b"SIMVALRC\3\0\0\0"
_HEAD_BYTES, _EVENT_BYTES = 20, 32
_MOST_DETAILS = 1 << 16
_LONGEST_NAME = 1024

_NO_ENGINE = (
    '[{"kind": "no_parallel_engine", "message": "SimPy has no parallel engine", '
    '"help": "run replications side by side, one process for each CPU and seed, which needs no synchronisation"}]'
)


class TraceFile:
    """A write that fails is raised by `close`, so that a full disk does not end the model's run."""

    def __init__(self, path: str, origin: float) -> None:
        self.path = path
        self._error: OSError | None = None
        self._file = open(path, "wb", buffering=0)  # noqa: SIM115
        self._pending = [_START]
        self._is_sealed = False
        self.setting("origin", '{"simulator": "SimPy"}')
        self.setting("warnings", _NO_ENGINE)
        if origin > 0:
            self._block(REAL_ORIGIN, int.from_bytes(struct.pack("<d", origin), "little"), b"")

    def name(self, kind: int, number: int, name: str) -> None:
        self._block(kind, number, name[:_LONGEST_NAME].encode(errors="replace"))

    def setting(self, key: str, value: object) -> None:
        self._block(SETTING, 0, f"{key}: {value}".encode(errors="replace"))

    def events(self, first_id: int, fields: Sequence[Any], details: Sequence[int]) -> None:
        """`details` has three numbers for each: its event's place among these, which detail it is, and its value."""
        for start in range(0, len(details), 3 * _MOST_DETAILS):
            some = details[start : start + 3 * _MOST_DETAILS]
            self._block(DETAILS, first_id, struct.Struct("<" + "HHq" * (len(some) // 3)).pack(*some))
        self._block(REAL_EVENTS, first_id, struct.Struct("<" + "dqqq" * (len(fields) // FIELDS)).pack(*fields))

    def write(self, is_whole: bool) -> None:
        """A file that was marked as whole can still go on."""
        if is_whole:
            self._block(END, 0, b"")
        left, self._pending = b"".join(self._pending), []
        if self._error or self._file.closed:
            return
        try:
            if self._is_sealed:
                self._file.seek(-_HEAD_BYTES, os.SEEK_END)
                self._file.truncate()
            while left:
                left = left[self._file.write(left) :]
        except OSError as error:
            self._error = OSError(error.errno, error.strerror, self.path)
        self._is_sealed = is_whole

    def close(self) -> None:
        self._file.close()
        if self._error:
            raise self._error

    def leave(self) -> None:
        """Closes the file as it is, which is what a child of a fork must do with its parent's."""
        self._file.close()

    def discard(self) -> None:
        self._file.close()
        with contextlib.suppress(FileNotFoundError):
            os.remove(self.path)

    def _block(self, kind: int, number: int, body: bytes) -> None:
        head = struct.pack("<IIQ", kind, len(body), number)
        self._pending += head, crc32(body, crc32(head)).to_bytes(4, "little"), body


def size_of(path: str) -> tuple[int, int]:
    """The events and the nodes in a file that another process has written."""
    events = nodes = 0
    with open(path, "rb") as file:
        file.seek(len(_START))
        while len(head := file.read(_HEAD_BYTES)) == _HEAD_BYTES:
            kind, length = struct.unpack_from("<II", head)
            events += length // _EVENT_BYTES * (kind == REAL_EVENTS)
            nodes += kind == NODE_NAME
            file.seek(length, os.SEEK_CUR)
    return events, nodes
