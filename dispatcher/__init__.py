"""Real-time railway dispatching. `__all__` is the public API; all else is internal."""

import importlib
from typing import TYPE_CHECKING, Any

from models.errors import InputError, NoScheduleError

if TYPE_CHECKING:
    from dispatcher.api import plan_area, solve_displib
    from dispatcher.cores.calls import run_core

__all__ = ["InputError", "NoScheduleError", "plan_area", "run_core", "solve_displib"]

# Loaded on first use, since every command imports this package and must start quickly.
_HOMES = {
    "plan_area": "dispatcher.api",
    "run_core": "dispatcher.cores.calls",
    "solve_displib": "dispatcher.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)
