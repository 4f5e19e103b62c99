"""Reads connections.csv or connections.xlsx."""

from collections.abc import Callable, Iterator
from pathlib import Path

from pydantic import ValidationError

from infrastructure.area.limits import MAX_CONNECTIONS
from infrastructure.area.network import Network
from infrastructure.area.reading import cells
from infrastructure.area.reading.faults import Faults, explain, quoted
from infrastructure.area.reading.headings import Columns
from infrastructure.area.reading.records import Spellings, read_records
from infrastructure.area.timetable import Connection, Train

COLUMNS = Columns(
    required=("from_train", "to_train", "station"),
    optional=("min_transfer", "price", "date"),
    max_rows=MAX_CONNECTIONS,
    other_headings={
        "from_train": "from_train_no from feeder arriving_train",
        "to_train": "to_train_no to connecting_train departing_train",
        "station": "at location place",
    },
    durations=("min_transfer",),
)
_PARSERS: dict[str, Callable[[str], float]] = {
    "min_transfer": cells.parse_seconds,
    "price": cells.parse_amount,
}


def read_connections(
    path: Path, network: Network | None, trains: tuple[Train, ...], faults: Faults
) -> tuple[Connection, ...]:
    # A train that was refused would otherwise be reported again, as unknown.
    trains_are_complete = not faults.errors
    spellings = Spellings(network)
    stations_of: dict[str, set[str]] = {}
    for train in trains:
        stations_of.setdefault(train.id, set()).update(c.station for c in train.calls if c.stop)
    loosely = {cells.loose_name(name): name for name in stations_of}

    connections = []
    for line, record, sound in read_records(path, COLUMNS, _PARSERS, COLUMNS.required, faults):
        if not sound:
            continue
        record["station"] = spellings.station(record["station"])
        for key in ("from_train", "to_train"):
            if record[key] not in stations_of:
                record[key] = loosely.get(cells.loose_name(record[key]), record[key])
        try:
            connections.append(Connection.model_validate(record))
            problems = list(_faults(connections[-1], stations_of, trains_are_complete))
        except ValidationError as error:
            problems = [problem for _, problem in explain(error, Connection)]
        for problem in problems:
            faults.error(path, line, problem)
    return tuple(connections)


def _faults(
    connection: Connection, stations_of: dict[str, set[str]], trains_are_complete: bool
) -> Iterator[str]:
    if connection.from_train == connection.to_train:
        yield f"train {connection.from_train} connects with itself"
    for train in dict.fromkeys((connection.from_train, connection.to_train)):
        if train not in stations_of and trains_are_complete:
            yield f"the timetable has no train {quoted(train)}"
        elif train in stations_of and connection.station not in stations_of[train]:
            yield f"train {train} does not stop at {quoted(connection.station)}"
