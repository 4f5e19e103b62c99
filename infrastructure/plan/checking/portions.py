"""No train leaves a coupling or a splitting before the other has come."""

from collections.abc import Iterator, Mapping

from infrastructure.plan.model import Movement, TrainPlan
from infrastructure.traffic import RunKey, Situation
from infrastructure.traffic.portions import still_coupled

Together = frozenset[tuple[str, str, str]]
"""Two trains, either way round, and the station where they may stand on one track."""


def standing_together(situation: Situation) -> Together:
    """A portion and its main train, under any name that the main train's set has there."""
    found: set[tuple[str, str, str]] = set()
    for coupled, _, _ in still_coupled(situation.trains):
        formed = situation.trains[coupled.main].forms
        formers = (key for key, train in situation.trains.items() if train.forms == coupled.main)
        for main in (coupled.main, *formers, *([formed] if formed else ())):
            names = coupled.portion.train, main.train
            found |= {(*names, coupled.station), (*names[::-1], coupled.station)}
    return frozenset(found)


def portion_faults(
    trains: Mapping[RunKey, TrainPlan], situation: Situation
) -> Iterator[tuple[str, tuple[RunKey, ...]]]:
    def stay(key: RunKey, step: int) -> Movement | None:
        moves = trains[key].movements[step - situation.trains[key].first :] if key in trains else ()
        return moves[0] if moves else None

    for coupled, own, theirs in still_coupled(situation.trains):
        ends = (coupled.portion, own), (coupled.main, theirs)
        (comes, step), (goes, its_step) = ends if coupled.joins else ends[::-1]
        arrival, departure, state = stay(comes, step), stay(goes, its_step), situation.trains[comes]
        if departure is None or departure.leave is None or departure.leave <= situation.now:
            continue
        if arrival is None and state.left is not None:
            continue
        if arrival is None or departure.leave < arrival.enter + coupled.seconds:
            what = "its portion" if coupled.joins else "the set of"
            yield (
                f"{goes.train} leaves {coupled.station} without {what} {comes.train}",
                (goes, comes),
            )
