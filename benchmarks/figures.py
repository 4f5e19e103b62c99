"""What benchmarks share: timing a core, and printing a figure beside its target."""

import argparse
import time
from typing import Any

from models.cores.interface import Core

SHOWN: list[str] = []
"""The lines that this run has shown."""


def is_short(description: str | None) -> bool:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--short", action="store_true", help="a few cases, for CI")
    return bool(parser.parse_args().short)


def timed(core: Core[Any, Any], problem: Any, method: str | None = None, **options: Any) -> Any:
    """The result and its CPU seconds, with the check and without compiling."""
    core.prepare()
    began = time.process_time()
    result = core.solve(problem, method, **options)
    return result, time.process_time() - began


def show(what: str, figure: str, target: str = "") -> None:
    SHOWN.append(f"{what:<58} {figure:<44} {f'target: {target}' if target else ''}".rstrip())
    print(SHOWN[-1], flush=True)
