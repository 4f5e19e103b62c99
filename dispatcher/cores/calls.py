"""Running a core from Python."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from models.cores.interface import Core
from models.cores.registry import load_core
from models.errors import InputError
from models.files import read_text


def run_core(
    name: str,
    problem: Mapping[str, Any] | str | PathLike[str] | None = None,
    *,
    events: Iterable[Mapping[str, Any]] = (),
    method: str | None = None,
    time_limit: float | None = None,
    seed: int = 0,
) -> Any:
    """Solve a problem, given as plain data or as a file; None is the core's worked example.

    The events are applied first, so the result keeps the work that they report as started.
    The result is a checked pydantic model with `objective`, `method`, `optimal` and `bound`.
    """
    core = load_core(name)
    current = load_problem(core, problem)
    for number, event in enumerate(events, 1):
        current = after_event(core, current, dict(event), f"event {number}")
    return core.solve(current, method, time_limit=time_limit, seed=seed)


def load_problem(core: Core[Any, Any], source: Any) -> Any:
    if source is None:
        return core.example()
    if isinstance(source, str | PathLike):
        return core.parse(read_text(Path(source)), str(source))
    return core.validate(source)


def after_event(core: Core[Any, Any], problem: Any, event: object, place: str) -> Any:
    try:
        return core.apply(problem, core.parse_event(event))
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
