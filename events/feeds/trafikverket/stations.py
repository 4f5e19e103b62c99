"""Reads Trafikverket's TrainStation rows, for the places' names and positions."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from infrastructure.area.drafting import Place
from infrastructure.layout.graph import as_name
from models.errors import InputError
from models.files import numbered_lines, parse_json, read_text

_POINT = re.compile(r"POINT ?\((-?\d{1,3}(?:\.\d+)?) (-?\d{1,2}(?:\.\d+)?)\)")


def read_places(path: Path) -> dict[str, Place]:
    """From JSON Lines, or from the API's answer."""
    text = read_text(path)
    lines = list(numbered_lines(text))
    if len(lines) > 1 and lines[0][1].startswith("{") and lines[0][1].rstrip().endswith("}"):
        document = [parse_json(line, path, number) for number, line in lines]
    else:
        document = parse_json(text, path)
    places = {str(row["LocationSignature"]): _place(row) for row in _rows(document)}
    if not places:
        raise InputError(f"{path}: has no TrainStation rows with a LocationSignature")
    return places


def _rows(value: Any) -> Iterator[dict[str, Any]]:
    if isinstance(value, dict) and "LocationSignature" in value:
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _rows(item)


def _place(row: dict[str, Any]) -> Place:
    geometry, name = row.get("Geometry"), row.get("AdvertisedLocationName")
    point = _POINT.fullmatch(str(geometry.get("WGS84"))) if isinstance(geometry, dict) else None
    position = (float(point[2]), float(point[1])) if point else None
    return Place(as_name(name) if isinstance(name, str) else None, position)
