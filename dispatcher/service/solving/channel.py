"""Messages between the service and a process of its own making, as seen from inside that process.

Each is a pickle behind its length, on standard input and output.
"""

import os
import pickle
import signal
import struct
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

LENGTH = struct.Struct("<Q")
_PIPE_BYTES = 1 << 20


def frame(message: object) -> bytes:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return LENGTH.pack(len(data)) + data


def _widen(pipe: int) -> None:
    """A plan then fits in whole, so that its sender need not wait for a busy service."""
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)


class Channel:
    """Ends the process when the service has gone, so that none is left behind by `kill -9`."""

    def __init__(self) -> None:
        # A service manager signals every process. The service stops this one after draining.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: None)
        self._input = os.fdopen(os.dup(sys.stdin.fileno()), "rb")
        self._output = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
        # Whatever a library prints must not get between the messages.
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        self._sending = threading.Lock()
        _widen(self._output.fileno())

    def receive(self) -> Any:
        (size,) = LENGTH.unpack(self._read(LENGTH.size))
        return pickle.loads(self._read(size))

    def listen(self, receive: Callable[[Any], None]) -> None:
        """Call `receive` with each further message, in another thread."""

        def keep_receiving() -> None:
            while True:
                receive(self.receive())

        threading.Thread(target=keep_receiving, name="channel", daemon=True).start()

    def send(self, message: object) -> None:
        data = frame(message)
        try:
            with self._sending:
                self._output.write(data)
                self._output.flush()
        except OSError:
            os._exit(0)

    def _read(self, size: int) -> bytes:
        data = self._input.read(size)
        if len(data) < size:
            os._exit(0)
        return data
