"""An action's id says what is decided, so an answer to it needs no plan to be understood."""

import datetime as dt
import re
from typing import Literal, NamedTuple
from urllib.parse import quote, unquote

from infrastructure.traffic.run import RunKey

Kind = Literal["meet", "order", "hold", "track", "connection"]
HELD, DROPPED = "held", "dropped"

_RESERVED = re.compile(r"[%:,@/?#\s]")
_TRAINS: dict[Kind, int] = {"meet": 2, "order": 2, "hold": 1, "track": 1, "connection": 2}


class Decision(NamedTuple):
    """| Kind | `trains` | `places` |
    |---|---|---|
    | `meet` | The one that goes on, and the one that it meets | The line that brings it there |
    | `order` | The one that goes ahead, and the other | The line from which it does |
    | `hold` | The train | Where it waits |
    | `track` | The train | Each section, followed by its track there |
    | `connection` | The feeder, and the onward train | The station, and `HELD` or `DROPPED` |
    """

    kind: Kind
    trains: tuple[RunKey, ...]
    places: tuple[str, ...]

    @property
    def id(self) -> str:
        trains = ",".join(f"{_escaped(key.train)}@{key.date}" for key in self.trains)
        return f"{self.kind}:{trains}:{','.join(map(_escaped, self.places))}"

    @property
    def tracks(self) -> list[tuple[str, str]]:
        return list(zip(self.places[::2], self.places[1::2], strict=True))


def decision_of(action: str) -> Decision | None:
    """None if no action could have that id."""
    try:
        name, trains, places = action.split(":")
        (kind,) = (each for each in _TRAINS if each == name)
        dated = (train.split("@") for train in trains.split(","))
        keys = tuple(RunKey(unquote(train), dt.date.fromisoformat(date)) for train, date in dated)
    except ValueError:
        return None
    found = Decision(kind, keys, tuple(map(unquote, places.split(","))))
    if kind == "connection":
        fits = found.places[1:] in ((HELD,), (DROPPED,))
    else:
        fits = len(found.places) % 2 == 0 if kind == "track" else len(found.places) == 1
    fits = fits and all(found.places) and len(keys) == _TRAINS[kind]
    return found if fits and found.id == action else None


def _escaped(name: str) -> str:
    return _RESERVED.sub(lambda found: quote(found[0], safe=""), name)
