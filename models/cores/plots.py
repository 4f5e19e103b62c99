"""Plots as data, so that the command line and the web page can both draw them."""

from collections.abc import Iterable, Sequence
from typing import Literal

from pydantic import Field

from models.cores.data import Model, ShopProblem, Task


class Bar(Model):
    row: str
    start: float
    end: float
    label: str = ""
    """Bars with one label have one colour."""
    style: Literal["planned", "started", "held", "down"] = "planned"


class Band(Model):
    """A shaded span behind all rows, such as a tariff period. `level` is its depth, 0 to 1."""

    start: float
    end: float
    level: float = 0.5
    label: str = ""


class Gantt(Model):
    kind: Literal["gantt"] = "gantt"
    title: str = ""
    rows: list[str]
    bars: list[Bar]
    bands: list[Band] = Field(default_factory=list)
    now: float = 0
    in_time: bool = True
    """Otherwise its axis shows durations."""


class Series(Model):
    label: str
    x: Sequence[float] | Sequence[str]
    y: Sequence[float]
    style: Literal["line", "points", "steps", "bars", "area"] = "line"
    """A Pareto front is `steps`; `area` fills the polygon through the points."""


class Chart(Model):
    kind: Literal["chart"] = "chart"
    title: str = ""
    x_label: str
    y_label: str
    series: list[Series]


Plot = Gantt | Chart


def gantt(problem: ShopProblem, tasks: Iterable[Task], rows: Sequence[str]) -> Gantt:
    started = {(work.job, work.operation) for work in problem.started}
    bars = [
        Bar(row=down.machine, start=down.start, end=down.end, style="down")
        for down in problem.downtimes
    ]
    bars += [
        Bar(
            row=machine,
            start=task.start,
            end=task.end,
            label=task.job,
            style="started" if (task.job, task.operation) in started else "planned",
        )
        for task in tasks
        for machine in task.machines
    ]
    all_rows = dict.fromkeys([*rows, *(bar.row for bar in bars)])
    return Gantt(rows=list(all_rows), bars=bars, now=problem.now)


def pareto(
    front: Iterable[tuple[float, float]], chosen: tuple[float, float], x_label: str, y_label: str
) -> Chart:
    points = sorted(front)
    series = [
        Series(label="front", x=[x for x, _ in points], y=[y for _, y in points], style="steps"),
        Series(label="chosen", x=[chosen[0]], y=[chosen[1]], style="points"),
    ]
    return Chart(title="Pareto front", x_label=x_label, y_label=y_label, series=series)
