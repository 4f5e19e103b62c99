"""One replay, from an area and its events to the files of its report."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import orjson

from dispatcher.loop import Loop
from dispatcher.pacing import Pace, PacedLoop
from dispatcher.planning import Settings
from dispatcher.proposals import with_proposals
from dispatcher.replay.causes.losses import separate
from dispatcher.replay.counterfactual.comparison import Contest, compare
from dispatcher.replay.counterfactual.scenario import recorded_scenario
from dispatcher.replay.findings import Findings
from dispatcher.replay.forecasts import Forecasts
from dispatcher.replay.history import history_of
from dispatcher.replay.plans_file import PlansFile, write_plans
from dispatcher.replay.report.page import report_page
from dispatcher.replay.report.sheets import sheets
from events.schemas import Event
from infrastructure.area import Area
from infrastructure.plan import Plan
from models.errors import InputError, NoScheduleError
from models.files import write_file

CLOSED = ("closure", "closed_switch")

Progress = Callable[[str, int], Callable[[], None]]
"""Is told a task's name and size, and returns what to call after each step."""


def no_progress(name: str, total: int) -> Callable[[], None]:
    return lambda: None


def run_replay(
    area: Area,
    events: Sequence[Event],
    report: Path,
    settings: Settings,
    pace: Pace,
    contest: Contest | None = None,
    progress: Progress = no_progress,
) -> Findings:
    history = history_of(area, events)
    if not history.events:
        raise InputError(f"every event was refused; the first because {history.refusal}")
    losses, holds = separate(history)
    scenario = recorded_scenario(history, holds, settings.horizon) if contest else None

    shadow, forecasts = PacedLoop(Loop(area, settings), pace), Forecasts()
    counted = _counted(events, progress("Replaying events", len(events)))
    write_plans(report / "plans.jsonl", _kept_plans(shadow, counted, forecasts))
    plans, pairs = PlansFile(report / "plans.jsonl"), forecasts.pairs(history.records)
    # The long simulation may be interrupted, and the folder must not then mix two replays.
    findings = _written(Findings(history, shadow, plans, pairs, losses, {}), report)
    if scenario is None or contest is None:
        return findings
    step = progress("Simulating strategies", len(contest.strategies))
    simulated = compare(scenario, settings, contest, step)
    return _written(
        Findings(history, shadow, plans, pairs, losses, simulated, contest.simulator), report
    )


def _counted(events: Sequence[Event], step: Callable[[], None]) -> Iterator[Event]:
    for event in events:
        yield event
        step()


def _kept_plans(shadow: PacedLoop, events: Iterator[Event], forecasts: Forecasts) -> Iterator[Plan]:
    """Proposals cost many plans each, so they are made only during closures, and at the end."""
    loop, latest = shadow.loop, None
    for moment in shadow.run(events):
        forecasts.see(loop.tracker.records(loop.state), moment.time, moment.plan)
        if moment.kept:
            yield from [latest] if latest else ()
            latest = moment.plan
            if not latest.stale and any(each.kind in CLOSED for each in latest.restrictions):
                yield with_proposals(loop, latest)
                latest = None
    if latest:
        yield latest if latest.stale else with_proposals(loop, latest)
    if shadow.loop.planner.plan is None:
        *_, reason = (shadow.failures or shadow.refused)[0]
        raise NoScheduleError(f"the replay made no plan: {reason}")


def _written(findings: Findings, report: Path) -> Findings:
    network = findings.history.area.network
    write_file(report / "network.json", network.model_dump_json(by_alias=True))
    for name, text in sheets(findings).items():
        write_file(report / name, text)
    write_file(report / "report.html", report_page(findings))
    style = orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE
    write_file(report / "summary.json", orjson.dumps(findings.summary, option=style))
    return findings
