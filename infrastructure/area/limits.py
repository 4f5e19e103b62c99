"""How large an area and its numbers may be. Each limit is far above any real railway's need."""

from typing import Annotated

from pydantic import AfterValidator, Field

DAY = 86_400

MAX_STATIONS = 20_000
MAX_LINES = 40_000
MAX_TRACKS = 200
MAX_BLOCKS = 500
MAX_ROUTES = 5_000
MAX_USES = 200
MAX_STOCK = 1_000
MAX_TRAINS = 200_000
MAX_CALLS = 2_000
MAX_TOTAL_CALLS = 2_000_000
MAX_CONNECTIONS = 200_000
MAX_NAME = 100
MAX_CLOCK = 7 * DAY
MAX_WEIGHT = 1_000
MAX_PRICE = 10_000_000
MAX_METRES = 100_000
MAX_KM = 100_000
YEARS = range(1980, 2200)


def _printable(text: str) -> str:
    if not text.isprintable() or text != text.strip():
        raise ValueError("has a control character, or a space at an end")
    return text


Name = Annotated[str, Field(min_length=1, max_length=MAX_NAME), AfterValidator(_printable)]
Seconds = Annotated[int, Field(ge=0, le=DAY)]
Clock = Annotated[int, Field(ge=-DAY, le=MAX_CLOCK + DAY)]
Metres = Annotated[float, Field(gt=0, le=MAX_METRES)]
Weight = Annotated[float, Field(ge=0, le=MAX_WEIGHT)]
