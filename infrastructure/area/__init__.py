"""An area: a network, its timetable, and the files that hold them."""

from infrastructure.area.area import Area
from infrastructure.area.completion import Row, complete_calls
from infrastructure.area.network import Line, Network, Route, Station
from infrastructure.area.reading.folder import read_area, read_network
from infrastructure.area.timetable import Call, Connection, Timetable, Train
from infrastructure.area.writing import write_area
from infrastructure.running import RollingStock

__all__ = [
    "Area",
    "Call",
    "Connection",
    "Line",
    "Network",
    "RollingStock",
    "Route",
    "Row",
    "Station",
    "Timetable",
    "Train",
    "complete_calls",
    "read_area",
    "read_network",
    "write_area",
]
