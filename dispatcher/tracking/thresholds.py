"""Every number that tracking goes by."""

from dataclasses import dataclass, fields

MINUTE = 60


@dataclass(frozen=True)
class Thresholds:
    """Whole numbers are seconds, unless they say otherwise.

    The fractions under "Names" are doubts. They add up, and the names with the least doubt in all
    are chosen. One more point of doubt stands for about a third of the likelihood.
    """

    # Silent trains. Each time counts from when a report was due.

    stale_after: int = 3 * MINUTE
    """The plan marks the train as `stale`. It keeps its track."""
    lost_if_displaced: int = 10 * MINUTE
    """It is lost, and holds no track, if another train has since been reported on its track."""
    lost_if_unseen: int = 30 * MINUTE
    """It is lost, and gives way to all others, if it has never been reported."""
    lost_on_line: int = 60 * MINUTE
    """It is lost, unless it queues behind other trains."""
    lost_at_station: int = 120 * MINUTE
    """The same, for a train that is known to stand at a station."""
    dropped_if_unseen: int = 90 * MINUTE
    """A train that has never been reported leaves the plan. Any report brings it back."""
    dropped: int = 240 * MINUTE
    """The same, for a train that has been reported."""
    finished_kept: int = 15 * MINUTE
    """A finished train stays in the situation, for its clear time and its connections."""
    fastest_share: float = 0.5
    """No train covers a line in less than this share of its minimum running time."""

    # A silent feed.

    fewest_missing: int = 5
    """A count. So many trains do not stop at once, unannounced, with no other train moving."""
    alarming_gap: int = 5 * MINUTE
    """A longer gap raises an alarm. Some feeds are always a minute or two behind."""

    # Movers.

    flicker: int = 10
    """A sensor that clears and is occupied again this soon has not seen a new train."""
    longest_tail: int = 60
    """From a train's entering a track until it clears the last one. A shorter time is learnt."""
    next_circuit: int = 2 * MINUTE
    """Until its circuits are learnt, a track occupied again this soon has the same train."""
    sensors_learnt: int = 60 * MINUTE
    """A place that has not reported in this time from the first sensor report has no sensor."""
    stranger_stands: int = 5 * MINUTE
    """A mover with no name that stays so long on one track is not expected to move on."""

    # Names.

    earliest_start: int = 30 * MINUTE
    latest_start: int = 180 * MINUTE
    """A mover can be a train that was due up to this much earlier, or `earliest_start` later."""
    settled_after: int = 30 * MINUTE
    """The name of a mover that left so long ago is no longer revised."""
    punctual: int = 30
    """Doubt about a time begins this far from what was due."""
    agreeing: int = 3 * MINUTE
    """An arrival or a departure this near in time to a mover's is a report of that mover."""
    faulty_sensor: float = 8.0
    """That an occupation which has not moved is no train of the timetable."""
    not_timetabled: float = 11.0
    """The same, once it has moved."""
    not_timetabled_per_section: float = 2.0
    """What that gains with each section, since a name that goes on fitting is hardly chance."""
    lost_report: float = 2.0
    most_for_lost_reports: float = 10.0
    """Reports that are lost in a row have one cause."""
    late: float = 1.0
    early: float = 2.5
    """That it appears late or early: each is multiplied by the logarithm of 1 + the minutes."""
    out_of_turn: float = 1.25
    """That it takes a track ahead of a train which is booked before it and is waiting too."""
    as_advised: float = 2.0
    """A credit, for a train that appears where and when the plan in force has it."""
    as_cleared: float = 1.0
    """A credit, for a train that cleared the track next to the mover just as that appeared."""
    other_track: float = 1.5
    """That it takes a track which it is not booked on. A track that it may not use counts twice."""
    set_not_in: float = 6.0
    """That it starts although the set which forms it has not come in."""
    leaves_early: float = 2.0
    """For each minute that it leaves a stop before its time."""
    too_fast: float = 100.0
    """Multiplied by the squared logarithm of the minimum over the real time between stations."""
    too_slow: float = 0.8
    """That it loses time between two stations, multiplied as `late` is."""
    most_for_slowness: float = 2.0
    off_route: float = 12.0
    """That it leaves its route."""
    settling: float = 25.0
    """The weight of a report that names a train. No other evidence weighs more at one place."""
    hopeless: float = 14.0
    """A name with this much more doubt than a mover's best one is no longer considered."""

    def __post_init__(self) -> None:
        for field in fields(self):
            if getattr(self, field.name) < 0:
                raise ValueError(f"the tracking threshold {field.name} must not be negative")
