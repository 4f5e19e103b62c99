"""Whether every train finishes on random railways, for each way in which a feed can report them."""

import argparse
from typing import get_args

from benchmarks.figures import show
from dispatcher.simulation import Reporting
from tests.dispatcher.planning.test_closed_loop import drive
from tests.dispatcher.simulation.test_closed_loop import check_random_day

DAYS = {"a line, with a controller's orders": drive, "a branching network": check_random_day}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--short", action="store_true", help="two seeds")
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--reporting", nargs="+", choices=get_args(Reporting))
    chosen = parser.parse_args()
    seeds = range(chosen.first, chosen.first + (2 if chosen.short else chosen.seeds))
    for reporting in chosen.reporting or get_args(Reporting):
        for name, day in DAYS.items():
            failed = []
            for seed in seeds:
                try:
                    day(seed, reporting)
                except AssertionError as error:
                    failed.append(f"{seed} ({error})")
            passed = f"{len(seeds) - len(failed)} of {len(seeds)}"
            show(f"{reporting}, {name}: no jam and no false alarm", passed, "all")
            if failed:
                print("  seeds", ", ".join(failed))


if __name__ == "__main__":
    main()
