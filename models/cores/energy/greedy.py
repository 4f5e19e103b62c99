"""Greedy insertion by falling power: GIH, GIH2, and GIH-F (the paper's Algorithm 1).

They differ only in which periods they try for a job.
"""

from collections.abc import Callable

import numpy as np

from models.cores.energy.instance import Instance, Ints
from models.cores.energy.timeline import empty_timeline, insert
from models.cores.interface import Options

NO_PERIODS = np.zeros(0, np.int64)
HURRIED_PERIODS = 8


class Inserter:
    def __init__(self, instance: Instance) -> None:
        self.instance, self.line = instance, empty_timeline(instance)
        self.idle, price = self.line.idle, instance.price
        self.off_peak = np.flatnonzero(price == price.min())
        self.on_peak = np.flatnonzero((price == price.max()) & (price > price.min()))
        self.mid_peak = np.flatnonzero((price > price.min()) & (price < price.max()))
        self.cheapest_first = np.argsort(price, kind="stable")
        self.hurried = False

    def run(self, rule: "Callable[[Inserter, int], object]", options: Options) -> Ints | None:
        """The start of each job, or None if one fits nowhere."""
        line, jobs = self.line, np.argsort(-self.instance.power, kind="stable").tolist()
        for job in jobs:
            size, self.hurried = line.size[0], options.expired()
            rule(self, job)
            if line.size[0] == size and not self._try(job, self._open(job)):
                return None
        return line.start[np.argsort(line.sequence)][: len(jobs)]

    def filter_applies(self) -> bool:
        """GIH-F needs off-peak time between on-peak and mid-peak, short jobs, and no windows."""
        instance, last = self.instance, len(self.idle) - 1
        before, after = (
            self.off_peak[self.off_peak > 0] - 1,
            self.off_peak[self.off_peak < last] + 1,
        )
        whole = self.on_peak[(self.on_peak > 0) & (self.on_peak < last)]
        return bool(
            len(set(instance.price)) == 3
            and np.isin(before, self.on_peak).all()
            and np.isin(after, self.mid_peak).all()
            and (instance.duration.max() <= np.diff(instance.bounds)[whole]).all()
            and instance.release.max() == 0
            and instance.deadline.min() == instance.bounds[-1]
        )

    def every_period(self, job: int) -> None:
        """GIH."""
        if self.hurried:
            self.cheaper_periods(job)
        else:
            self._try(job, self._open(job))

    def pruned(self, job: int) -> None:
        """GIH2: Rule 1 takes an off-peak period with room, and Rule 2 skips the on-peak ones."""
        periods, duration = self._open(job), self.line.duration[job]
        if self.hurried or len(self._first_fit(job, self.off_peak)):
            self.cheaper_periods(job)
            return
        others = periods[~np.isin(periods, self.on_peak)]
        skips = len(others) and (self.idle[self.on_peak] >= duration).all()
        self._try(job, others if skips else periods)

    def cheaper_periods(self, job: int) -> None:
        """For any tariff: the cheapest period with room, and the gaps in those cheaper still."""
        price, fit = self.instance.price, self._first_fit(job, self.cheapest_first)
        cheaper = self._open(job)
        if len(fit):
            cheaper = cheaper[price[cheaper] < price[fit[0]]]
        if self.hurried:
            cheaper = self._idlest(cheaper, HURRIED_PERIODS)
        self._try(job, np.concatenate([fit, cheaper]))

    def filtered(self, job: int) -> str:
        """GIH-F. Returns the condition that placed the job."""
        idle, duration = self.idle, self.line.duration[job]
        off_peak = idle[self.off_peak]
        if off_peak.max() >= duration:
            self._try(job, self.off_peak[(off_peak >= duration).argmax(0, keepdims=True)], True)
            return "C1"
        idlest = self.off_peak[off_peak.argmax(0, keepdims=True)]
        period = idlest[0]
        if idle[period] > 0 and duration <= idle[period : period + 2].sum():
            self._try(job, idlest, True)
            return "C2"
        mid_peak = idle[self.mid_peak]
        if mid_peak.max() < duration:
            return self._dearest_layer(job)
        fit = self.mid_peak[(mid_peak >= duration).argmax(0, keepdims=True)]
        if idle[period] == 0:
            self._try(job, fit, True)
            return "C5"
        if period + 2 < len(idle):
            # Comparing the two costs is the paper's inequality 8, and also checks for room.
            self._try(job, np.concatenate([idlest, fit]), True)
            return "C3"
        self._try(job, np.concatenate([self._idlest(self.off_peak, 2), fit]))
        return "C4"

    def _dearest_layer(self, job: int) -> str:
        fit = self.on_peak[self.idle[self.on_peak] >= self.line.duration[job]][:1]
        gaps = [self._idlest(self.off_peak, 2), self._idlest(self.mid_peak, 2)]
        if any(map(len, gaps)):
            self._try(job, np.concatenate([*gaps, fit]))
            return "C6"
        if len(fit):
            self._try(job, fit, True)
            return "C7.1"
        self._try(job, self._open(job))
        return "C7.2"

    def _try(self, job: int, periods: Ints, leftmost: bool = False) -> bool:
        return insert(self.line, job, periods, leftmost) < np.inf or (
            not leftmost and insert(self.line, job, NO_PERIODS, False) < np.inf
        )

    def _open(self, job: int) -> Ints:
        """Cheapest first, so that a tie packs the job to the left of a cheap period."""
        periods: Ints = self.cheapest_first[self._room(job)[self.cheapest_first] > 0]
        return periods

    def _first_fit(self, job: int, periods: Ints) -> Ints:
        fitting: Ints = periods[self._room(job)[periods] >= self.line.duration[job]]
        return fitting[:1]

    def _room(self, job: int) -> Ints:
        """By period, the part of its gap that lies in the job's window."""
        line = self.line
        closes = np.minimum(line.gap_start + self.idle, line.deadline[job])
        return np.asarray(closes - np.maximum(line.gap_start, line.release[job]))

    def _idlest(self, periods: Ints, count: int) -> Ints:
        idle, chosen = self.idle[periods], list[int]()
        while len(chosen) < min(count, len(idle)) and idle[index := idle.argmax()] > 0:
            chosen.append(int(index))
            idle[index] = 0
        return periods[chosen]
