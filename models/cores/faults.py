"""Says in plain words what is wrong with a problem or an event, and where."""

import json
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from models.cores.names import Names
from models.errors import InputError

M = TypeVar("M", bound=BaseModel)

MOST_FAULTS_SHOWN = 5
LONGEST_QUOTE = 40

_SHAPES = {
    "bool": "true or false",
    "int": "a whole number",
    "float": "a number",
    "finite": "a number",
    "string": "text",
    "list": "a list, in [ ]",
    "tuple": "a list, in [ ]",
    "dict": "names with their values, in { }",
    "model": "fields with their values, in { }",
    "datetime": "a date and time with its offset, such as 2026-03-02T22:00:00+01:00",
    "timezone": "a date and time with its offset, such as 2026-03-02T22:00:00+01:00",
}
"""By the first word of pydantic's name for the complaint."""
_LIMITS = {
    "greater_than": "above {gt}",
    "greater_than_equal": "at least {ge}",
    "less_than": "below {lt}",
    "less_than_equal": "at most {le}",
    "literal_error": "{expected}",
    "string_too_short": "a name",
    "string_pattern_mismatch": "a date such as 2026-03-02",
}


class Fault(NamedTuple):
    path: tuple[object, ...]
    text: str
    """It follows the place directly: " is missing", or ": two jobs have one id"."""

    def at(self, place: str) -> str:
        return place + self.text if place else self.text.lstrip(": ")


class FaultsError(InputError):
    """It keeps the faults apart, so that a reader of tables can give their lines."""

    def __init__(self, faults: Sequence[Fault], source: str = "") -> None:
        shown = [fault.at(place_of(fault.path)) for fault in faults[:MOST_FAULTS_SHOWN]]
        if len(faults) > len(shown):
            shown.append(f"and {len(faults) - len(shown)} more")
        super().__init__(f"{source}: " * bool(source) + "; ".join(shown))
        self.faults, self.source = faults, source

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.faults, self.source)


def place_of(path: Iterable[object]) -> str:
    parts = (f"[{part}]" if isinstance(part, int) else f".{part}" for part in path)
    return "".join(parts).removeprefix(".")


def validated(model: type[M], data: object, source: str) -> M:
    """Parse JSON text or plain data."""
    try:
        if isinstance(data, str | bytes):
            return model.model_validate_json(data)
        return model.model_validate(data)
    except ValidationError as error:
        raise FaultsError(list(_faults(error, model)), source) from None


def _faults(error: ValidationError, model: type[BaseModel]) -> Iterator[Fault]:
    """A value that may take several forms draws a complaint for each. They become one."""
    located = [(*_locate(model, each["loc"]), each) for each in error.errors(include_url=False)]
    deeper = {path[:cut] for path, _, _ in located for cut in range(len(path))}
    for (path, fields), group in groupby(located, lambda each: each[:2]):
        complaints: list[Any] = [each for _, _, each in group]
        telling = [each for each in complaints if not each["type"].endswith(("_type", "_parsing"))]
        if telling:
            yield Fault(path, _text(telling[0], fields))
        elif path not in deeper:
            forms = dict.fromkeys(map(_wanted, complaints))
            text = f" is {_quoted(complaints[0]['input'])}, but must be {', or '.join(forms)}"
            yield Fault(path, text if path else f": the whole{text}")


def _locate(model: Any, location: Sequence[Any]) -> tuple[tuple[object, ...], tuple[str, ...]]:
    """The path without pydantic's labels for forms and keys, and the fields beside its end."""
    path = [part for part in location if not _is_label(part, location)]
    for part in path[:-1]:
        if model and part in model.model_fields:
            model = _model_in(model.model_fields[part].annotation)
    return tuple(path), tuple(model.model_fields) if model else ()


def _is_label(part: object, location: Sequence[object]) -> bool:
    if not isinstance(part, str) or part is location[0]:
        return False
    return part in ("bool", "int", "float", "str", "datetime", "[key]") or part.startswith(
        ("constrained-", "function-", "list[", "dict[", "tuple[", "nullable[")
    )


def _model_in(annotation: Any) -> Any:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)


def _text(complaint: Any, fields: Sequence[str]) -> str:
    limits = complaint.get("ctx", {})
    match complaint["type"]:
        case "missing":
            return " is missing"
        case "extra_forbidden":
            return f": {Names('field', fields).absence(str(complaint['loc'][-1]))}"
        case "value_error":
            return f": {limits['error']}"
        case "json_invalid":
            return f": not valid JSON: {limits['error']}"
        case "too_short":
            return " must not be empty"
        case "too_long":
            return f" has {limits['actual_length']} entries, but takes {limits['max_length']}"
    return f" is {_quoted(complaint['input'])}, but must be {_wanted(complaint)}"


def _wanted(complaint: Any) -> str:
    kind = complaint["type"]
    if kind not in _LIMITS:
        return _SHAPES.get(kind.partition("_")[0], "something else")
    limits = {
        key: value.replace("'", '"') if isinstance(value, str) else f"{value:,.15g}"
        for key, value in complaint["ctx"].items()
    }
    return _LIMITS[kind].format(**limits)


def _quoted(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"
    text = json.dumps(value, ensure_ascii=False, default=str, skipkeys=True)
    return text if len(text) <= LONGEST_QUOTE else f"{text[:LONGEST_QUOTE]}…"
