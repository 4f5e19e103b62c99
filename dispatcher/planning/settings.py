"""How plans are made."""

from dataclasses import dataclass

from models.engine.dispatching import Rule
from models.errors import InputError

SEARCH = "search"
STRATEGIES = (SEARCH, *(rule.value for rule in Rule))

# The horizon's end moves in steps, so that between them the trains that it cuts stay unchanged.
HORIZON_STEP = 300


@dataclass(frozen=True)
class Settings:
    """Durations are seconds."""

    horizon: int = 5400
    commit_window: int = 120
    """Published decisions that take effect this soon stay, unless they cannot."""
    min_gain: int = 30
    """A decision changes only if that saves this much beyond its price."""
    strategy: str = SEARCH
    seed: int = 0
    workers: int | None = None

    def __post_init__(self) -> None:
        if self.strategy not in STRATEGIES:
            raise InputError(
                f'"{self.strategy}" is no strategy; use one of {", ".join(STRATEGIES)}'
            )
        if self.horizon <= 0 or self.commit_window < 0 or self.min_gain < 0:
            raise InputError("the horizon must be above 0; commit_window and min_gain, 0 or more")

    def horizon_end(self, now: int) -> int:
        return -((now + self.horizon) // -HORIZON_STEP) * HORIZON_STEP
