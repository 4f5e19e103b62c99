"""All the vehicle types that a simulation can need."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element

from dispatcher.simulation.physics import Physics
from dispatcher.simulation.sumo.layout import Layout
from dispatcher.simulation.sumo.network import add, xml
from dispatcher.simulation.sumo.vehicles import Vehicle, vehicle_of
from events.schemas import Event, EventError
from infrastructure.area import Area
from infrastructure.traffic import Calendar, Run, RunKey


class Fleet:
    """SUMO reads vehicle types only as it starts, so trains that are added later count too."""

    def __init__(
        self, layout: Layout, area: Area, start: int, disturbances: Iterable[Event]
    ) -> None:
        self._layout = layout
        today = Calendar(area).date_at(start)
        runs = [Run(RunKey(t.id, t.date or today), t, area) for t in area.timetable.trains]
        physics = Physics(area, 0, 0)
        for event in disturbances:
            try:
                physics.disturb(event)
            except EventError:
                continue
        runs += physics.added
        vehicles = dict.fromkeys(vehicle_of(layout, run) for run in runs)
        self._types = {vehicle: f"type{number}" for number, vehicle in enumerate(vehicles, 1)}

    def vehicle(self, run: Run) -> tuple[Vehicle, str]:
        """With the id of its type. A train that has been diverted may get the most similar."""
        vehicle = vehicle_of(self._layout, run)
        if vehicle not in self._types:
            mass = vehicle.stock.mass
            vehicle = min(self._types, key=lambda other: abs(other.stock.mass - mass))
        return vehicle, self._types[vehicle]

    def types_xml(self) -> bytes:
        root = Element("additional")
        for vehicle, name in self._types.items():
            add(root, "vType", id=name, **vehicle.attributes())
        return xml(root)
