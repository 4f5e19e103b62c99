"""Reads railtoolkit's YAML files of rolling stock and of running paths."""

from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pydantic import ValidationError

from infrastructure.running.profile import MAX_GRADIENT, MAX_SECTIONS, Profile, Row
from infrastructure.running.stock import (
    GRAVITY,
    MAX_EFFORT_POINTS,
    MAX_FORCE,
    TOP_SPEED,
    RollingStock,
)
from infrastructure.running.yaml_nodes import Value, read_yaml

MAX_ENTRIES = 1_000
"""Of a file's trains, vehicles and paths, and of the vehicles of a train."""
MAX_POSITION = 100_000_000

# What the format leaves to the reader, as its reference program TrainRuns.jl has it.
HEAD_WIND = 15
ADHESION = 0.2
PASSENGER_BRAKING, FREIGHT_BRAKING = 0.375, 0.225
POWERED_ROTATING_MASS, HAULED_ROTATING_MASS = 1.09, 1.06

_POWERED = ("traction unit", "multiple unit")
_KINDS = (*_POWERED, "passenger", "freight")


class _Vehicle(NamedTuple):
    kind: str
    length: float
    empty: float
    loaded: float
    max_speed: float
    rotating_mass: float
    resistance: tuple[float, float, float]
    effort: list[tuple[float, float]]
    braking: float


def read_rolling_stock(path: Path, train: str | None = None) -> RollingStock:
    """The file's only train, or the one with that id, fully loaded."""
    document = _document(path, "rolling-stock")
    chosen = _choose(document.need("trains"), "train", train)
    vehicles = _by_id(document.need("vehicles"), "vehicle")
    names = chosen.need("formation").items("a vehicle of the formation", 1, MAX_ENTRIES)
    for name in names:
        if name.text() not in vehicles:
            name.refuse(f'the formation has "{name.text()}", but {_listing("vehicle", vehicles)}')
    counts = Counter(name.text() for name in names)
    formation = [(_vehicle(vehicles[name]), count) for name, count in counts.items()]
    if not any(vehicle.effort for vehicle, _ in formation):
        chosen.refuse(f"{chosen.name} has no traction unit or multiple unit")
    try:
        return _coupled(chosen.need("id").text(), formation)
    except ValidationError as error:
        fault = error.errors()[0]
        cause = fault["msg"].removeprefix("Value error, ").removeprefix("Input ")
        chosen.refuse(f"{chosen.name}: {' '.join((*map(str, fault['loc'][:1]), cause))}")


def read_running_path(path: Path, name: str | None = None) -> Profile:
    """The file's only path, or the one with that id. Its last row marks its end."""
    chosen = _choose(_document(path, "running-path").need("paths"), "path", name)
    rows: list[Row] = []
    for section in chosen.need("characteristic_sections").items("a section", 2, MAX_SECTIONS):
        row = _section(section, rows[-1] if rows else None)
        if rows and row[0] <= rows[-1][0]:
            section.refuse(f"positions must rise, but {row[0]:g} m follows {rows[-1][0]:g} m")
        rows.append(row)
    if rows[-1][0] - rows[0][0] < 1:
        chosen.refuse(f"{chosen.name} is less than 1 m long; its positions must be in metres")
    return Profile(tuple(rows[:-1]), rows[-1][0])


def _document(path: Path, schema: str) -> Value:
    document = read_yaml(path)
    stated = document.get("schema")
    if stated and schema not in stated.text().casefold():
        stated.refuse(f'the schema is "{stated.text()}", but a {schema} file is needed here')
    return document


def _by_id(listed: Value, kind: str) -> dict[str, Value]:
    entries: dict[str, Value] = {}
    for entry in listed.items(f"a {kind}", 1, MAX_ENTRIES):
        name = entry.need("id").text()
        if name in entries:
            entry.refuse(f'two {kind}s have the id "{name}"')
        entries[name] = Value(entry.path, f'{kind} "{name}"', entry.node)
    return entries


def _choose(listed: Value, kind: str, wanted: str | None) -> Value:
    entries = _by_id(listed, kind)
    if wanted is None and len(entries) > 1:
        listed.refuse(f"{_listing(kind, entries)}; say which one is meant")
    if wanted is not None and wanted not in entries:
        listed.refuse(f'there is no {kind} "{wanted}": {_listing(kind, entries)}')
    return entries[wanted or next(iter(entries))]


def _listing(kind: str, entries: dict[str, Value]) -> str:
    return f"the file's {kind}s are {', '.join(list(entries)[:20])}"


def _section(section: Value, before: Row | None) -> Row:
    """Version 2022.05 has three columns. Later ones name them, and leave out what stays."""
    speed: Value | None
    rise: Value | None
    if section.is_table:
        position, rise = section.need("position"), section.get("resistance")
        speed = section.get("speed") if before else section.need("speed")
    else:
        position, speed, rise = section.columns("the position", "the speed limit", "the gradient")
    _, limit, gradient = before or (0.0, 0.0, 0.0)
    return (
        position.number(-MAX_POSITION, MAX_POSITION, "m"),
        speed.number(1, 1000, "km/h") if speed else limit,
        rise.number(-MAX_GRADIENT, MAX_GRADIENT, "‰") if rise else gradient,
    )


def _vehicle(entry: Value) -> _Vehicle:
    written = entry.need("vehicle_type")
    if (kind := written.text().casefold()) not in _KINDS:
        written.refuse(f'vehicle_type is "{kind}", but must be one of: {", ".join(_KINDS)}')
    empty = entry.need("mass").number(0.1, 5_000, "t")
    loaded = empty + entry.number_at("load_limit", 0, 0, 5_000, "t")
    driven = entry.number_at("mass_traction", empty, 0.1, loaded, "t")
    is_powered = kind in _POWERED
    rotating = POWERED_ROTATING_MASS if is_powered else HAULED_ROTATING_MASS
    return _Vehicle(
        kind=kind,
        length=entry.need("length").number(0.1, 1_000, "m"),
        empty=empty,
        loaded=loaded,
        max_speed=entry.number_at("speed_limit", TOP_SPEED, 1, TOP_SPEED, "km/h"),
        rotating_mass=entry.number_at("rotation_mass", rotating, 1, 2, ""),
        resistance=_resistance(entry, kind, empty if is_powered else loaded, driven),
        effort=_effort(entry.get("tractive_effort"), driven) if is_powered else [],
        braking=abs(entry.number_at("a_braking", 0, -3, 3, "m/s²")),
    )


def _resistance(entry: Value, kind: str, mass: float, driven: float) -> tuple[float, float, float]:
    """A, B and C, by Wende's formula if it is powered, and else by Sauthoff's or Strahl's."""
    base, rolling, air = (
        entry.number_at(f"{name}_resistance", 0, 0, 100, "‰") * GRAVITY / 1000
        for name in ("base", "rolling", "air")
    )
    wind = 0 if kind == "freight" else HEAD_WIND
    c = air * mass / 100**2
    a, b = c * wind**2, 2 * c * wind
    if kind in _POWERED:
        return a + base * driven + rolling * max(mass - driven, 0), b, c
    return a + base * mass, b + (kind == "passenger") * rolling * mass / 100, c


def _effort(table: Value | None, driven: float) -> list[tuple[float, float]]:
    if table is None:
        return [(0.0, driven * GRAVITY * ADHESION)]
    points: list[tuple[float, float]] = []
    for pair in table.items("a pair of speed and force", 1, MAX_EFFORT_POINTS):
        if pair.is_table:
            speed, force = pair.need("speed"), pair.need("force")
        else:
            speed, force = pair.columns("the speed", "the force")
        kmh = speed.number(0, 1000, "km/h")
        if points and kmh <= points[-1][0]:
            pair.refuse(f"speeds must rise, but {kmh:g} km/h follows {points[-1][0]:g} km/h")
        points.append((kmh, force.number(0, 1000 * MAX_FORCE, "N") / 1000))
    return points


def _coupled(name: str, formation: list[tuple[_Vehicle, int]]) -> RollingStock:
    """Every powered vehicle pulls, and the weakest stated braking holds for the train."""
    vehicles = [vehicle for vehicle, count in formation for _ in range(count)]
    speeds = sorted({kmh for vehicle, _ in formation for kmh, _ in vehicle.effort})
    forces = np.zeros(len(speeds))
    for vehicle, count in formation:
        if vehicle.effort:
            forces += count * np.interp(speeds, *np.array(vehicle.effort).T)
    has_passengers = any(vehicle.kind in ("passenger", "multiple unit") for vehicle in vehicles)
    usual_braking = PASSENGER_BRAKING if has_passengers else FREIGHT_BRAKING
    a, b, c = np.sum([vehicle.resistance for vehicle in vehicles], axis=0).tolist()
    inertia = sum(vehicle.rotating_mass * vehicle.empty for vehicle in vehicles)
    return RollingStock(
        id=name,
        mass=round(sum(vehicle.loaded for vehicle in vehicles), 6),
        length=round(sum(vehicle.length for vehicle in vehicles), 6),
        max_speed=min(vehicle.max_speed for vehicle in vehicles),
        tractive_effort=tuple(zip(speeds, forces.round(6).tolist(), strict=True)),
        braking=min((v.braking for v in vehicles if v.braking), default=usual_braking),
        rotating_mass=round(inertia / sum(vehicle.empty for vehicle in vehicles), 6),
        resistance=(round(a, 6), round(b, 8), round(c, 10)),
    )
