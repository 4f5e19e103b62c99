"""The plan that is published: its model, its JSON, and the checker that it has to pass."""

from infrastructure.plan.files import parse_plan, plan_json, read_plan, train_json
from infrastructure.plan.model import (
    Alarm,
    Cancellation,
    CancelledStop,
    Change,
    Conflict,
    EarlyEnd,
    Expected,
    Held,
    InForce,
    KeptOrder,
    Movement,
    Plan,
    TrainPlan,
    Verification,
    Wait,
)

__all__ = [
    "Alarm",
    "Cancellation",
    "CancelledStop",
    "Change",
    "Conflict",
    "EarlyEnd",
    "Expected",
    "Held",
    "InForce",
    "KeptOrder",
    "Movement",
    "Plan",
    "TrainPlan",
    "Verification",
    "Wait",
    "parse_plan",
    "plan_json",
    "read_plan",
    "train_json",
]
