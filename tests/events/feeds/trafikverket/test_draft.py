from events.feeds.importing import Layout, write_import
from events.feeds.trafikverket.importer import import_file
from infrastructure.area import read_area, read_network
from tests.events.feeds.plans import after, first_plan, verdict


def test_the_draft_of_the_real_day_is_close_to_the_real_line(shared, tmp_path):
    day = shared / "data/sweden/karlskrona-malmo-arrivals-2025-10-06.jsonl.gz"
    imported = import_file(day, Layout())
    write_import(imported, tmp_path, day)
    area, real = read_area(tmp_path), read_network("karlskrona-malmo")
    lines = [x for x in area.network.lines if {x.start, x.end} <= real.station.keys()]
    ways = [real.topology.way(line.start, line.end) for line in lines]
    agree = [
        (len(line.tracks) > 1) == (len(way[0].tracks) > 1)
        for line, way in zip(lines, ways, strict=True)
    ]

    assert len({line.id for way in ways for line in way}) == 40  # all but the ring
    assert len(lines) < len(area.network.stations)
    assert sum(agree) >= 0.85 * len(lines)
    assert verdict(shared, area, first_plan(after(area, imported.events[:600]))) == "conflict-free"
