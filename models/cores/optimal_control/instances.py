"""The example of Sokolov, Dolgui and Ivanov (2018), and random problems of two sizes."""

import random
from collections.abc import Sequence

from models.cores.optimal_control.problem import ControlProblem, Job, Machine, Operation, Penalty


def rewarded_chains(
    chains: Sequence[Sequence[tuple[int, float, int]]],
    releases: Sequence[int],
    horizon: int,
    interruptible: bool = True,
) -> ControlProblem:
    """One machine. Each operation is (length, reward per step, the time when the reward ends)."""
    jobs = [
        Job(
            id=str(number),
            release=release,
            operations=[
                Operation(
                    id=str(place),
                    volume=length,
                    machines={"machine": 1},
                    interruptible=interruptible,
                    penalties=[Penalty(end=cut_off, per_step=-reward)],
                )
                for place, (length, reward, cut_off) in enumerate(chain, 1)
            ],
        )
        for number, (chain, release) in enumerate(zip(chains, releases, strict=True), 1)
    ]
    return ControlProblem(horizon=horizon, machines=[Machine(id="machine")], jobs=jobs)


def two_chains(interruptible: bool = False) -> ControlProblem:
    chains = [[(2, 15, 6), (2, 10, 9), (2, 10, 11)], [(2, 20, 8), (2, 15, 8), (2, 30, 11)]]
    return rewarded_chains(chains, [0, 1], 14, interruptible)


def small_random(seed: int, interruptible: bool = True) -> ControlProblem:
    """Three jobs of two operations, in the manner of the published example."""
    draw = random.Random(seed)
    lengths = [[draw.randint(1, 3) for _ in range(2)] for _ in range(3)]
    work = sum(map(sum, lengths))
    chains = [[(n, draw.randint(5, 30), draw.randint(2, work)) for n in own] for own in lengths]
    return rewarded_chains(
        chains, [0, draw.randint(0, 2), draw.randint(0, 2)], work + 2, interruptible
    )


def flow_shop(jobs: int, machines: int, seed: int) -> ControlProblem:
    """Three stations of unequal machines, with releases and tight due times."""
    draw = random.Random(seed)
    speeds = {str(machine): draw.choice((1, 1, 2)) for machine in range(machines)}
    stations = [{m: speed for m, speed in speeds.items() if int(m) % 3 == s} for s in range(3)]
    load = 4 * jobs // min(sum(station.values()) for station in stations)
    orders = [
        Job(
            id=str(number),
            release=(release := draw.randrange(load // 2 + 1)),
            due=release + draw.randint(8, 12 + load // 3),
            weight=draw.randint(1, 5),
            operations=[
                Operation(id=str(place), volume=draw.randint(1, 7), machines=dict(station))
                for place, station in enumerate(stations, 1)
            ],
        )
        for number in range(jobs)
    ]
    horizon = 3 * load // 2 + 30
    return ControlProblem(horizon=horizon, machines=[Machine(id=m) for m in speeds], jobs=orders)
