"""Finds the fields of a source's JSON records that no model reads, so that they can be counted."""

from collections import Counter
from collections.abc import Mapping
from functools import cache
from typing import Any

from pydantic import BaseModel

from infrastructure.area.reading.faults import quoted

_MOST_NAMED = 40


def unused_fields(record: Mapping[str, Any], model: type[BaseModel]) -> list[str]:
    """Those that hold something."""
    read = _names(model)
    return [key for key, value in record.items() if key not in read and value not in (None, "", [])]


def unused_note(counts: Counter[str]) -> list[str]:
    """For an import's account."""
    named = [f"{quoted(name)[1:-1]} {count}" for name, count in counts.most_common(_MOST_NAMED)]
    return [f"Fields not used, and how often each is given: {', '.join(named)}."] if named else []


@cache
def _names(model: type[BaseModel]) -> frozenset[str]:
    return frozenset(info.alias or name for name, info in model.model_fields.items())
