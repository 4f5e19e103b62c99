"""The answer to hypothetical events."""

from dataclasses import dataclass

from infrastructure.plan import Change, Plan


@dataclass(frozen=True)
class WhatIf:
    plan: Plan
    changes: tuple[Change, ...]
    """Against the plan in force."""
    objective_before: int | None
    delays: dict[str, tuple[int | None, int | None]]
    """Per train whose final delay differs: before and after. None where it is not in the plan."""


def delay_differences(before: Plan | None, after: Plan) -> dict[str, tuple[int | None, int | None]]:
    old = {train.key: train.delay for train in before.trains} if before else {}
    new = {train.key: train.delay for train in after.trains}
    return {
        key[1]: (old.get(key), new.get(key))
        for key in old | new
        if old.get(key) != new.get(key) and (key in old or new[key])
    }
