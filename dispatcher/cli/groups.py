"""Lets several commands share options, which a dataclass declares once."""

import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import wraps
from typing import Any


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """For Typer, each parameter whose type is a dataclass becomes that dataclass's fields."""

    @wraps(command)
    def run(**values: Any) -> None:
        _call(command, values)

    run.__signature__ = inspect.Signature(_flattened(command))  # type: ignore[attr-defined]
    run.__annotations__ = {option.name: option.annotation for option in _flattened(command)}
    return run


def _flattened(target: Callable[..., Any]) -> list[inspect.Parameter]:
    options = []
    for parameter in inspect.signature(target).parameters.values():
        if _is_group(parameter):
            options += _flattened(parameter.annotation)
        else:
            options.append(parameter.replace(kind=parameter.KEYWORD_ONLY))
    return options


def _call(target: Callable[..., Any], values: dict[str, Any]) -> Any:
    return target(
        **{
            name: _call(parameter.annotation, values) if _is_group(parameter) else values[name]
            for name, parameter in inspect.signature(target).parameters.items()
        }
    )


def _is_group(parameter: inspect.Parameter) -> bool:
    return isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation)
