"""`dispatcher core`: run a scheduling or analysis core."""

import json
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
    file: Annotated[Path | None, typer.Argument(help="The problem, as JSON.")] = None,
    example: Annotated[
        bool, typer.Option("--example", help="Use the core's worked example in place of FILE.")
    ] = False,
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
    show_problem: Annotated[
        bool, typer.Option("--show-problem", help="Print the problem as JSON, and solve nothing.")
    ] = False,
    schema: Annotated[
        Schema | None, typer.Option(help="Print this JSON Schema, and solve nothing.")
    ] = None,
) -> None:
    """Run a core: a scheduler or an analysis for depots, chargers and workshops."""
    from dispatcher.cores.calls import load_problem
    from dispatcher.cores.schemas import core_schemas
    from models.cores.registry import load_core

    if name is None:
        return _list_cores(as_json)
    chosen = load_core(name)
    if schema is not None:
        return print(json.dumps(core_schemas(name)[schema], indent=2))
    if example == (file is not None):
        raise InputError(f"give either a FILE or --example: dispatcher core {name} --example")
    problem = load_problem(chosen, file)
    if events is not None:
        problem = _after_events(chosen, problem, events)
    if show_problem:
        return print(problem.model_dump_json(indent=2, exclude_defaults=True))
    result = chosen.solve(problem, method, time_limit=time_limit, seed=seed)
    if as_json:
        print(result.model_dump_json())
    else:
        from dispatcher.cores.summary import print_result

        print_result(result)
    if plot is not None:
        from dispatcher.cores.drawing import draw

        title = f"{name} by {result.method}: objective {result.objective:.8g}"
        draw(chosen.plots(problem, result), plot, title, problem.time_unit)
    return None


def _after_events(chosen: Any, problem: Any, path: Path) -> Any:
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
            problem = after_event(chosen, problem, event, place)
            seen.add(event.id)
    return problem


def _list_cores(as_json: bool) -> None:
    from models.cores.registry import core_names, load_core

    cores = [load_core(name) for name in core_names()]
    if as_json:
        listed = [{"name": c.name, "summary": c.summary, "methods": list(c.methods)} for c in cores]
        print(json.dumps(listed))
        return
    for each in cores:
        print(f"{each.name:<17}{each.summary}\n{'':<17}methods: {', '.join(each.methods)}")
