"""`dispatcher solve`: a DISPLIB problem in, its solution out."""

import math
import signal
import sys
import threading
import time
from pathlib import Path
from typing import Annotated

import typer

from models.errors import InputError, NoScheduleError


def register(app: typer.Typer) -> None:
    app.command()(solve)


def solve(
    problem: Annotated[Path, typer.Argument(help="A DISPLIB problem, plain or gzipped.")],
    time_limit: Annotated[
        float | None,
        typer.Option(min=0, help="Seconds, from when the file is loaded.", show_default="10"),
    ] = None,
    work_limit: Annotated[
        int | None, typer.Option(min=0, help="Search nodes; the result is then reproducible.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option(help="The solution file.", show_default="standard output")
    ] = None,
    warm_start: Annotated[Path | None, typer.Option(help="A solution to start from.")] = None,
    seed: Annotated[int, typer.Option(help="Seeds the search.")] = 0,
    workers: Annotated[
        int | None,
        typer.Option(min=1, max=256, help="Parallel searches.", show_default="one per core"),
    ] = None,
) -> None:
    """Solve a DISPLIB problem. Ctrl-C stops early and keeps the best solution."""
    from dispatcher.cli.compiling import compile_engine
    from models.engine import checker, displib, solver

    if time_limit is not None and not math.isfinite(time_limit):
        raise InputError("--time-limit must be a finite number of seconds")
    if output is not None and output.is_dir():
        raise InputError(f"{output}: is a folder; --output names the solution file")
    loaded = displib.read_problem(problem)
    routes = displib.read_routes(warm_start, loaded) if warm_start else None
    compile_engine()
    began, cancel = time.perf_counter(), threading.Event()
    signal.signal(signal.SIGINT, lambda *_: cancel.set())
    try:
        result = solver.solve(
            loaded,
            time_limit=time_limit,
            work_limit=work_limit,
            seed=seed,
            workers=workers,
            warm_start=routes,
            on_improvement=lambda schedule: _report(began, f"cost {schedule.objective}"),
            cancel=cancel,
        )
    except (InputError, NoScheduleError) as error:
        error.args = (f"{problem}: {str(error).replace('job', 'train')}",)
        raise
    checker.check(loaded, result.schedule)
    verdict = "optimal" if result.optimal else f"lower bound {result.lower_bound}"
    _report(began, f"cost {result.schedule.objective}, checked; {verdict}; {result.work:,} nodes")
    _deliver(displib.solution_json(result.schedule), output)


def _report(began: float, text: str) -> None:
    print(f"{time.perf_counter() - began:7.2f} s  {text}", file=sys.stderr)


def _deliver(solution: bytes, output: Path | None) -> None:
    """A solution that cannot be written to its file goes to standard output, so it is not lost."""
    from models.engine import displib

    try:
        if output is not None:
            displib.write(output, solution)
            return
    except InputError:
        sys.stdout.buffer.write(solution)
        raise
    sys.stdout.buffer.write(solution)
