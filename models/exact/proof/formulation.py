"""The MIP of Gholami and Törnquist Krasemann (Algorithms 11, 55, 2018, Appendix A) for one group.

    x[s]     the start of stage s, which is also the end of s - 1        (A2)
    q[s][u]  whether stage s takes its option u                          (A17)
    y[w]     whether way w is taken: the paper's γ and λ, and their like (A16)

Variables are made only where a row needs them. Between two stages that have one, the chain is
contracted to a single row.
"""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

from models.engine.problem import Cost
from models.exact.mip import Linear, Model, Solution, total
from models.exact.proof.disjunctions import Disjunction, Order, Way
from models.exact.proof.relaxation import Decisions, Group
from models.exact.proof.stages import Stages
from models.exact.proof.timeline import Timeline
from models.exact.proof.windows import latest_starts

NEVER_TAKEN = Linear()
ALWAYS_TAKEN = Linear(constant=1)

TIE_BREAK = 0.3
"""The most that straying from the incumbent adds to the objective; true costs are whole numbers.

Among equal optima, those near the incumbent have the fewest new conflicts.
"""


class Formulation:
    def __init__(
        self, stages: Stages, group: Group, incumbent: Timeline | None, most_cost: int | None
    ) -> None:
        self.stages, self.group, self.incumbent = stages, group, incumbent
        self.earliest = stages.earliest
        self.latest = latest_starts(stages, group, most_cost)
        self.model = Model()
        self.x: dict[int, Linear] = {}
        self.q: dict[int, list[Linear]] = {}
        self.y: dict[Way, Linear] = {}
        self.costs: list[Linear] = []
        if any(self.earliest[stage] > latest for stage, latest in self.latest.items()):
            self.model.add(NEVER_TAKEN >= 1)
            return

        self._pick_one_option_along_a_route()
        for stage in self.latest:
            self._keep_the_options_times(stage)
            self._pay_for_delay(stage)
        for disjunction in group.disjunctions:
            self._take_a_way_where_options_clash(disjunction)
        self._rule_out_deadlocks()
        self._run_no_faster_than_the_minimum()
        self.cost = total(self.costs)
        self.model.minimise(self.cost + self._distance_from_the_incumbent())

    def decisions(self, solution: Solution) -> Decisions:
        picks = {
            stage: max(range(len(options)), key=lambda u: solution.value(options[u]))
            for stage, options in self.q.items()
        }
        ways = [
            way
            for disjunction in self.group.disjunctions
            if disjunction.binds(picks)
            for way in disjunction.ways
            if solution.chosen(self.y[way])
        ]
        return Decisions(round(solution.value(self.cost)), picks, ways)

    def _start(self, stage: int) -> Linear:
        """A3, A4 and A6 are bounds. Counting from the earliest start keeps the numbers small."""
        if stage not in self.x:
            room = self.latest[stage] - self.earliest[stage]
            self.x[stage] = self.earliest[stage] + (
                self.model.continuous(0, room) if room else Linear()
            )
        return self.x[stage]

    def _picked(self, stage: int, options: Iterable[int]) -> Linear:
        options = list(options)
        if len(options) == len(self.stages.options[stage]):
            return ALWAYS_TAKEN
        return total(self.q[stage][u] for u in options)

    def _one_of(self, count: int, start: int | None) -> list[Linear]:
        """Binaries that add up to 1."""
        free = [
            self.model.binary(start=None if start is None else u == start) for u in range(count - 1)
        ]
        last = 1 - total(free)
        if count > 2:
            self.model.add(last >= 0)
        return [*free, last]

    def _pick_one_option_along_a_route(self) -> None:
        """A8, where an option may also rule out some of the later ones."""
        named = {stage for disjunction in self.group.disjunctions for stage in disjunction.stages}
        for job in self.group.jobs:
            choosing = [s for s in self.stages.of_job[job] if s in named or self.stages.uneven[s]]
            for stage in choosing:
                start = self.incumbent.picks[stage] if self.incumbent else None
                self.q[stage] = self._one_of(len(self.stages.options[stage]), start)
            for stage, later in pairwise(choosing):
                onward = self._reachable(stage, later)
                back = [
                    frozenset(u for u, reached in enumerate(onward) if v in reached)
                    for v in range(len(self.q[later]))
                ]
                self._lead_to(stage, later, onward)
                self._lead_to(later, stage, back)

    def _reachable(self, stage: int, later: int) -> list[frozenset[int]]:
        reached = [frozenset([u]) for u in range(len(self.q[stage]))]
        for options in self.stages.options[stage:later]:
            reached = [frozenset(v for u in now for v in options[u].successors) for now in reached]
        return reached

    def _lead_to(self, stage: int, other: int, allowed: list[frozenset[int]]) -> None:
        for targets in dict.fromkeys(allowed):
            if len(targets) < len(self.q[other]):
                sources = (u for u, own in enumerate(allowed) if own <= targets)
                self.model.add(self._picked(stage, sources) <= self._picked(other, targets))

    def _keep_the_options_times(self, stage: int) -> None:
        """A5 and A6, where they depend on the option."""
        if not self.stages.uneven[stage]:
            return
        options = list(zip(self.stages.options[stage], self.q[stage], strict=True))
        earliest, latest = self.earliest[stage], self.latest[stage]
        if any(option.duration > self.stages.least_duration[stage] for option, _ in options):
            duration = total(option.duration * q for option, q in options)
            self.model.add(self._start(stage + 1) >= self._start(stage) + duration)
        if any(option.earliest > earliest for option, _ in options):
            wait = total((min(o.earliest, latest + 1) - earliest) * q for o, q in options)
            self.model.add(self._start(stage) >= earliest + wait)
        if any(option.start_ub < latest for option, _ in options):
            haste = total(max(latest - max(o.start_ub, earliest - 1), 0) * q for o, q in options)
            self.model.add(self._start(stage) <= latest - haste)

    def _pay_for_delay(self, stage: int) -> None:
        """A1 and A7, with the engine's steps."""
        payers: dict[tuple[Cost, int], list[int]] = defaultdict(list)
        for u, option in enumerate(self.stages.options[stage]):
            for n, term in enumerate(option.costs):
                payers[term, option.costs[:n].count(term)].append(u)
        for ((threshold, coeff, increment), _), options in payers.items():
            if threshold > self.latest[stage]:
                continue
            pays = self._picked(stage, options)
            if coeff:
                self.costs.append(coeff * self._delay(stage, threshold, pays))
            if increment:
                self.costs.append(increment * self._reaches(stage, threshold, pays))

    def _delay(self, stage: int, threshold: int, pays: Linear) -> Linear:
        certain = max(self.earliest[stage] - threshold, 0)
        z = self.model.continuous(0, self.latest[stage] - threshold - certain)
        self.model.add(z >= self._start(stage) - threshold - certain, unless=1 - pays)
        return certain * pays + z

    def _reaches(self, stage: int, threshold: int, pays: Linear) -> Linear:
        if threshold <= self.earliest[stage]:
            return pays
        start = self.incumbent.times[stage] >= threshold if self.incumbent else None
        late = self.model.binary(start=start)
        self.model.add(self._start(stage) <= threshold - 1, unless=late + 1 - pays)
        return late

    def _take_a_way_where_options_clash(self, disjunction: Disjunction) -> None:
        """A9 and A14."""
        ways = [way for way in disjunction.ways if self._fits_the_windows(way)]
        self.y |= dict.fromkeys(disjunction.ways, NEVER_TAKEN)
        triggers = [
            total(self._picked(stage, options) - 1 for stage, options in trigger.items()) + 1
            for trigger in disjunction.triggers
        ]
        taken = disjunction.way_taken(self.incumbent) if self.incumbent else None
        if ways and not any(trigger.terms for trigger in triggers):
            start = ways.index(taken) if taken is not None and taken in ways else None
            self.y |= zip(ways, self._one_of(len(ways), start), strict=True)
        else:
            for way in ways:
                self.y[way] = self.model.binary(start=way is taken if self.incumbent else None)
            any_way = total(self.y[way] for way in ways)
            for trigger in triggers:
                self.model.add(any_way >= trigger)
            if len(ways) > 1:
                self.model.add(any_way <= 1)
        for way in ways:
            self._keep_to(way)

    def _fits_the_windows(self, way: Way) -> bool:
        return all(self.earliest[a] + gap <= self.latest[b] for a, b, gap in way.orders) and all(
            low <= self.latest[stage] and self.earliest[stage] <= high
            for stage, low, high in way.windows
        )

    def _keep_to(self, way: Way) -> None:
        """A10 to A13, for clear times and headways alike; and arcs and closures."""
        y = self.y[way]
        self.costs.append(way.price * y)
        for first, second, gap in way.orders:
            self.model.add(self._start(second) >= self._start(first) + gap, unless=1 - y)
        for stage, low, high in way.windows:
            self.model.add(self._start(stage) >= low, unless=1 - y)
            self.model.add(self._start(stage) <= high, unless=1 - y)
        # A big-M row says little about a fractional y. This one charges its share of the wait.
        if way.orders and y.terms:
            _, second, _ = order = max(way.orders, key=self._least_wait)
            if (wait := self._least_wait(order)) > 0:
                self.model.add(self._start(second) >= self.earliest[second] + wait * y)

    def _least_wait(self, order: Order) -> int:
        return self.earliest[order.first] + order.gap - self.earliest[order.second]

    def _rule_out_deadlocks(self) -> None:
        """Not in the paper, whose rows let trains swap tracks where no clear time parts them."""
        for ways in self.group.deadlocks:
            if all(self.y[way] is not NEVER_TAKEN for way in ways):
                self.model.add(total(self.y[way] for way in ways) <= len(ways) - 1)

    def _run_no_faster_than_the_minimum(self) -> None:
        """A5."""
        for stage, later in pairwise(sorted(self.x)):
            if self.stages.job[stage] == self.stages.job[later]:
                duration = sum(self.stages.least_duration[stage:later])
                self.model.add(self.x[later] >= self.x[stage] + duration)

    def _distance_from_the_incumbent(self) -> Linear:
        changes = [
            1 - Linear({column: 1}) if start else Linear({column: 1})
            for column, start in self.model.starts.items()
        ]
        return total(changes) * (TIE_BREAK / max(len(changes), 1))
