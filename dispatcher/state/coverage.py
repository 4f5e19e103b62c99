"""Learns which reports the feed sends, so that silence is read correctly.

One feed reports every block, another only arrivals at stops. A train that has not reported its
departure is still at the station in the first, and may be long gone in the second.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from infrastructure.traffic import Run

# A verdict changes after this many reports that go against it.
PLACE_MEMORY = 3
KIND_MEMORY = 8
EXPECTED_AT_FIRST = frozenset({"arrival stop", "arrival pass", "departure stop", "departure pass"})

Point = tuple[str, str, int]
"""A kind of report, a section and a block. With no section, it stands for the whole area."""


@dataclass(frozen=True, slots=True)
class Coverage:
    scores: Mapping[Point, int] = field(default_factory=dict)
    """Reports that came, less those that did not."""
    verdicts: Mapping[Point, bool] = field(default_factory=dict)
    """The signs of the scores. It changes seldom, so its identity can key a cache."""

    @classmethod
    def of(cls, scores: Mapping[Point, int]) -> "Coverage":
        return cls(scores, {point: score >= 0 for point, score in scores.items()})

    def expects(self, run: Run, step: int) -> bool:
        point = kind, section, _ = _point(run, step)
        leaves_area = kind == "arrival pass" and step == len(run.steps) - 1
        return self._expects(point) and not (leaves_area and self._is_unwatched(section))

    def after(self, run: Run, missed: range, reported: int) -> "Coverage":
        """Having seen a train at one step, and not at those before it."""
        changes: dict[Point, int] = {}
        for step in (*missed, reported):
            place = _point(run, step)
            for point, memory in ((place, PLACE_MEMORY), ((place[0], "", 0), KIND_MEMORY)):
                old = changes.get(point, self.scores.get(point))
                score = (1 if self._expects(point) else -1) if old is None else old
                score = max(-memory, min(memory, score + (1 if step == reported else -1)))
                if score != old:
                    changes[point] = score
        if not changes:
            return self
        turned = {p: s >= 0 for p, s in changes.items() if self.verdicts.get(p) != (s >= 0)}
        verdicts = {**self.verdicts, **turned} if turned else self.verdicts
        return Coverage({**self.scores, **changes}, verdicts)

    def _is_unwatched(self, station: str) -> bool:
        """No later report can show that a train's last was missed, so go by the other trains."""
        manners = "stop", "pass", "unlisted"
        verdicts = {self.verdicts.get((f"arrival {manner}", station, 0)) for manner in manners}
        return False in verdicts and True not in verdicts

    def _expects(self, point: Point) -> bool:
        verdict = self.verdicts.get(point)
        if verdict is None:
            return self.verdicts.get((point[0], "", 0), point[0] in EXPECTED_AT_FIRST)
        return verdict


def _point(run: Run, index: int) -> Point:
    step = run.steps[index]
    if index == 0:
        return "entry", step.section, 0
    if step.block is None:
        kind, call = "arrival", run.calls[step.call]
    elif run.steps[index - 1].block is None:
        kind, call = "departure", run.calls[step.call - 1]
    else:
        return "block", step.section, step.block
    manner = "stop" if call.stop else "pass" if call.listed else "unlisted"
    return f"{kind} {manner}", call.station, 0
