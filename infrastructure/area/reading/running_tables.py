"""Reads what network.toml says of rolling stock and of lines' profiles, and the files it names."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from infrastructure.area.network import Line, Station
from infrastructure.area.reading.faults import quoted
from infrastructure.area.suggestions import did_you_mean
from infrastructure.running import Profile
from models.errors import InputError

LENGTH_TOLERANCE = 0.1
"""A path and its line may differ in length by this share, as km posts are seldom exact."""

FORMS = {
    "profile": "a file's name, or rows of metres, km/h and ‰, such as [[0, 80, 0], [900, 120, 5]]",
    "tractive_effort": "a number of kN, or pairs of km/h and kN, such as [[0, 300], [160, 120]]",
    "resistance": "three numbers, such as [1.5, 0.01, 0.0004]",
}
"""The keys that hold lists of numbers, and what each must be."""


def check_extent(line: Line, stations: Mapping[str, Station]) -> None:
    """Its profile must lie on it."""
    if not line.profile or line.start not in stations or line.end not in stations:
        return
    start, end = stations[line.start].km, stations[line.end].km
    km = line.km or (0 if start is None or end is None else abs(end - start))
    if not km:
        raise InputError("a profile needs the line's length; give it, or both its stations, a km")
    if (last := line.profile[-1][0]) > 1000 * km + 0.5:
        raise InputError(
            f"profile has a row at {last:g} m, but the line is {1000 * km:g} m long; "
            f'count the metres from "{line.start}"'
        )


class RunningFiles:
    """Each file of paths is read once, however many lines lie on it."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._paths: dict[str, Profile | InputError] = {}

    def stock_fields(self, fields: dict[str, Any]) -> dict[str, Any]:
        """A table's own keys take the place of what its `file` says."""
        fields = dict(fields)
        if isinstance(effort := fields.get("tractive_effort"), int | float):
            fields["tractive_effort"] = [[0, effort]]
        if (name := fields.pop("file", None)) is None:
            return fields
        from infrastructure.running.railtoolkit import read_rolling_stock

        return read_rolling_stock(*self._find(name)).model_dump() | fields

    def with_profile(self, line: Line, name: str, stations: Mapping[str, Station]) -> Line:
        """The stretch between its stations' km posts if the path has both, or else all of it."""
        path = self._path(name)
        start, end = (stations[s].km if s in stations else None for s in (line.start, line.end))
        stretch, km = path.between(path.start, path.end), line.km
        if start is not None and end is not None and start != end:
            km = km or abs(end - start)
            posts = round(1000 * start, 3), round(1000 * end, 3)
            if path.start <= min(posts) and max(posts) <= path.end:
                stretch = path.between(*posts)
        if km and abs(stretch.length / 1000 - km) > LENGTH_TOLERANCE * km:
            raise InputError(
                f"{quoted(name)} runs from km {path.start / 1000:g} to km {path.end / 1000:g}, "
                f"but the line is {km:g} km long. A path must be as long as its line, "
                "or cover the km of both its stations"
            )
        rows = tuple((round(at, 3), limit, rise) for at, limit, rise in stretch.rows)
        length = round(stretch.length / 1000, 6)
        own = line.km if km and round(km, 6) == length else length
        return line.model_copy(update={"profile": rows, "km": own})

    def _path(self, name: str) -> Profile:
        from infrastructure.running.railtoolkit import read_running_path

        if name not in self._paths:
            try:
                self._paths[name] = read_running_path(*self._find(name))
            except InputError as error:
                self._paths[name] = error
        if isinstance(found := self._paths[name], InputError):
            raise found
        return found

    def _find(self, written: object) -> tuple[Path, str | None]:
        """`trains.yaml#ic` is the train or path `ic` of a file that has several."""
        if not isinstance(written, str) or not written.isprintable() or len(written) > 250:
            raise InputError(f"{quoted(written)} is not the name of a file")
        name, _, entry = written.replace("\\", "/").partition("#")
        path = self._folder / name
        if not path.is_file():
            known = {p.name: p.name for p in self._folder.glob("*.y*ml")}
            raise InputError(f"there is no file {path}.{did_you_mean(name, known)}")
        return path, entry or None
