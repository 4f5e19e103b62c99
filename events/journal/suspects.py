"""Finds the message that kills the process each time the broker delivers it again."""

import hashlib
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from events.journal.database import SUSPECTS_NAME, explained

# One death during a message can be chance, such as a power cut. Three in a row are not.
_DEATHS_TO_CONVICT = 3
_SLOTS = 16
_NOBODY = bytes(16)
_SLOT = struct.Struct("16sB")


class Suspects:
    """A small file names the message in hand, and so still names it after a sudden death.

    Slot 0 is that message. The others count the deaths of the latest suspects.
    """

    def __init__(self, folder: Path) -> None:
        path = folder / SUSPECTS_NAME
        size = _SLOTS * _SLOT.size
        with explained(path):
            path.touch()
            self._file = path.open("r+b", buffering=0)
            (in_hand, _), *earlier = _SLOT.iter_unpack(self._file.read(size).ljust(size, b"\0"))
        self._deaths: dict[bytes, int] = {mark: n for mark, n in earlier if mark != _NOBODY}
        if in_hand != _NOBODY:
            self._deaths[in_hand] = min(self._deaths.pop(in_hand, 0) + 1, _DEATHS_TO_CONVICT)
        slots = [(_NOBODY, 0), *list(self._deaths.items())[1 - _SLOTS :]]
        self._write(b"".join(_SLOT.pack(*slot) for slot in slots).ljust(size, b"\0"))

    def close(self) -> None:
        self._file.close()

    def is_convicted(self, payload: bytes) -> bool:
        return bool(self._deaths) and self._deaths.get(_mark(payload)) == _DEATHS_TO_CONVICT

    @contextmanager
    def handling(self, payload: bytes) -> Iterator[None]:
        self._write(_mark(payload))
        try:
            yield
        finally:
            self._write(_NOBODY)

    def _write(self, data: bytes) -> None:
        # A failing disk is the journal's to report.
        with suppress(OSError):
            self._file.seek(0)
            self._file.write(data)


def _mark(payload: bytes) -> bytes:
    return hashlib.blake2b(payload, digest_size=len(_NOBODY)).digest()
