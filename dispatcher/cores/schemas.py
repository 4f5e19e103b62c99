"""JSON Schemas of a core's messages."""

from functools import reduce
from operator import or_
from typing import Annotated, Any

from pydantic import Field, TypeAdapter

from models.cores.registry import load_core


def core_schemas(name: str) -> dict[str, dict[str, Any]]:
    """The schemas of `problem`, `event` and `result`."""
    core = load_core(name)
    event: Any = Annotated[reduce(or_, core.event_types), Field(discriminator="type")]
    return {
        "problem": core.problem_type.model_json_schema(),
        "event": TypeAdapter(event).json_schema(),
        "result": core.result_type.model_json_schema(mode="serialization"),
    }
