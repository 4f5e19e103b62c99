"""A small area with Swedish names, and a way to save it with changes."""

from infrastructure.area import read_area

NETWORK = """\
name = "blekinge"
timezone = "Europe/Stockholm"

[[stations]]
id = "Båa"
name = "Bergåsa"
km = 0
tracks = ["1", "2"]
clear_time = 30

[[stations]]
id = "Mru"
name = "Mörrum"
km = 7.5
tracks = ["1", "2"]
platforms = ["1"]
track_length = { "1" = 400 }
clear_time = 30

[[stations]]
id = "Sög"
name = "Sölvesborg"
km = 30
tracks = ["1", "2"]

[[lines]]
from = "Båa"
to = "Mru"
tracks = ["1"]
clear_time = 30

[[lines]]
from = "Mru"
to = "Sög"
tracks = ["1", "2"]
one_way = { "1" = "Sög", "2" = "Mru" }
blocks = 2
headway = 180
"""

TIMETABLE = """\
train,station,arrival,departure,stop,min_run,date,weight
IC1,Båa,,08:05,yes,,2026-03-14,1.5
IC1,Mru,08:15,08:17,yes,540,2026-03-14,
IC1,Sög,08:37,,yes,1200,2026-03-14,
2,Sög,,23:40,yes,,2026-03-14,
2,Båa,24:20,,yes,2000,2026-03-14,
"""

HEADER = "train,station,arrival,departure"


def save(folder, network=NETWORK, timetable=TIMETABLE, connections=None):
    folder.mkdir(exist_ok=True)
    files = {"network.toml": network, "timetable.csv": timetable, "connections.csv": connections}
    for name, content in files.items():
        if content is not None:
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def content(folder):
    area = read_area(folder)
    return area.network.model_dump(), area.timetable.model_dump()
