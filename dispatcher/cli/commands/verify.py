"""`dispatcher verify`: is this solution or plan feasible, and how far from the optimum?"""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

INFEASIBLE = 1

Problem = Annotated[
    str,
    typer.Argument(metavar="PROBLEM", help="A DISPLIB file, an area's folder or a built-in area."),
]
Solution = Annotated[
    Path, typer.Argument(metavar="SOLUTION", help="A DISPLIB solution, or the area's plan.")
]
Events = Annotated[
    Path | None, typer.Option(help="The events behind the plan. Default: AREA/events.jsonl.")
]


class Solver(StrEnum):
    GUROBI = "gurobi"
    HIGHS = "highs"


def register(app: typer.Typer) -> None:
    app.command()(verify)


def verify(
    problem: Problem,
    solution: Solution,
    solver: Annotated[
        Solver | None,
        typer.Option(help="Default: Gurobi where its licence admits the model, else HiGHS."),
    ] = None,
    time_limit: Annotated[float, typer.Option(min=0, help="Seconds for the MIP.")] = 60,
    events: Events = None,
    output: Annotated[Path | None, typer.Option(help="Write the best solution known.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    full_cost: Annotated[
        bool, typer.Option("--full-cost", help="For a plan: bound its cost with prices, not TFD+3.")
    ] = False,
) -> None:
    """Check a solution or plan, and prove how good it is with an exact MIP.

    Exits with 1 if it is infeasible.
    """
    import orjson

    from dispatcher.verification import report

    result = report.verify(
        problem,
        solution,
        events=events,
        solver=solver,
        time_limit=time_limit,
        output=output,
        full_cost=full_cost,
        on_bound=_show_progress if sys.stderr.isatty() else None,
    )
    if sys.stderr.isatty():
        print("\r\033[K", end="", file=sys.stderr, flush=True)
    print(orjson.dumps(result).decode() if as_json else result.text())
    if not result.feasible:
        raise typer.Exit(INFEASIBLE)


def _show_progress(bound: int, objective: int) -> None:
    print(f"\rbound {bound} of {objective}", end="", file=sys.stderr, flush=True)
