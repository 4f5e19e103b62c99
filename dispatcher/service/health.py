"""What is wrong with the service just now."""

from collections.abc import Callable

import structlog

log = structlog.get_logger()

STORE = "store"
PLANNER = "planner"


class Health:
    def __init__(self) -> None:
        self.faults: dict[str, str] = {}
        self.on_change: Callable[[], None] = lambda: None

    def report(self, part: str, cause: str) -> None:
        if self.faults.get(part) != cause:
            log.error("fault", part=part, cause=cause)
            self.faults[part] = cause
            self.on_change()

    def clear(self, part: str) -> None:
        if self.faults.pop(part, None) is not None:
            log.info("fault cleared", part=part)
            self.on_change()
