"""Running a core from Python."""

import re
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from dispatcher.cores.tables import Loaded, Settings, read_jobs
from infrastructure.area.reading.cells import parse_clock
from infrastructure.area.reading.faults import quoted
from models.cores.events import NewProblem
from models.cores.interface import Core
from models.cores.registry import load_core
from models.errors import InputError
from models.files import decode_text, read_bytes, read_json, refusing_memory_errors

Source = Mapping[str, Any] | str | PathLike[str] | None

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def run_core(
    name: str,
    problem: Source = None,
    *,
    events: Iterable[Mapping[str, Any]] = (),
    method: str | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    settings: Source = None,
    begin: str | None = None,
    instance: str | None = None,
) -> Any:
    """Solve a problem, given as plain data or as a file; None is the core's worked example.

    A file of CSV or xlsx gives the jobs. The problem's other fields are then its `settings`, and
    `begin` is the clock time when work begins. `instance` picks one from a file of job shops.
    The events are applied first, so the result keeps the work that they report as started.
    The result is a checked pydantic model with `objective`, `method`, `optimal` and `bound`.
    """
    core = load_core(name)
    loaded = load_problem(core, problem, settings, begin, instance)
    for number, event in enumerate(events, 1):
        loaded = after_event(core, loaded, dict(event), f"event {number}")
    return solve(core, loaded, method, time_limit, seed)


def load_problem(
    core: Core[Any, Any],
    source: Source,
    settings: Source = None,
    begin: str | None = None,
    instance: str | None = None,
) -> Loaded:
    text = None
    if isinstance(source, str | PathLike) and (text := _text_of(Path(source))) is None:
        if instance is not None:
            raise InputError(f"{source}: is a table, so there is no instance to choose")
        return read_jobs(core, Path(source), _settings(settings, begin))
    if settings is not None or begin is not None:
        raise InputError("--settings and --begin go with a table of jobs, in CSV or xlsx")
    if text is not None:
        return Loaded(core.parse(text, str(source), instance))
    return Loaded(core.example() if source is None else core.validate(source))


def after_event(core: Core[Any, Any], loaded: Loaded, data: object, place: str) -> Loaded:
    problem, clock = loaded.problem, loaded.clock
    try:
        event = core.parse_event(data)
        if isinstance(event, NewProblem):
            clock = None
        elif clock and event.time and problem.origin is None:
            problem = problem.model_copy(update={"origin": clock.origin_near(event.time)})
        return loaded._replace(problem=core.apply(problem, event), clock=clock)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def solve(
    core: Core[Any, Any], loaded: Loaded, method: str | None, time_limit: float | None, seed: int
) -> Any:
    result = core.solve(loaded.problem, method, time_limit=time_limit, seed=seed)
    return result.model_copy(update={"notes": [*result.notes, *loaded.warnings]})


def _text_of(path: Path) -> str | None:
    """None for a table. Unless its name says so, a text is one if it has the heading "id"."""
    data = read_bytes(path)
    if data.startswith(_WORKBOOK_MARKS):
        return None
    with refusing_memory_errors(path):
        text = decode_text(data, path)
    has_header = re.search(r"""(?im)(?:^|[,;\t|]) *"?id"? *[,;\t|]""", text[:10_000])
    is_table = has_header or {".csv", ".tsv"} & {suffix.lower() for suffix in path.suffixes}
    return None if is_table and not text.lstrip().startswith(("{", "[")) else text


def _settings(source: Source, begin: str | None) -> Settings:
    place = str(source) if isinstance(source, str | PathLike) else "settings"
    fields = read_json(Path(source)) if isinstance(source, str | PathLike) else source or {}
    if not isinstance(fields, Mapping):
        raise InputError(f"{place}: must be fields with their values, in {{ }}")
    try:
        return Settings(fields, place, None if begin is None else parse_clock(begin))
    except ValueError as error:
        raise InputError(f"the begin {quoted(begin)} {error}") from None
