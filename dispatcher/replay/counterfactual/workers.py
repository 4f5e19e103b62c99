"""Runs trials in this process, in local processes, or on a Dask cluster."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Hashable, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from contextlib import contextmanager
from itertools import chain, islice
from typing import TypeVar

from dispatcher.replay.counterfactual.trial import Result, Trial, run_trial
from models.errors import InputError

Label = TypeVar("Label", bound=Hashable)

CONNECT_SECONDS = 10
LOCAL_ATTEMPTS = 3
QUEUED_PER_WORKER = 3


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def run_trials(
    trials: Iterable[tuple[Label, Trial]], workers: int | None = None, cluster: str | None = None
) -> Iterator[tuple[Label, Result]]:
    """In order of finishing. The trials of a worker that dies are run again."""
    if cluster:
        return _on_cluster(iter(trials), cluster)
    if (count := workers or usable_cores()) > 1:
        return _in_processes(iter(trials), count)
    return ((label, run_trial(trial)) for label, trial in trials)


def _in_processes(
    trials: Iterator[tuple[Label, Trial]], count: int
) -> Iterator[tuple[Label, Result]]:
    unfinished: dict[Label, Trial] = {}
    for _ in range(LOCAL_ATTEMPTS):
        try:
            with _pool(count) as pool:
                again = chain(list(unfinished.items()), trials)
                yield from _completed(pool, again, unfinished, lambda: count)
        except BrokenExecutor:
            continue
        return
    raise InputError("worker processes keep dying; if memory is short, use fewer --workers")


def _on_cluster(
    trials: Iterator[tuple[Label, Trial]], address: str
) -> Iterator[tuple[Label, Result]]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError('--cluster needs Dask: install "rail-dispatcher[cluster]"') from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--cluster {address}: no Dask scheduler answers ({error})") from None
    with client:
        if not client.nthreads():
            print(f"Waiting for a worker to join {address}.", file=sys.stderr, flush=True)
        try:
            executor = client.get_executor(pure=False)
            yield from _completed(executor, trials, {}, lambda: sum(client.nthreads().values()))
        except (OSError, KilledWorker, CancelledError) as error:
            raise InputError(
                f"--cluster {address} failed ({type(error).__name__}: {error}); "
                "run the same command again to go on"
            ) from None


def _completed(
    executor: Executor,
    trials: Iterator[tuple[Label, Trial]],
    unfinished: dict[Label, Trial],
    workers: Callable[[], int],
) -> Iterator[tuple[Label, Result]]:
    """Only a few trials are queued at a time, as each carries its own timetable."""
    running: dict[Future[Result], Label] = {}
    while True:
        room = QUEUED_PER_WORKER * max(1, workers()) - len(running)
        for label, trial in islice(trials, max(0, room)):
            unfinished[label] = trial
            running[executor.submit(run_trial, trial)] = label
        if not running:
            return
        for future in wait(running, CONNECT_SECONDS, FIRST_COMPLETED).done:
            label, result = running.pop(future), future.result()
            del unfinished[label]
            yield label, result


@contextmanager
def _pool(count: int) -> Iterator[Executor]:
    # A fork has the engine loaded already, but is safe only while there is one thread.
    forks = sys.platform == "linux" and threading.active_count() == 1
    context = multiprocessing.get_context("fork" if forks else "spawn")
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(count, context, _bind_to_parent) as pool:
        try:
            yield pool
        except BaseException:
            for process in set(multiprocessing.active_children()) - others:
                process.terminate()
            raise


def _bind_to_parent() -> None:
    """The parent answers Ctrl-C, and no worker outlives it."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
