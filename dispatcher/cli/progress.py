"""Shows how far long work has come: a bar on a terminal, and a line now and then in a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

REDRAW_SECONDS = 0.2
LOG_SECONDS = 10


@contextmanager
def showing_progress() -> Iterator[Callable[[str, int], Callable[[], None]]]:
    """It starts no thread, so that worker processes can be forked meanwhile."""
    console = Console(stderr=True)
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    bars = Progress(*columns, console=console, auto_refresh=False, disable=not console.is_terminal)

    def begin(name: str, total: int) -> Callable[[], None]:
        task, done, shown = bars.add_task(name, total=total), 0, time.monotonic()

        def step() -> None:
            nonlocal done, shown
            done += 1
            pause = REDRAW_SECONDS if console.is_terminal else LOG_SECONDS
            if done == total or time.monotonic() >= shown + pause:
                shown = time.monotonic()
                bars.update(task, completed=done, refresh=True)
                if not console.is_terminal:
                    console.print(f"{name}: {done}/{total}", highlight=False)

        return step

    with bars:
        yield begin
