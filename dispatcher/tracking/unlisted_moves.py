"""Finds the reported moves for which the area lists no route. They are believed all the same."""

from collections.abc import Iterator
from itertools import pairwise, product

from dispatcher.state.record import Record
from infrastructure.area.moves import MissingMove
from infrastructure.traffic import Alarm


def unlisted_moves(record: Record) -> list[Alarm]:
    return [] if record.position is None else list(_alarms(record, record.position))


def _alarms(record: Record, position: int) -> Iterator[Alarm]:
    """Where no report names a track, the train may have been on any."""
    run, network = record.run, record.run.area.network
    made = run.steps[: position + 1]
    for step, (before, after) in enumerate(pairwise(made), 1):
        if before.section == after.section:
            continue
        arriving = after.block is None
        at, on = (step, step - 1) if arriving else (step - 1, step)
        station, line = made[at].section, made[on].section
        if not network.has_routes(station, line):
            continue
        tracks, line_tracks = (
            (track,) if (track := record.track(each)) else network.section[name].tracks
            for each, name in ((at, station), (on, line))
        )
        if not any(network.reaches(station, t, line, w) for t, w in product(tracks, line_tracks)):
            move = MissingMove(station, tracks, line, line_tracks, arriving)
            text = (
                f"train {run.key.train} is reported to have run {move}, but {station} lists no "
                "such route; if the report is right, add the route to network.toml"
            )
            time = record.entered(step) or record.seen or 0
            yield Alarm("unlisted_move", text, time, station, (run.key,))
