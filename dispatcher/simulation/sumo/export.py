"""An area and one day of its timetable, as files for SUMO's own programs."""

import datetime as dt
from collections.abc import Iterator, Sequence
from itertools import pairwise
from xml.etree.ElementTree import Element

from dispatcher.simulation.sumo.layout import Layout, Node, edge_id, sumo_id, way_out
from dispatcher.simulation.sumo.network import OPTIONS, add, network_xml, xml
from dispatcher.simulation.sumo.signallers import usual_places
from dispatcher.simulation.sumo.speeds import cruising_speeds
from dispatcher.simulation.sumo.vehicles import must_stand, stretches, vehicle_of
from dispatcher.simulation.sumo.ways import ways_through
from infrastructure.area import Area
from infrastructure.area.network import DEFAULT_SPEED
from infrastructure.running.stock import KMH
from infrastructure.traffic import Calendar, Place, Run, RunKey
from models.errors import InputError

CONFIGURATION, NETWORK, TRAINS = "area.sumocfg", "area.net.xml", "trains.rou.xml"


def sumo_files(area: Area, date: dt.date) -> dict[str, bytes]:
    """By file name. SUMO's time 0 is the midnight that begins the date."""
    calendar, layout, midnight = Calendar(area), Layout(area), area.instant(date, 0)
    keys = (RunKey(train.id, date) for train in area.timetable.trains_on(date))
    runs = {key: run for key in keys if (run := calendar.run(key))}
    if not runs:
        raise InputError(f"no train of {area.name} runs on {date}")
    routes, turns = Element("routes"), set[tuple[Node, Node]]()
    for working in _workings(runs):
        way = _add_vehicle(routes, layout, working, midnight)
        turns |= {(a, b) for a, b, c in zip(way, way[1:], way[2:], strict=False) if a == c}
    begin = max(min(run.start for run in runs.values()) - midnight, 0)
    configuration = Element("configuration")
    settings = {"net-file": NETWORK, "route-files": TRAINS, "begin": begin, **OPTIONS}
    for name, value in settings.items():
        add(configuration, name, value=value)
    network = network_xml(layout, sorted(turns))
    return {CONFIGURATION: xml(configuration), NETWORK: network, TRAINS: xml(routes)}


def _workings(runs: dict[RunKey, Run]) -> Iterator[list[Run]]:
    """The trains that each set makes, the earliest set first."""
    formed = {run.forms for run in runs.values()}
    for run in sorted(runs.values(), key=lambda run: run.start):
        if run.key not in formed:
            working = [run]
            while (onward := working[-1].forms) in runs and onward:
                working.append(runs[onward])
            yield working


def _add_vehicle(routes: Element, layout: Layout, working: Sequence[Run], zero: int) -> list[Node]:
    """One vehicle makes all of a set's trains, each as a `tripId`. Returns its way."""
    first, name = working[0], sumo_id(working[0].key.train)
    add(routes, "vType", id=name, **_type_of(layout, working))
    starts = {"departPos": "stop"} if first.calls[0].stop else {"departSpeed": "max"}
    vehicle = add(
        routes, "vehicle", id=name, type=name, depart=max(first.start - zero, 0), **starts
    )
    route = add(vehicle, "route")
    here = Place(first.steps[0].section, first.likely_track(0), None)
    way = layout.platform(here, layout.ends(first, 0)[1])
    for run in working:
        places = [here, *usual_places(run, 0, here, len(run.steps) - 1)]
        for step, nodes in zip(run.steps, [[], *ways_through(layout, run, 0, places)], strict=True):
            way += nodes
            if step.block is None:
                is_last = step.call == len(run.calls) - 1
                if not is_last and way[-1].mark != layout.ends(run, step.call)[1]:
                    way.append(way[-2])
                if must_stand(layout, run, step.call):
                    leaves = {} if is_last else {"until": run.departure(step.call) - zero}
                    add(
                        vehicle,
                        "stop",
                        edge=edge_id(*way[-2:]),
                        endPos=layout.length(*way[-2:]) - 1,
                        arrival=max(step.planned - zero, 0),
                        duration=step.min_time,
                        tripId=sumo_id(run.key.train),
                        **leaves,
                    )
        here = places[-1]
    way.append(way_out(way[-1]))
    route.set("edges", " ".join(edge_id(*piece) for piece in pairwise(way)))
    return way


def _type_of(layout: Layout, working: Sequence[Run]) -> dict[str, object]:
    """Nobody drives it, so a usual train gets the highest speed that its minimum times need."""
    vehicle = max((vehicle_of(layout, run) for run in working), key=lambda v: v.acceleration or 0)
    top, factor = 1.0, 1.0
    for run in working if vehicle.acceleration else ():
        for stretch in stretches(layout, run):
            calls = [run.calls[call] for call in stretch.calls]
            speeds = cruising_speeds(layout, run, vehicle, stretch, [c.min_run for c in calls])
            for call, speed in zip(calls, speeds, strict=True):
                limit = layout.network.line[call.line or ""].speed or DEFAULT_SPEED
                top, factor = max(top, speed), max(factor, speed * KMH / limit)
    own = {"maxSpeed": top, "speedFactor": factor} if vehicle.acceleration else {}
    return vehicle.attributes() | own
