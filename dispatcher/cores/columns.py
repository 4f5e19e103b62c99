"""Each core's table: its columns, and how its rows become the jobs of a problem."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from infrastructure.area.reading.cells import loose_name
from models.cores.faults import place_of
from models.cores.names import Names

NAMES = {"id", "product", "machine", "operation", "node", "driver", "cause"}
MOMENTS = {"release", "due", "deadline", "at"}
DURATIONS = {"duration", "shortest", "longest"}
"""Any other column holds plain numbers."""
HEADINGS = {
    "id": "job job_id name set unit vehicle train site incident",
    "release": "release_time ready arrival",
    "due": "due_time due_date departure",
    "deadline": "due due_time departure",
}
"""Others that are understood where a column's own is absent."""

Fields = dict[str, Any]
Refuse = Callable[[int, str], None]
"""Takes a line, and what is wrong on it."""


class Row(NamedTuple):
    line: int
    cells: Fields


class Item(NamedTuple):
    """A job, an incident or a site, as in JSON."""

    line: int
    fields: Fields
    operation_lines: Sequence[int] = ()

    def place_of(self, path: Sequence[object]) -> tuple[int, str]:
        """The line and the column of one of its fields."""
        match path:
            case ["operations" | "durations", int(index), *rest]:
                is_duration = rest or path[0] == "durations"
                return self.operation_lines[index], "duration" if is_duration else ""
        return self.line, place_of(path[:1])


def _a_row_each(rows: list[Row], settings: Fields, refuse: Refuse) -> list[Item]:
    first: dict[str, int] = {}
    for line, cells in rows:
        if first.setdefault(cells["id"], line) != line:
            refuse(line, f'the id "{cells["id"]}" is also on line {first[cells["id"]]}')
    return [Item(*row) for row in rows]


def _sites(rows: list[Row], settings: Fields, refuse: Refuse) -> list[Item]:
    for _, cells in rows:
        if "most_demand" in cells:
            cells["demand"] = [cells.get("demand", 0), cells.pop("most_demand")]
    return _a_row_each(rows, settings, refuse)


def _routes(rows: list[Row], settings: Fields, refuse: Refuse) -> list[Item]:
    """Rows of one job with the same `operation` are a choice of machines."""
    items = []
    for own in _by_job(rows):
        steps: dict[object, list[Row]] = defaultdict(list)
        for row in own:
            steps[loose_name(row.cells.get("operation", "")) or (row.line,)].append(row)
        numbered = all(str(name).isdecimal() for name in steps)
        order = sorted(steps, key=lambda name: int(str(name))) if numbered else list(steps)
        operations = [_durations(steps[name], refuse) for name in order]
        fields = _shared(own, refuse) | {"operations": operations}
        items.append(Item(own[0].line, fields, [steps[name][0].line for name in order]))
    return items


def _flow(rows: list[Row], settings: Fields, refuse: Refuse) -> list[Item]:
    """The machines are visited in the order of the first job's rows, unless the settings say."""
    jobs = _by_job(rows)
    listed = settings.setdefault("machines", list(_durations(jobs[0], lambda *_: None)))
    machines = Names("machine", map(str, listed if isinstance(listed, list) else ()))
    items = []
    for own in jobs:
        for line, cells in own:
            if (found := machines.find(cells["machine"])) is None:
                refuse(line, machines.absence(cells["machine"]))
            cells["machine"] = found or cells["machine"]
        durations, fields = _durations(own, refuse), _shared(own, refuse)
        if missing := [name for name in machines.exact if name not in durations]:
            refuse(own[0].line, f'job "{fields["id"]}" has no row for "{missing[0]}"')
            continue
        lines = {cells["machine"]: line for line, cells in own}
        fields["durations"] = [durations[name] for name in machines.exact]
        items.append(Item(own[0].line, fields, [lines[name] for name in machines.exact]))
    return items


def _by_job(rows: list[Row]) -> list[list[Row]]:
    jobs = defaultdict(list)
    for row in rows:
        jobs[loose_name(row.cells["id"])].append(row)
    return list(jobs.values())


def _durations(rows: list[Row], refuse: Refuse) -> Fields:
    durations: Fields = {}
    for line, cells in rows:
        if cells["machine"] in durations:
            refuse(line, f'job "{cells["id"]}" already has a row for "{cells["machine"]}"')
        durations[cells["machine"]] = cells.get("duration")
    return durations


def _shared(rows: list[Row], refuse: Refuse) -> Fields:
    """What is said of the whole job, on any of its rows."""
    fields = {"id": rows[0].cells["id"]}
    for line, cells in rows:
        for key in sorted(cells.keys() - {"id", "operation", "machine", "duration"}):
            if fields.setdefault(key, cells[key]) != cells[key]:
                refuse(line, f'{key} differs from an earlier row of job "{fields["id"]}"')
    return fields


class Layout(NamedTuple):
    required: tuple[str, ...]
    optional: tuple[str, ...]
    gather: Callable[[list[Row], Fields, Refuse], list[Item]] = _a_row_each
    field: str = "jobs"
    repeated: tuple[str, ...] = ()
    """Required columns that only one of a job's rows need fill."""


_STEP = ("id", "machine", "duration")
LAYOUTS = {
    "continuous-time": Layout(("id",), ("release", "deadline")),
    "energy": Layout(("id", "duration", "power"), ("release", "deadline")),
    "entropy": Layout(("id", "node", "driver"), ("loss", "cause", "at"), field="incidents"),
    "facility": Layout(
        ("id",),
        ("supply", "cost", "price", "demand", "most_demand", "intake", "beta"),
        _sites,
        "sites",
    ),
    "hybrid-flow": Layout(("id", "product"), ("release",)),
    "interval": Layout(("id", "shortest", "longest"), ("release",)),
    "job-shop": Layout(_STEP, ("operation", "release", "due", "weight"), _routes),
    "just-in-time": Layout((*_STEP, "due"), ("release",), _flow, repeated=("due",)),
    "lateness": Layout(("id", "duration", "due"), ("release",)),
}
