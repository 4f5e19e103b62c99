"""What one service dispatches."""

import datetime as dt
from dataclasses import dataclass, replace
from pathlib import Path

from infrastructure.area.clock import instant, midnight
from infrastructure.area.network import Network
from infrastructure.area.prices import Prices
from infrastructure.area.timetable import Timetable, Train


@dataclass(frozen=True)
class Area:
    network: Network
    timetable: Timetable
    folder: Path | None = None
    """Where it was read from. A built-in area has no folder."""

    @property
    def name(self) -> str:
        return self.network.name

    def with_prices(self, prices: Prices) -> "Area":
        return replace(self, network=self.network.revised(prices=prices))

    def instant(self, day: dt.date, clock: int) -> int:
        """The Unix time at which the local clock shows a time of that date."""
        return instant(day, clock, self.network.zone)

    def time_of(self, train: Train, day: dt.date, clock: int) -> int:
        """The Unix time of one of a train's timetabled times, when it runs on that date."""
        if train.utc_offset is None:
            return instant(day, clock, self.network.zone)
        return midnight(day, train.utc_offset) + clock
