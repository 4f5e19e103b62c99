"""What a source tells about the railway."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import dataclass

from infrastructure.area.completion import Row

_EARTH_KM = 6371.0


@dataclass(frozen=True)
class Place:
    name: str | None = None
    position: tuple[float, float] | None = None
    """Latitude and longitude."""

    def km_to(self, other: "Place") -> float | None:
        """As the crow flies."""
        if self.position is None or other.position is None:
            return None
        north, east, north2, east2 = map(math.radians, (*self.position, *other.position))
        across = (east2 - east) * math.cos((north + north2) / 2)
        return _EARTH_KM * math.hypot(north2 - north, across)


@dataclass(frozen=True)
class Itinerary:
    """One train's way. Each row has a time, and `stop` is False where it serves nobody."""

    train: str
    date: dt.date
    rows: Sequence[Row]
    runs: bool = True
    """A cancelled train shows where there is a line, but its path may have gone to another."""
