"""`dispatcher core`: run a scheduling or analysis core."""

import io
import json
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from models.errors import InputError


class Schema(StrEnum):
    PROBLEM = "problem"
    EVENT = "event"
    RESULT = "result"


def register(app: typer.Typer) -> None:
    app.command()(core)


def core(
    name: Annotated[str | None, typer.Argument(help="The core. Without one, list them.")] = None,
    file: Annotated[
        Path | None, typer.Argument(help="The problem as JSON, or its jobs as CSV or xlsx.")
    ] = None,
    example: Annotated[
        bool, typer.Option("--example", help="Use the core's worked example in place of FILE.")
    ] = False,
    settings: Annotated[
        Path | None, typer.Option(help="With a table of jobs: the problem's other fields, as JSON.")
    ] = None,
    begin: Annotated[
        str | None, typer.Option(help="With a table of jobs: when work begins, such as 22:00.")
    ] = None,
    instance: Annotated[
        str | None, typer.Option(help="Which job shop to take from a file that holds several.")
    ] = None,
    method: Annotated[str | None, typer.Option(help="By default the core's best.")] = None,
    time_limit: Annotated[
        float | None, typer.Option(min=0, help="Seconds of search; by default the core's own.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="For methods that draw random numbers.")] = 0,
    events: Annotated[
        Path | None, typer.Option(help="Apply these events first, one JSON object a line.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the result: .png, .svg or .pdf.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print the result as CSV.")] = False,
    show_problem: Annotated[
        bool, typer.Option("--show-problem", help="Print the problem as JSON, and solve nothing.")
    ] = False,
    schema: Annotated[
        Schema | None, typer.Option(help="Print this JSON Schema, and solve nothing.")
    ] = None,
) -> None:
    """Run a core: a scheduler or an analysis for depots, chargers and workshops."""
    from dispatcher.cores.calls import load_problem, solve
    from dispatcher.cores.clock import Clock
    from dispatcher.cores.schemas import core_schemas
    from models.cores.registry import load_core

    if name is None:
        return _list_cores(as_json)
    chosen = load_core(name)
    if schema is not None:
        return print(json.dumps(core_schemas(name)[schema], indent=2))
    if example == (file is not None):
        raise InputError(f"give either a FILE or --example: dispatcher core {name} --example")
    if as_json and as_csv:
        raise InputError("give either --json or --csv")
    loaded = load_problem(chosen, file, settings, begin, instance)
    if events is not None:
        loaded = _after_events(chosen, loaded, events)
    problem = loaded.problem
    if isinstance(sys.stdout, io.TextIOWrapper):
        # JSON and CSV are read back as UTF-8, whatever the terminal speaks.
        is_data = as_json or as_csv or show_problem
        sys.stdout.reconfigure(encoding="utf-8" if is_data else None, errors="replace")
    if show_problem:
        return print(problem.model_dump_json(indent=2, exclude_defaults=True))

    result = solve(chosen, loaded, method, time_limit, seed)
    clock = Clock.of(problem) or loaded.clock
    _print(result, clock, as_json, as_csv)
    if plot is not None:
        from dispatcher.cores.drawing import draw

        title = f"{name} by {result.method}: objective {result.objective:.8g}"
        draw(chosen.plots(problem, result), plot, title, problem.time_unit, clock)
    return None


def _print(result: Any, clock: Any, as_json: bool, as_csv: bool) -> None:
    from dispatcher.cores.sheet import result_csv
    from dispatcher.cores.summary import print_result

    if not (as_json or as_csv):
        return print_result(result, clock)
    print(f"{result.model_dump_json()}\n" if as_json else result_csv(result, clock), end="")
    for note in result.notes:
        print(f"note: {note}", file=sys.stderr)
    return None


def _after_events(chosen: Any, loaded: Any, path: Path) -> Any:
    from dispatcher.cores.calls import after_event
    from models.files import parse_json, read_lines

    seen = set()
    for number, line in read_lines(path):
        data = parse_json(line, path, number)
        place = f"{path}, line {number}"
        try:
            event = chosen.parse_event(data)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        if event.id is None or event.id not in seen:
            loaded = after_event(chosen, loaded, event, place)
            seen.add(event.id)
    return loaded


def _list_cores(as_json: bool) -> None:
    from models.cores.registry import core_names, load_core

    cores = [load_core(name) for name in core_names()]
    if as_json:
        listed = [{"name": c.name, "summary": c.summary, "methods": list(c.methods)} for c in cores]
        print(json.dumps(listed))
        return
    for each in cores:
        print(f"{each.name:<17}{each.summary}\n{'':<17}methods: {', '.join(each.methods)}")
