"""Collects what is wrong with an area's files, so that all of it can be mended in one go."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from pydantic import BaseModel, ValidationError

from infrastructure.area.suggestions import did_you_mean
from models.errors import InputError

MAX_FAULTS = 200


@dataclass(frozen=True)
class Fault:
    path: Path | None
    """None where the message names its own place."""
    line: int | None
    message: str

    def __str__(self) -> str:
        place = self.path if self.line is None else f"{self.path}, line {self.line}"
        return f"{place}: {self.message}" if place else self.message


@dataclass
class Faults:
    """`errors` make the area unusable. `warnings` are things that its author may not intend."""

    errors: list[Fault] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)

    @property
    def full(self) -> bool:
        return len(self.errors) >= MAX_FAULTS

    def error(self, path: Path, line: int | None, message: str) -> None:
        self._add(Fault(path, line, message))

    def extend(self, other: "Faults") -> None:
        self.warnings += other.warnings[: MAX_FAULTS - len(self.warnings)]
        for fault in other.errors:
            self._add(fault)

    def warn(self, path: Path, line: int | None, message: str) -> None:
        if len(self.warnings) < MAX_FAULTS:
            self.warnings.append(Fault(path, line, message))

    def raise_errors(self) -> None:
        if self.errors:
            raise InputError(self._listing())

    def _add(self, error: Fault) -> None:
        self.errors.append(error)
        if self.full:
            raise InputError(f"{self._listing()}\nStopped after {MAX_FAULTS} faults.")

    def _listing(self) -> str:
        ordered = sorted(self.errors, key=lambda fault: (str(fault.path or ""), fault.line or 0))
        heading = [f"{len(ordered)} faults"] if len(ordered) > 1 else []
        return "\n".join([*heading, *map(str, ordered)])


def quoted(value: object, longest: int = 60) -> str:
    """A value for a message: short, and with nothing in it that a terminal would act on."""
    text = "a table or list" if isinstance(value, dict | list) else str(value)
    shown = "".join(c if c.isprintable() else repr(c)[1:-1] for c in text[:longest])
    return f'"{shown}{"…" if len(text) > longest else ""}"'


def explain(
    error: ValidationError, model: type[BaseModel], forms: Mapping[str, str] | None = None
) -> Iterator[tuple[str, str]]:
    """Each of pydantic's complaints in plain words, after the key that it is about.

    `forms` says what the keys that hold lists of numbers must be.
    """
    keys = [info.alias or name for name, info in model.model_fields.items()]
    for detail in error.errors(include_url=False):
        key = str(detail["loc"][0]) if detail["loc"] else ""
        cause = detail["msg"].removeprefix("Value error, ").removeprefix("Input ")
        is_in_list = len(detail["loc"]) > 1
        if forms and key in forms and (is_in_list or detail["type"] in ("tuple_type", "too_long")):
            if detail["type"].startswith(("greater", "less")):
                where = f"entry {int(detail['loc'][1]) + 1} of {key}"
                yield key, f"{where} has {quoted(detail['input'])}, which {cause}"
            elif detail["type"] == "too_long" and not is_in_list:
                yield key, f"{key} has more than the limit of {detail['ctx']['max_length']} entries"
            else:
                yield key, f"{key} must be {forms[key]}"
        elif detail["type"] == "missing":
            yield key, f"{key} is missing"
        elif detail["type"] == "extra_forbidden":
            yield key, f"{quoted(key)} is not a setting.{did_you_mean(key, {k: k for k in keys})}"
        elif detail["type"] == "tuple_type":
            yield key, f'{key} must be a list of names, such as ["1", "2"]'
        elif detail["type"] == "dict_type":
            yield key, f'{key} must be a table by track, such as {{ "1" = … }}'
        elif detail["type"] == "too_short":
            yield key, f"{key} needs at least one valid entry"
        elif detail["type"] == "too_long":
            yield key, f"{key} has more than the limit of {detail['ctx']['max_length']} entries"
        elif detail["type"] == "value_error":
            yield key, f"{key}: {cause}" if key else cause
        else:
            yield key, f"{key} is {quoted(detail['input'])}, but {cause[0].lower()}{cause[1:]}"
