"""A core's result as one table, for a spreadsheet."""

import csv
import io
from typing import Any

from dispatcher.cores.clock import Clock
from infrastructure.area.reading.cells import format_number
from infrastructure.area.reading.tables import guard
from models.cores.data import Result

Rows = list[dict[str, Any]]

TABLES = {
    "tasks": ("job", "operation", "machine", "start", "end"),
    "flows": ("origin", "destination", "amount"),
    "tree": ("id", "layer", "parent", "incidents", "loss", "main_driver"),
    "times": ("event", "cycle", "time", "delay"),
}
"""A result's main table is the first of these that it has."""


def result_csv(result: Result, clock: Clock | None) -> str:
    columns, rows = _main_table(result.model_dump(mode="json"))
    if any(row.get("also") for row in rows):
        columns = (*columns, "also")
    if clock and "start" in columns:
        columns = (*columns, "start_time", "end_time")
        rows = with_clock_times(rows, clock, with_date=True)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([columns, *([_cell(row.get(key)) for key in columns] for row in rows)])
    return text.getvalue()


def with_clock_times(rows: Rows, clock: Clock, with_date: bool = False) -> Rows:
    ends = ("start", "end")
    return [row | {f"{key}_time": clock.text(row[key], with_date) for key in ends} for row in rows]


def _main_table(fields: dict[str, Any]) -> tuple[tuple[str, ...], Rows]:
    if "analysis" in fields and not fields["times"]:
        return ("options", "deadlock", "cycle_time"), fields["analysis"]["modes"]
    if "layers" in fields and fields["root"] is None:
        layers = [{"layer": depth} | layer for depth, layer in enumerate(fields["layers"])]
        return ("layer", "entropy", "weighted_entropy", "variation"), layers
    name = next(name for name in TABLES if name in fields)
    rows = sorted(fields[name], key=lambda row: row.get("start", row.get("time", 0)))
    return TABLES[name], rows


def _cell(value: Any) -> str:
    match value:
        case None:
            return ""
        case bool():
            return "yes" if value else "no"
        case int() | float():
            return format_number(round(value, 6))
        case dict():
            return guard("; ".join(f"{key}: {item}" for key, item in value.items()))
        case list():
            return guard("; ".join(value))
    return guard(value)
