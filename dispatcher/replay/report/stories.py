"""The worst incidents: each one's chain of delay, and its diagrams before and after."""

from collections.abc import Iterator, Sequence

from dispatcher.planning.settings import SEARCH
from dispatcher.replay.causes.incidents import Incident
from dispatcher.replay.causes.losses import Loss
from dispatcher.replay.findings import Findings
from dispatcher.replay.report.diagram import COLOURS, Diagram, Scene
from dispatcher.replay.report.markup import Markup, minutes, note, section, table, tag
from dispatcher.replay.trips import Trip, planned_trips
from infrastructure.area import Line, Network
from infrastructure.plan import Plan
from infrastructure.plan.times import clock
from infrastructure.traffic import RunKey
from models.engine.dispatching import Rule

LISTED, TOLD = 10, 4
BEFORE, AFTER = 1800, 4500
"""A diagram's reach on either side of the worst loss."""
LONGEST_OPEN_CHAIN = 14

KINDS = {
    "late_start": "late start",
    "lost_time": "time lost, cause unknown",
    "delay": "announced delay",
    "slow_train": "slow train",
    "slow_section": "slow section",
    "closure": "closure",
    "following": "following a train",
    "meet": "waiting for a meet",
    "platform": "waiting for a platform",
    "turnaround": "late turnaround",
}
WAITS = {
    "following": "behind",
    "meet": "waiting to meet",
    "platform": "waiting for the platform of",
    "turnaround": "waiting for its set, from",
}
KEY = (
    "Dashed lines are the timetable, and grey ones other trains; point at one for its number. "
    "Times between two reports are inferred."
)


def place(network: Network, name: str) -> str:
    return " \N{EN DASH} ".join(network.station[end].label for end in _ends(network, name))


def _ends(network: Network, section: str) -> tuple[str, ...]:
    found = network.section[section]
    return (found.start, found.end) if isinstance(found, Line) else (section,)


def incidents_section(findings: Findings) -> Markup | None:
    if not findings.incidents:
        return _last_plan(findings)
    network = findings.history.area.network
    rows = (
        (
            *(incident.train.train, clock(incident.worst.time, network.timezone)),
            *(place(network, incident.worst.obstacle.section), KINDS[incident.worst.obstacle.kind]),
            *(minutes(sum(x.seconds for x in some)) for some in (incident.roots, incident.effects)),
            len(incident.trains) - 1,
        )
        for incident in findings.incidents[:LISTED]
    )
    head = "Train", "Time", "Worst loss at", "Kind", "Own (min)", "Knock-on (min)", "Trains hit"
    return section(
        "The worst incidents",
        note(
            f"An incident is one train's own losses, and all that followed from them. "
            f"In a diagram, the place of its worst loss is shaded. {KEY}"
        ),
        table(head, rows, words=4),
        *(part for incident in findings.incidents[:TOLD] for part in _story(findings, incident)),
    )


def _story(findings: Findings, incident: Incident) -> Iterator[Markup]:
    network, worst = findings.history.area.network, incident.worst
    where = place(network, worst.obstacle.section)
    yield tag("h3", f"Train {incident.train.train}, {clock(worst.time, network.timezone)}, {where}")
    chain = tag("ul", *(_link(network, incident, loss) for loss in incident.roots), class_="chain")
    links = len(incident.roots) + len(incident.effects)
    shown = "" if links <= LONGEST_OPEN_CHAIN else None
    title = f"The chain of delay: {minutes(incident.seconds)} min in all"
    yield tag("details", tag("summary", title), chain, open=shown)
    start, end = worst.began - BEFORE, worst.time + AFTER
    ends = _ends(network, worst.obstacle.section)
    stations = stations_shown(findings.recorded[incident.train], start, end, ends)
    scene = Scene(stations, start, end, incident.trains, ends)
    yield _panels(findings, scene, findings.plans.first_from(worst.time))


def _link(network: Network, incident: Incident, loss: Loss) -> Markup:
    kind, where, other, _ = loss.obstacle
    rank = incident.trains.index(loss.train)
    name = tag("b", loss.train.train, class_=f"c{rank}" if rank < COLOURS else None)
    why = f"{WAITS[kind]} {other.train}" if other else KINDS[kind]
    text = f" loses {minutes(loss.seconds)} min at {place(network, where)}: {why}"
    effects = [_link(network, incident, x) for x in incident.effects if x.cause is loss]
    below = tag("ul", *effects) if effects else None
    period = "\N{EN DASH}".join(clock(time, network.timezone) for time in (loss.began, loss.time))
    return tag("li", f"{period} ", name, text, below)


def _last_plan(findings: Findings) -> Markup | None:
    """For events that have disturbances, but no report of what came of them."""
    plan = findings.plans.first_from(findings.history.end)
    late = sorted((train for train in plan.trains if train.delay), key=lambda t: -t.delay)
    keys = [RunKey(train.train, train.date) for train in late]
    if not late or not (passings := planned_trips(plan)[keys[0]].passings):
        return None
    first, last = passings[0], passings[-1]
    times = min(first.arrival, first.planned_arrival) - 300, last.departure + 900
    scene = Scene([passing.station for passing in passings], *times, keys)
    title = "The most delayed trains of the last plan"
    return section(title, note(KEY), _panels(findings, scene, plan))


def stations_shown(trip: Trip, start: int, end: int, ends: Sequence[str]) -> Sequence[str]:
    """Those that the train passed in that time, one more on either side, and the incident's own."""
    names = [passing.station for passing in trip.passings]
    inside = [i for i, p in enumerate(trip.passings) if p.departure >= start and p.arrival <= end]
    inside = inside or list(range(len(names)))
    shown = {names[i] for i in inside}
    inside += [i for i, name in enumerate(names) if name in ends and name not in shown]
    way = names[max(min(inside) - 1, 0) : max(inside) + 2] if inside else []
    # The recording may begin or end on the line where it happened.
    beyond = [name for name in ends if name not in way]
    return [*beyond, *way] if len(way) > 1 and way[0] in ends else [*way, *beyond]


def _panels(findings: Findings, scene: Scene, plan: Plan) -> Markup:
    diagram = Diagram(findings.history.area.network, scene)
    panels = {"As recorded": findings.recorded} if findings.recorded else {}
    panels[f"The plan of {clock(plan.now, plan.timezone)}"] = planned_trips(plan)
    simulated = {
        Rule.TIMETABLED_ORDER.value: "Simulated, before: the timetabled order",
        SEARCH: "Simulated, after: the search",
    }
    for name, caption in simulated.items():
        if name in findings.simulated:
            panels[caption] = findings.simulated[name].trips
    return tag("div", *(diagram.figure(*panel) for panel in panels.items()), class_="panels")
