"""The report's CSV files."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence

from dispatcher.replay.causes.incidents import SectionLoss, by_section
from dispatcher.replay.causes.losses import lineage
from dispatcher.replay.findings import Findings
from infrastructure.area.reading.tables import guard

Row = Sequence[object]

STRATEGY_COLUMNS = (
    "trains",
    "tfd3_seconds",
    "total_delay_seconds",
    "max_delay_seconds",
    "punctuality",
    "unfinished",
    "deadlock_recoveries",
    "planning_failures",
)


def sheets(findings: Findings) -> dict[str, str]:
    """By file name."""
    strategies = (
        (name, *(result.figures[column] for column in STRATEGY_COLUMNS))
        for name, result in findings.simulated.items()
    )
    return {
        "trains.csv": csv_text(_trains(findings)),
        "losses.csv": csv_text(_losses(findings)),
        "sections.csv": csv_text([SectionLoss._fields, *by_section(findings.losses)]),
        "forecasts.csv": csv_text(_forecasts(findings)),
        "strategies.csv": csv_text([("strategy", *STRATEGY_COLUMNS), *strategies]),
    }


def csv_text(rows: Iterable[Row]) -> str:
    text = io.StringIO()
    safe = ([guard(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    csv.writer(text, lineterminator="\n").writerows(safe)
    return text.getvalue()


def _trains(findings: Findings) -> Iterator[Row]:
    """Each recorded train where it was last seen, and any other where the simulation ends it."""
    simulated = [result.trips for result in findings.simulated.values()]
    names = (f"{name}_delay_seconds" for name in findings.simulated)
    yield "date", "train", "station", "planned", "recorded_delay_seconds", *names
    trips = {key: trip for some in (*simulated, findings.recorded) for key, trip in some.items()}
    for key in sorted(trips, key=lambda key: (trips[key].passings[0].planned_arrival, key)):
        if last := trips[key].last_reported:
            same = (s[key].at(last) if key in s else None for s in (findings.recorded, *simulated))
            delays = (passing.delay if passing else None for passing in same)
            yield key.date, key.train, last.station, findings.iso(last.planned_arrival), *delays


def _losses(findings: Findings) -> Iterator[Row]:
    what = "id", "time", "date", "train", "section", "seconds", "class", "kind"
    yield *what, "waited_for", "cause", "incident"
    number = {loss: index for index, loss in enumerate(findings.losses, 1)}
    for loss, index in number.items():
        *_, root = lineage(loss)
        kind, section, other, _time = loss.obstacle
        yield (
            *(index, findings.iso(loss.time), loss.train.date, loss.train.train, section),
            *(loss.seconds, "primary" if loss.is_primary else "knock-on", kind),
            *(other and other.train, loss.cause and number[loss.cause], root.train.train),
        )


def _forecasts(findings: Findings) -> Iterator[Row]:
    errors = "forecast_error_seconds", "advice_error_seconds", "persistence_error_seconds"
    yield "made", "date", "train", "station", "lead_seconds", "actual", *errors
    for made, actual in findings.pairs:
        yield (
            *(findings.iso(made.made), made.key.date, made.key.train, made.station, made.lead),
            findings.iso(actual),
            *(time - actual for time in (made.expected, made.advised, made.persistence)),
        )
