"""The options by which `replay` and `study` compare strategies."""

import gc
from typing import Annotated

import typer

_PANEL = "Comparing strategies"

Strategies = Annotated[
    str, typer.Option(help="Names with commas between them, or all.", rich_help_panel=_PANEL)
]
Workers = Annotated[
    int | None,
    typer.Option(min=1, max=256, help="Processes. Default: one a core.", rich_help_panel=_PANEL),
]
Cluster = Annotated[
    str | None,
    typer.Option(metavar="URL", help="A Dask scheduler to use instead.", rich_help_panel=_PANEL),
]
Horizon = Annotated[int, typer.Option(min=60, max=86_400, help="Seconds that a plan looks ahead.")]
WorkLimit = Annotated[int, typer.Option(min=0, max=10**12, help="Nodes for each search.")]
Replan = Annotated[int, typer.Option(min=0, max=3600, help="Seconds for which news gathers.")]


def strategies_from(text: str) -> list[str]:
    from dispatcher.planning import STRATEGIES, Settings

    names = STRATEGIES if text == "all" else text.split(",")
    return list(dict.fromkeys(Settings(strategy=name.strip()).strategy for name in names))


def prepare_planning() -> None:
    from dispatcher.cli.compiling import compile_engine

    compile_engine()
    # A plan makes tens of thousands of objects and hardly a cycle, and what is loaded by now stays.
    gc.freeze()
    gc.set_threshold(50_000)
