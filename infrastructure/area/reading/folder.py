"""Reads an area from its folder, or by its built-in name."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from infrastructure.area.area import Area
from infrastructure.area.builtin import NAMES, load_area, load_network
from infrastructure.area.network import Network
from infrastructure.area.reading.calendars_file import read_calendars
from infrastructure.area.reading.connections_file import read_connections
from infrastructure.area.reading.faults import Fault, Faults
from infrastructure.area.reading.network_file import read_network_file
from infrastructure.area.reading.timetable_file import read_trains
from infrastructure.area.timetable import Connection, Timetable, Train
from models.errors import InputError
from models.files import refusing_memory_errors

_TABLE_SUFFIXES = (".csv", ".xlsx", ".tsv", ".csv.gz")


def read_area(source: str | Path, faults: Faults | None = None) -> Area:
    """Read a folder, or else a built-in area. An `InputError` lists every fault of the files.

    Pass `faults` to receive the warnings too.
    """
    folder, faults = Path(source), faults or Faults()
    if _is_builtin(source):
        return load_area(str(source))
    if not folder.is_dir():
        raise InputError(
            f"{source}: {'not a folder' if folder.exists() else 'no such folder'}. An area is a "
            f"folder with network.toml and timetable.csv, or built in: {', '.join(NAMES)}"
        )

    network: Network | None = None
    unsound: set[str] = set()
    trains: tuple[Train, ...] = ()
    connections: tuple[Connection, ...] = ()
    with _going_on(folder, faults):
        network, unsound = read_network_file(_need(folder, "network", (".toml",)), faults)
    with _going_on(folder, faults):
        path = _find(folder, "calendars", _TABLE_SUFFIXES)
        calendars = read_calendars(path, faults) if path else {}
        path = _need(folder, "timetable", _TABLE_SUFFIXES)
        trains = read_trains(path, network, unsound, calendars, faults)
    with _going_on(folder, faults):
        if path := _find(folder, "connections", _TABLE_SUFFIXES):
            connections = read_connections(path, network, trains, faults)
    faults.raise_errors()
    assert network is not None
    return Area(network, Timetable(trains=trains, connections=connections), folder)


def read_network(source: str | Path) -> Network:
    """Read a network.toml, the one in an area's folder, or a built-in network."""
    path, faults = Path(source), Faults()
    if _is_builtin(source):
        return load_network(str(source))
    if not path.exists():
        raise InputError(f"{source}: no such file. Built in: {', '.join(NAMES)}")
    with refusing_memory_errors(path):
        file = _need(path, "network", (".toml",)) if path.is_dir() else path
        network, _ = read_network_file(file, faults)
    faults.raise_errors()
    assert network is not None
    return network


def _is_builtin(source: str | Path) -> bool:
    """An area of the user's with the same name comes first; a folder of reports does not."""
    path = Path(source)
    return str(source) in NAMES and not (path.is_dir() and _find(path, "network", (".toml",)))


@contextmanager
def _going_on(folder: Path, faults: Faults) -> Iterator[None]:
    """A file that cannot be read at all does not hide the faults of the others."""
    try:
        with refusing_memory_errors(folder):
            yield
    except InputError as error:
        if faults.full:
            raise
        faults.errors.append(Fault(None, None, str(error)))


def _find(folder: Path, stem: str, suffixes: tuple[str, ...]) -> Path | None:
    names = {stem + suffix for suffix in suffixes}
    try:
        found = sorted(path for path in folder.iterdir() if path.name.casefold() in names)
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    if len(found) > 1:
        raise InputError(f"{folder}: has both {found[0].name} and {found[1].name}; keep one")
    return found[0] if found else None


def _need(folder: Path, stem: str, suffixes: tuple[str, ...]) -> Path:
    if path := _find(folder, stem, suffixes):
        return path
    raise InputError(f"{folder}: has no {' or '.join(stem + suffix for suffix in suffixes[:2])}")
