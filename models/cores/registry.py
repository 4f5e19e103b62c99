"""Finds the cores, and imports each only when it is asked for."""

from difflib import get_close_matches
from importlib import import_module
from pathlib import Path
from typing import Any

from models.cores.interface import Core
from models.errors import InputError


def core_names() -> list[str]:
    modules = Path(__file__).parent.glob("*/core.py")
    return sorted(module.parent.name.replace("_", "-") for module in modules)


def load_core(name: str) -> Core[Any, Any]:
    names = core_names()
    if name not in names:
        hint = "".join(f' Did you mean "{near}"?' for near in get_close_matches(name, names, 1))
        raise InputError(f'there is no core "{name}".{hint} The cores are: {", ".join(names)}.')
    core: Core[Any, Any] = import_module(f"models.cores.{name.replace('-', '_')}.core").CORE
    return core
