"""The verifier's process: pickled requests on standard input, and answers on standard output."""

import os
import pickle
import sys
from queue import SimpleQueue
from threading import Thread

from dispatcher.verification.verdict import verify_schedule
from dispatcher.verification.verifier import LENGTH_BYTES, framed

LOWEST_PRIORITY = 19


def main() -> None:
    if sys.platform != "win32":
        os.nice(LOWEST_PRIORITY)
    # Solvers print licence notices, which must not get between the answers.
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    requests: SimpleQueue[bytes] = SimpleQueue()
    Thread(target=_listen, args=(requests,), daemon=True).start()
    while True:
        answers.write(framed(_answer(requests.get())))
        answers.flush()


def _listen(requests: SimpleQueue[bytes]) -> None:
    """Ends the process, even in the middle of a run, as soon as the service is gone."""
    while header := sys.stdin.buffer.read(LENGTH_BYTES):
        requests.put(sys.stdin.buffer.read(int.from_bytes(header)))
    os._exit(0)


def _answer(request: bytes) -> object:
    try:
        return verify_schedule(*pickle.loads(request))
    except Exception as error:
        return f"{type(error).__name__}: {error}"


if __name__ == "__main__":
    main()
