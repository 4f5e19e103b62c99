"""A core's result for people to read."""

from typing import Any

from rich.console import Console
from rich.table import Table

from dispatcher.cores.clock import Clock
from dispatcher.cores.sheet import with_clock_times
from models.cores.data import Result

MOST_ROWS = 40
MOST_CHARACTERS = 300


def print_result(result: Result, clock: Clock | None = None) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    fields = result.model_dump(mode="json", exclude_none=True)
    notes = fields.pop("notes")
    tables = {name: fields.pop(name) for name in list(fields) if _is_table(fields[name])}
    for name, value in fields.items():
        if value not in ([], {}):
            at = f" (at {clock.text(value)})" if clock and name == "makespan" else ""
            console.print(f"{name}: {_text(value)}{at}")
    for name, rows in tables.items():
        if "start" in rows[0]:
            rows.sort(key=lambda row: row["start"])
            rows = with_clock_times(rows, clock) if clock else rows
        columns = list(dict.fromkeys(key for row in rows for key in row if _fits_a_cell(row[key])))
        table = Table(*columns, title=name, title_justify="left", box=None)
        for row in rows[:MOST_ROWS]:
            table.add_row(*(_text(row.get(column, "")) for column in columns))
        console.print("", table)
        if len(rows) > MOST_ROWS:
            console.print(f"and {len(rows) - MOST_ROWS} more; --json prints them all")
    for note in notes:
        console.print(f"\nnote: {note}", soft_wrap=True)


def _is_table(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(row, dict) for row in value)


def _fits_a_cell(value: Any) -> bool:
    """Of lists, only those of names do."""
    return not isinstance(value, list) or any(isinstance(item, str) for item in value)


def _text(value: Any) -> str:
    match value:
        case bool():
            text = "yes" if value else "no"
        case float():
            text = f"{value:.4f}".rstrip("0").rstrip(".")
        case list():
            text = ", ".join(f"({_text(v)})" if isinstance(v, list) else _text(v) for v in value)
        case dict():
            text = "; ".join(f"{key} {_text(item)}" for key, item in value.items())
        case _:
            text = str(value)
    return text if len(text) <= MOST_CHARACTERS else f"{text[:MOST_CHARACTERS]} …"
