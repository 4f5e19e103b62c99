"""The messages that the service sends about itself and its work, apart from plans."""

from collections.abc import Mapping
from typing import Any, Literal

import orjson
from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from infrastructure.plan import Change, Plan
from infrastructure.plan.model import Action, Alarm, Proposal


class Notice(BaseModel):
    model_config = ConfigDict(defer_build=True)

    def encode(self) -> bytes:
        return self.model_dump_json(exclude_defaults=True).encode()


class Status(Notice):
    """Whether the service can be relied on."""

    state: Literal["online", "degraded", "offline"]
    faults: dict[str, str] = Field({}, description="While degraded: the cause, by failing part.")
    alarms: list[Alarm] = Field([], description="For senders: events that may have been lost.")


class Rejection(Notice):
    """A refused message, and why."""

    reason: str
    id: str | None = Field(None, description="The event's id, where one could be read.")
    topic: str = Field(description="The MQTT topic or HTTP path on which it came.")
    message: str = Field(description="The start of the message, as text.")
    time: AwareDatetime


class Outcome(Notice):
    """What became of an event."""

    id: str | None = None
    outcome: Literal["accepted", "repeated", "rejected"]
    reason: str | None = None


class Bound(Notice):
    """What the exact solver has shown about one revision of the plan."""

    revision: int
    objective: int = Field(description="The TFD+3 of that revision.")
    bound: int = Field(description="No plan for the same state has a lower TFD+3.")
    gap: float = Field(description="(objective - bound) / objective, or 0.")
    optimal: bool
    solver: str
    seconds: float


class Actions(Notice):
    """The fields of the latest plan that say what a controller is asked to do."""

    actions: list[Action]
    proposals: list[Proposal]
    closed_actions: list[Action]
    stale: bool


def actions_json(fields: Mapping[str, bytes]) -> bytes:
    """From a plan's fields as JSON. One that an earlier release stored has none of the lists."""
    return orjson.dumps({n: orjson.Fragment(fields.get(n, b"[]")) for n in Actions.model_fields})


class PatchOperation(Notice):
    """One step of a JSON Patch (RFC 6902)."""

    op: Literal["add", "remove", "replace"]
    path: str
    value: Any = None


class PlanDelta(Notice):
    """What has changed in the plan."""

    format: Literal[1]
    base: int | None = Field(
        description="The revision that the patch applies to. If null, take the whole plan."
    )
    revision: int = Field(description="The revision that it gives.")
    patch: list[PatchOperation]


class WhatIfAnswer(Notice):
    """The plan that some events would lead to, and how it differs from the present one."""

    plan: Plan
    objective: int
    objective_before: int | None
    changes: list[Change]
    delays: dict[str, tuple[int | None, int | None]] = Field(
        description="By train: its final delay before and after, where they differ."
    )


class Vitals(Notice):
    """How fresh the service's picture is. Ages are seconds on the wall clock."""

    area: str
    ready: bool
    faults: dict[str, str]
    alarms: list[Alarm] = []
    clock: Literal["wall", "events"]
    broker_connected: bool
    events_applied: int
    revision: int | None
    plan_stale: bool
    plan_age: float | None
    feed_age: float | None = Field(
        description="Since the feed's last report, forecast or tick. No other event counts."
    )
    verification: Bound | None
