"""The options by which `replay` and `study` compare strategies."""

import gc
from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from dispatcher.replay.counterfactual.comparison import Contest

_PANEL = "Comparing strategies"

Horizon = Annotated[int, typer.Option(min=60, max=86_400, help="Seconds that a plan looks ahead.")]
WorkLimit = Annotated[int, typer.Option(min=0, max=10**12, help="Nodes for each search.")]
Replan = Annotated[int, typer.Option(min=0, max=3600, help="Seconds for which news gathers.")]


class SimulatorName(StrEnum):
    BUILT_IN = "built-in"
    SUMO = "sumo"


@dataclass(frozen=True)
class ContestOptions:
    strategies: Annotated[
        str, typer.Option(help="Names with commas between them, or all.", rich_help_panel=_PANEL)
    ] = "all"
    accept_proposals: Annotated[
        bool,
        typer.Option(
            "--accept-proposals",
            help="Also simulate accepting the best proposals.",
            rich_help_panel=_PANEL,
        ),
    ] = False
    simulator: Annotated[
        SimulatorName, typer.Option(help="Whose trains and signals.", rich_help_panel=_PANEL)
    ] = SimulatorName.BUILT_IN
    speed_advice: Annotated[
        bool, typer.Option(help="Whether SUMO's drivers follow it.", rich_help_panel=_PANEL)
    ] = True
    workers: Annotated[
        int | None,
        typer.Option(
            min=1, max=256, help="Processes. Default: one a core.", rich_help_panel=_PANEL
        ),
    ] = None
    cluster: Annotated[
        str | None,
        typer.Option(
            metavar="URL", help="A Dask scheduler to use instead.", rich_help_panel=_PANEL
        ),
    ] = None

    def contest(self, work_limit: int, replan: int) -> "Contest":
        from dispatcher.replay.counterfactual.comparison import Contest

        names = strategies_from(self.strategies, self.simulator, self.accept_proposals)
        simulator, follows = self.simulator.value, self.speed_advice
        return Contest(names, work_limit, replan, self.workers, self.cluster, simulator, follows)


def strategies_from(
    text: str, simulator: SimulatorName = SimulatorName.BUILT_IN, accepts: bool = False
) -> list[str]:
    from dispatcher.planning import STRATEGIES, Settings
    from dispatcher.replay.counterfactual.trial import ACCEPTING, LEFT_ALONE
    from dispatcher.simulation.sumo.programs import require_sumo
    from models.errors import InputError

    is_sumo = simulator is SimulatorName.SUMO
    if is_sumo:
        require_sumo()
    every = (*STRATEGIES, LEFT_ALONE) if is_sumo else STRATEGIES
    names = every if text == "all" else [name.strip() for name in text.split(",")]
    if LEFT_ALONE in names and not is_sumo:
        raise InputError(f'the strategy "{LEFT_ALONE}" needs --simulator sumo')
    names = [*names, Settings.strategy, ACCEPTING] if accepts else names
    checked = (
        name if name in (LEFT_ALONE, ACCEPTING) else Settings(strategy=name).strategy
        for name in names
    )
    return list(dict.fromkeys(checked))


def prepare_planning() -> None:
    from dispatcher.cli.compiling import compile_engine

    compile_engine()
    # A plan makes tens of thousands of objects and hardly a cycle, and what is loaded by now stays.
    gc.freeze()
    gc.set_threshold(50_000)
