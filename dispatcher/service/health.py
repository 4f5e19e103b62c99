"""What is wrong with the service just now."""

from collections.abc import Callable

import structlog

log = structlog.get_logger()

STORE = "store"
PLANNER = "planner"
NEIGHBOURS = "neighbours"


class Health:
    def __init__(self) -> None:
        self.faults: dict[str, str] = {}
        self.on_change: Callable[[], None] = lambda: None

    @property
    def halts(self) -> list[str]:
        """The causes that keep the plan from being brought up to date."""
        return [cause for part, cause in self.faults.items() if part in (STORE, PLANNER)]

    def report(self, part: str, cause: str | None) -> None:
        if cause is None:
            self.clear(part)
        elif self.faults.get(part) != cause:
            log.error("fault", part=part, cause=cause)
            self.faults[part] = cause
            self.on_change()

    def clear(self, part: str) -> None:
        if self.faults.pop(part, None) is not None:
            log.info("fault cleared", part=part)
            self.on_change()
