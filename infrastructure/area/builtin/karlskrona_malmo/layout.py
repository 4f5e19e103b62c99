"""The stations and lines, with every assumption in a note that is written out with the network."""

from itertools import pairwise
from typing import NamedTuple

from infrastructure.area.builtin.karlskrona_malmo import routes
from infrastructure.area.network import Line, Network, Station

NOTE = (
    "Karlskrona to Malmö (Hyllie). Places, platform tracks and the number of line tracks are "
    "model-compiled from Trafikverket's open data; km and passing loops from Swedish Wikipedia and "
    "historiskt.nu. Km count from Karlskrona. Platforms such as 1a and 1b are one track. "
    "ASSUMED throughout: block counts, clear times, headways, speeds, usual directions, the "
    "numbers of tracks without a platform, and whatever else is marked below."
)
CLEAR_TIME = 30
HEADWAY = 120
TUNNEL_HEADWAY = 90

_KM = "ASSUMED: km, from coordinates."
_LOOP = "ASSUMED: km, from coordinates, and that trains can meet here."
_PLAIN = "ASSUMED: km, from coordinates, and one track per line track."
_THROUGH = "ASSUMED: km, from coordinates, and the tracks without a platform."


class _Place(NamedTuple):
    id: str
    name: str
    km: float
    tracks: str
    platforms: str
    southwards: str
    northwards: str
    onward: tuple[int, int, int]
    """The line to the next place: tracks, blocks and km/h."""
    note: str = ""


_MALMO_TRACKS = "1 2 3 4 5 6 7 8 9 10 11"
_HASSLEHOLM_TRACKS = "1 2 3 4 5 6 7 8"
# fmt: off
_PLACES = (
    _Place("Ck", "Karlskrona C", 0, "1 2 3 4 6", "1 2 3 4 6", "", "", (1, 1, 70)),
    _Place("Båa", "Bergåsa", 3, "1", "1", "", "", (1, 1, 80)),
    _Place("Gua", "Gullberna", 4.2, "1 2", "", "", "", (1, 2, 110), _LOOP),
    _Place("Nät", "Nättraby", 13, "1 2", "", "", "", (1, 3, 130)),
    _Place("Rb", "Ronneby", 30, "1 2 3", "1 2 3", "1", "2", (1, 3, 120)),
    _Place("Bhb", "Bräkne-Hoby", 47, "1 2", "1 2", "1", "2", (1, 2, 110)),
    _Place("Åmn", "Ångsågsmossen", 58, "1 2", "", "", "", (1, 2, 110)),
    _Place("Kh", "Karlshamn", 68, "6 7", "6 7", "", "", (1, 2, 120)),
    _Place("Vru", "Vekerum", 74, "1 2", "", "", "", (1, 1, 120), "ASSUMED: trains can meet here."),
    _Place("Mru", "Mörrum", 77, "1 2", "1 2", "1", "2", (1, 2, 140)),
    _Place("Sak", "Sandbäck", 87, "1 2", "", "", "", (1, 3, 140)),
    _Place("Sög", "Sölvesborg", 100, "1 2", "1 2", "1", "2", (1, 2, 130)),
    _Place("Bml", "Bromölla", 107.1, "1 2", "1 2", "2", "1", (1, 3, 130)),
    _Place("Fki", "Fjälkinge", 120, "1 2", "2", "", "", (1, 2, 120), _LOOP),
    _Place("Cr", "Kristianstad C", 130, "1 2 3 4", "1 2 3", "", "", (1, 2, 100),
           "ASSUMED: a fourth track, without a platform."),
    _Place("Kap", "Karpalund", 135, "1 2", "", "", "", (1, 2, 130)),
    _Place("Önd", "Önnestad", 140, "1 2", "1 2", "1", "2", (1, 2, 130)),
    _Place("Vöv", "Vinslöv", 148, "1 2", "1 2", "1", "2", (1, 2, 130)),
    _Place("Atp", "Attarp", 155, "1 2", "", "", "", (1, 2, 100)),
    _Place("Hm", "Hässleholm", 160, _HASSLEHOLM_TRACKS, _HASSLEHOLM_TRACKS, "1 2 3", "4 5",
           (2, 4, 180)),
    _Place("Mlb", "Mellby", 169.8, "1 2", "", "2", "1", (2, 2, 200), _PLAIN),
    _Place("Söla", "Sösdala", 175.5, "1 2", "1 2", "2", "1", (2, 1, 200), _KM),
    _Place("Väd", "Vätteryd", 178.1, "1 2", "", "2", "1", (2, 1, 200), _PLAIN),
    _Place("Tö", "Tjörnarp", 180.7, "1 2 3", "1 3", "1", "3", (2, 4, 200), _THROUGH),
    _Place("Hö", "Höör", 190.1, "1 2 3", "1 2 3", "1", "2", (2, 4, 180), _KM),
    _Place("Sg", "Stehag", 200.7, "1 2 3", "2 3", "3", "2", (2, 4, 180), _THROUGH),
    _Place("E", "Eslöv", 210, "1 2 3 4 5", "1 2 3 4 5", "4 5", "1 3", (2, 2, 200), _KM),
    _Place("Dat", "Dammstorp", 214.3, "1 2", "", "2", "1", (2, 2, 200), _PLAIN),
    _Place("Ö", "Örtofta", 218, "1 2 3", "1 2 3", "2", "1", (2, 2, 200), _KM),
    _Place("Stb", "Stångby", 222.3, "1 2", "1 2", "2", "1", (2, 1, 200), _KM),
    _Place("Thl", "Tornhill", 223.7, "1 2", "", "2", "1", (2, 2, 140), _PLAIN),
    _Place("Lu", "Lund C", 227.2, "1 2 3 4 5 6", "1 2 3 4 5 6", "1 2 3", "4 5 6", (4, 1, 120), _KM),
    _Place("Kgå", "Klostergården", 228.9, "1 2 3 4", "1 4", "1 2", "3 4", (4, 2, 180), _THROUGH),
    _Place("Hjp", "Hjärup", 232.1, "1 2 3 4", "1 4", "1 2", "3 4", (4, 1, 180), _THROUGH),
    _Place("Åk", "Åkarp", 234.6, "1 2 3 4", "1 4", "1 2", "3 4", (4, 1, 180), _THROUGH),
    _Place("Blv", "Burlöv", 237.1, "1 2 3 4", "1 2 3 4", "1 2", "3 4", (4, 1, 160), _KM),
    _Place("Al", "Arlöv", 238.2, "1 2 3 4", "", "1 2", "3 4", (4, 1, 140), _PLAIN),
    _Place("Mgb", "Malmö godsbangård", 239.9, "1 2 3 4 5 6", "", "1 2", "3 4", (4, 2, 90),
           "ASSUMED: km, from coordinates, four running tracks and two that stand for the yard."),
    _Place("Mc", "Malmö C", 243.6, _MALMO_TRACKS, _MALMO_TRACKS, "1 2", "3 4", (2, 2, 80), _KM),
    _Place("Tri", "Triangeln", 246, "1 2", "1 2", "1", "2", (2, 3, 120), _KM),
    _Place("Hie", "Hyllie", 249.8, "1 2 3 4", "1 2 3 4", "1 2", "3 4", (2, 3, 100), _KM),
)
# fmt: on
_BOUNDARIES = {"Gua", "Hm", "E", "Lu", "Al", "Mgb", "Mc", "Hie"}
_TUNNEL = {"Mc", "Tri"}

_RING = Station(
    id="Fsb",
    name="Fosieby",
    tracks=("1", "2"),
    platforms=(),
    clear_time=CLEAR_TIME,
    boundary=True,
    note="ASSUMED: this one place stands for the ring east of the city, by which local trains "
    "return from Hyllie to Malmö C without passing Triangeln.",
)


def build_network() -> Network:
    ids = [place.id for place in _PLACES]
    norths, souths = [None, *ids[:-1]], [*ids[1:], _RING.id]
    stations = [_station(*row) for row in zip(_PLACES, norths, souths, strict=True)]
    lines = [_line(here.id, there.id, *here.onward) for here, there in pairwise(_PLACES)]
    lines += [_line("Hie", _RING.id, *_PLACES[-1].onward), _line(_RING.id, "Mc", 2, 3, 100)]
    return Network(
        name="karlskrona-malmo",
        timezone="Europe/Stockholm",
        stations=tuple(routes.with_routes(station, lines) for station in (*stations, _RING)),
        lines=tuple(lines),
        note=f"{NOTE} {routes.NOTE}",
    )


def _station(place: _Place, north: str | None, south: str) -> Station:
    usual_way = dict.fromkeys(place.southwards.split(), south)
    if north:
        usual_way |= dict.fromkeys(place.northwards.split(), north)
    return Station(
        id=place.id,
        name=place.name,
        km=place.km,
        tracks=tuple(place.tracks.split()),
        platforms=tuple(place.platforms.split()),
        usual_way=usual_way,
        clear_time=CLEAR_TIME,
        boundary=place.id in _BOUNDARIES,
        note=place.note,
    )


def _line(start: str, end: str, tracks: int, blocks: int, speed: int) -> Line:
    return Line(
        start=start,
        end=end,
        tracks=tuple(str(track + 1) for track in range(tracks)),
        blocks=blocks,
        speed=speed,
        clear_time=CLEAR_TIME,
        headway=TUNNEL_HEADWAY if start in _TUNNEL else HEADWAY,
        note="ASSUMED: the number of tracks." if start in ("Mc", "Tri", "Hie", _RING.id) else "",
    )
