"""What an operator can choose. docs/service.md describes each as an option of `serve`."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Literal
from urllib.parse import quote

import platformdirs

if TYPE_CHECKING:
    from events.mqtt.address import Broker

Clock = Literal["wall", "events"]


@dataclass(frozen=True)
class Planning:
    """All durations are seconds."""

    strategy: str = "search"
    horizon: int = 5400
    commit_window: int = 120
    min_gain: int = 30
    time_limit: float = 2.0
    work_limit: int | None = None
    """Search nodes in place of the time limit, so that the same events give the same plans."""
    workers: int | None = None
    seed: int = 0
    refresh: float = 10.0
    hang_limit: float = 60.0
    verify: bool = False
    verify_solver: str | None = None
    verify_time_limit: float = 60.0


@dataclass(frozen=True)
class Http:
    host: str = "127.0.0.1"
    port: int | None = None
    """None for the usual port, or any other where that is taken."""
    token: str | None = field(default=None, repr=False)
    allowed_hosts: tuple[str, ...] = ()
    users_file: Path | None = None

    @property
    def needs_login(self) -> bool:
        return bool(self.token or self.users_file)


@dataclass(frozen=True)
class Settings:
    state: Path
    broker: "Broker | None" = None
    """None for an embedded one."""
    client_id: str | None = None
    clock: Clock = "wall"
    retention_days: float = 14
    planning: Planning = Planning()
    http: Http = Http()


def default_state(area: str) -> Path:
    folder = quote(area, safe="").replace(".", "%2E")
    return platformdirs.user_state_path("rail-dispatcher") / folder
