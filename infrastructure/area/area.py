"""What one service dispatches."""

import datetime as dt
from dataclasses import dataclass
from pathlib import Path

from infrastructure.area.clock import instant
from infrastructure.area.network import Network
from infrastructure.area.timetable import Timetable


@dataclass(frozen=True)
class Area:
    network: Network
    timetable: Timetable
    folder: Path | None = None
    """Where it was read from. A built-in area has no folder."""

    @property
    def name(self) -> str:
        return self.network.name

    def instant(self, day: dt.date, clock: int) -> int:
        """The Unix time of a timetabled time, for a train of that date."""
        return instant(day, clock, self.network.zone)
