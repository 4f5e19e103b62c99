"""The events that cores share. A core may add its own subclasses of `Event`."""

from typing import Any, Literal

from pydantic import AwareDatetime

from models.cores.data import Model, Name, Time


class Event(Model):
    """A subclass narrows `type` to a literal with a default."""

    type: str
    id: Name | None = None
    """Required by the service, which ignores a repeat."""
    time: AwareDatetime | None = None
    """When it happened. Required by the service."""
    at: Time | None = None
    """When it happened, in the problem's own time. It outranks `time`."""
    by: str | None = None
    """The sender's name. Over HTTP the service sets it from the login."""


class NewProblem(Event):
    """Replaces the whole problem."""

    type: Literal["problem"] = "problem"
    problem: dict[str, Any]
    method: Name | None = None
    """The method by which the service plans from now on; by default the core's own default."""


class ProblemChanged(Event):
    """Merges `changes` into the problem: objects key by key, and null removes a key."""

    type: Literal["problem_changed"] = "problem_changed"
    changes: dict[str, Any]


class Tick(Event):
    """Time passes."""

    type: Literal["tick"] = "tick"


class JobAdded(Event):
    type: Literal["job_added"] = "job_added"
    job: dict[str, Any]


class JobChanged(Event):
    """Merges `changes` into the job."""

    type: Literal["job_changed"] = "job_changed"
    job: Name
    changes: dict[str, Any]


class JobCancelled(Event):
    """The job leaves the problem, and frees any machine that it is on."""

    type: Literal["job_cancelled"] = "job_cancelled"
    job: Name


class JobStarted(Event):
    """An operation began: by default the job's next. Name the machine where there is a choice."""

    type: Literal["job_started"] = "job_started"
    job: Name
    operation: Name | None = None
    machine: Name | None = None


class JobFinished(Event):
    """An operation ended: by default all of the job's."""

    type: Literal["job_finished"] = "job_finished"
    job: Name
    operation: Name | None = None
    machine: Name | None = None


class MachineDown(Event):
    """Without `until`, it is taken to be down for an hour more until it is reported up."""

    type: Literal["machine_down"] = "machine_down"
    machine: Name
    until: Time | AwareDatetime | None = None


class MachineUp(Event):
    type: Literal["machine_up"] = "machine_up"
    machine: Name


COMMON_EVENTS: tuple[type[Event], ...] = (NewProblem, ProblemChanged, Tick)
SHOP_EVENTS: tuple[type[Event], ...] = (
    *COMMON_EVENTS,
    JobAdded,
    JobChanged,
    JobCancelled,
    JobStarted,
    JobFinished,
    MachineDown,
    MachineUp,
)


def merged(original: Any, changes: Any) -> Any:
    """JSON Merge Patch (RFC 7396)."""
    if not isinstance(changes, dict):
        return changes
    result = dict(original) if isinstance(original, dict) else {}
    for key, value in changes.items():
        if value is None:
            result.pop(key, None)
        else:
            result[key] = merged(result.get(key), value)
    return result
