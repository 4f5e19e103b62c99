"""Ranks the six workflow strategies on generated Montage- and LIGO-shaped workflows.

The paper's own workflows are not published, so only its ranking can be compared.
"""

import argparse
import random
from statistics import fmean

from models.cores.workflow.comparison import CRITERIA, profile, ranking
from models.cores.workflow.core import CORE
from models.cores.workflow.strategies import STRATEGIES

CLUSTERS = [(5, "all-to-all"), (2, "two-way-ring"), (5, "two-way-ring")]
PAPERS_RANKING = "pheft, oheft, pess, opti, bc, rand"


class Graph:
    def __init__(self, dice: random.Random) -> None:
        self.dice, self.tasks = dice, {}

    def add(self, mean_duration: float, after=()) -> int:
        self.tasks[len(self.tasks)] = {
            "duration": round(mean_duration * self.dice.uniform(0.5, 1.5), 1),
            "after": {before: round(self.dice.uniform(0.1, 1), 2) for before in after},
        }
        return len(self.tasks) - 1


def montage(dice: random.Random) -> dict:
    """Project each image, fit neighbours' differences, correct the backgrounds, and add up."""
    graph = Graph(dice)
    images = [graph.add(14) for _ in range(dice.randint(6, 30))]
    fits = [graph.add(10, (a, b)) for a in images for b in images[a + 1 : a + 3]]
    model = graph.add(8, [graph.add(5, fits)])
    last = graph.add(8, [graph.add(11, (image, model)) for image in images])
    for duration in (12, 6, 2):
        last = graph.add(duration, [last])
    return graph.tasks


def ligo(dice: random.Random) -> dict:
    """Groups of parallel searches, each twice joined by a test for coincidence."""
    graph = Graph(dice)
    for _ in range(dice.randint(2, 5)):
        width = range(dice.randint(3, 9))
        joined = graph.add(5, [graph.add(450, [graph.add(18)]) for _ in width])
        graph.add(5, [graph.add(450, [graph.add(5, [joined])]) for _ in width])
    return graph.tasks


def problems(family, count: int):
    for seed in range(count):
        jobs = [{"id": family.__name__, "tasks": family(random.Random(seed))}]
        for size, topology in CLUSTERS:
            modules = [
                {"processors": [f"{m}.{p}" for p in range(4)], "topology": topology}
                for m in range(size)
            ]
            yield CORE.validate({"modules": modules, "jobs": jobs})


def report(title: str, cases: list) -> None:
    print(f"{title}, {len(cases)} cases: rank, degradation (mean; {', '.join(CRITERIA)})")
    standings = ranking(cases)
    profiles = {factor: profile(cases, "makespan", factor) for factor in (1.02, 1.1, 1.2)}
    for s in standings:
        within = ", ".join(f"{f}: {shares[s.strategy]:.0%}" for f, shares in profiles.items())
        print(
            f"  {s.rank} {s.strategy:6}{s.degradation:7.3f};{s.makespan:7.3f}{s.wait:8.3f}"
            f"{s.slowdown:7.3f}   makespan within {within}"
        )
    print(f"  {', '.join(s.strategy for s in standings)} (paper: {PAPERS_RANKING})")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--short", action="store_true")
    short = parser.parse_args().short
    everything = []
    for family, count in ((montage, 220), (ligo, 98)):
        drawn = list(problems(family, 2 if short else count))
        cases = [{name: CORE.solve(p, name).metrics for name in STRATEGIES} for p in drawn]
        report(family.__name__, cases)
        everything += cases
        seconds = 0.1 if short else 1
        gains = [
            1 - CORE.solve(problem, time_limit=seconds).objective / case["pheft"].makespan
            for problem, case in zip(drawn[:12], cases, strict=False)
        ]
        print(
            f"  the default at {seconds} s is {fmean(gains):.1%} below pheft ({len(gains)} cases)"
        )
    report("all", everything)


if __name__ == "__main__":
    main()
