"""JSON Schemas and the AsyncAPI document, generated from the models that the service uses."""

from typing import Any, NamedTuple

from pydantic import TypeAdapter
from pydantic.json_schema import JsonSchemaMode

from dispatcher.service.notices import (
    Actions,
    Bound,
    Outcome,
    PlanDelta,
    Rejection,
    Status,
    Vitals,
    WhatIfAnswer,
)
from events.schemas import EVENT_ADAPTER
from infrastructure.plan import Plan, TrainPlan

VERSION = "1"
_DIALECT = "https://json-schema.org/draft/2020-12/schema"
_COMPONENT = "#/components/schemas/{model}"
# Unlike "serialization", this mode does not require the fields that have a default.
_MODE: JsonSchemaMode = "validation"
_MESSAGES: dict[str, Any] = {
    "plan": Plan,
    "delta": PlanDelta,
    "actions": Actions,
    "train": TrainPlan,
    "rejected": Rejection,
    "status": Status,
    "verification": Bound,
}
_PARAMETERS = {
    "area": "The network's name. In any parameter, / + # % $ are percent-encoded.",
    "source": "Free, as is the number of levels. It lets an ACL tell senders apart.",
    "date": "The train's date, as YYYY-MM-DD.",
    "train": "The train's name.",
    "part": "A number, from 1.",
    "client": "The service's client id.",
    "core": "The core's name. `dispatcher core NAME --schema` prints its own schemas.",
}


class _Channel(NamedTuple):
    name: str
    address: str
    schema: str | None
    summary: str
    action: str = "send"
    retained: bool = True


_CHANNELS = (
    _Channel("events", "events/{source}", "Event", "One event.", "receive", retained=False),
    _Channel("plan", "plan", "Plan", "The revised timetable."),
    _Channel("delta", "delta", "PlanDelta", "What has changed in the plan; empty if too large."),
    _Channel("actions", "actions", "Actions", "What a controller is asked to do."),
    _Channel("train", "trains/{date}/{train}", "TrainPlan", "One train; empty once it is gone."),
    _Channel("index", "index", None, "A plan too large for one packet, less its trains."),
    _Channel("indexPart", "index/{part}", None, "Part of what the index has no room for."),
    _Channel("probe", "probe/{client}", None, "Sent by the service to itself, to notice losses."),
    _Channel("rejected", "rejected", "Rejection", "A refused message.", retained=False),
    _Channel("status", "status", "Status", "The service's state; offline is its last will."),
    _Channel("verification", "verification", "Bound", "The exact solver's latest bound."),
    _Channel("coreEvents", "cores/{core}/events", None, "A core's event.", "receive", False),
    _Channel("corePlan", "cores/{core}/plan", None, "A core's schedule or analysis."),
)


def json_schemas() -> dict[str, dict[str, Any]]:
    """A schema that stands alone for each kind of MQTT message."""
    adapters = {"event": EVENT_ADAPTER} | {n: TypeAdapter(model) for n, model in _MESSAGES.items()}
    return {n: {"$schema": _DIALECT} | a.json_schema(mode=_MODE) for n, a in adapters.items()}


def component_schemas() -> dict[str, Any]:
    """Every schema of MQTT and HTTP by its model's name, as OpenAPI and AsyncAPI share them."""
    models = (*_MESSAGES.values(), Outcome, Vitals, WhatIfAnswer)
    adapters = {"Event": EVENT_ADAPTER} | {model.__name__: TypeAdapter(model) for model in models}
    roots, shared = TypeAdapter.json_schemas(
        [(name, _MODE, adapter) for name, adapter in adapters.items()], ref_template=_COMPONENT
    )
    # The two standards spell `discriminator` differently, and `oneOf` says as much.
    return {**shared["$defs"], "Event": {"oneOf": roots["Event", _MODE]["oneOf"]}}


def asyncapi_document() -> dict[str, Any]:
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "rail-dispatcher", "version": VERSION},
        "defaultContentType": "application/json",
        "channels": {channel.name: _describe_channel(channel) for channel in _CHANNELS},
        "operations": {channel.name: _describe_operation(channel) for channel in _CHANNELS},
        "components": {"schemas": component_schemas()},
    }


def _describe_channel(channel: _Channel) -> dict[str, Any]:
    address = "rail/{area}/" + channel.address
    payload = {"type": "object"}
    if channel.schema:
        payload = {"$ref": _COMPONENT.format(model=channel.schema)}
    return {
        "address": address,
        "description": channel.summary,
        "parameters": {
            name: {"description": text}
            for name, text in _PARAMETERS.items()
            if f"{{{name}}}" in address
        },
        "messages": {channel.name: {"payload": payload}},
    }


def _describe_operation(channel: _Channel) -> dict[str, Any]:
    return {
        "action": channel.action,
        "channel": {"$ref": f"#/channels/{channel.name}"},
        "bindings": {"mqtt": {"qos": 1, "retain": channel.retained}},
    }
