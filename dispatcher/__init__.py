"""Real-time railway dispatching. `__all__` is the public API; all else is internal."""

import importlib
from typing import TYPE_CHECKING, Any

from models.errors import InputError, NoScheduleError

if TYPE_CHECKING:
    from dispatcher.cores.calls import run_core

__all__ = ["InputError", "NoScheduleError", "run_core"]

# Loaded on first use, since every command imports this package and must start quickly.
_HOMES = {"run_core": "dispatcher.cores.calls"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)
