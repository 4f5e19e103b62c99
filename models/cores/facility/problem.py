"""Sites that supply and sell, the allocation between them, and the events that change them."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from models.cores.data import Model, Name, Problem, Result
from models.cores.events import Event
from models.cores.names import Names, require_distinct
from models.cores.references import EACH, KEYS, Reference

Amount = Annotated[float, Field(ge=0, le=1e9)]


class Site(Model):
    """A plant and a market in one. Leave out `supply` or `demand` where it is only one of them."""

    id: Name
    supply: Amount = 0
    """The most that it can send, to itself as well."""
    cost: Amount = 0
    """Of each unit that it sends, before transport."""
    price: Amount = 0
    """Earned by each unit that meets demand here."""
    demand: tuple[Amount, Amount] = (0, 0)
    """The least and the most; any value between is equally likely. One number means certain."""
    intake: Amount | None = None
    """The most that it can receive."""
    beta: Amount | None = None
    """In place of the problem's `beta`."""

    @model_validator(mode="before")
    @classmethod
    def _widen_certain_demand(cls, fields: Any) -> Any:
        if isinstance(fields, dict) and isinstance(demand := fields.get("demand"), int | float):
            return fields | {"demand": (demand, demand)}
        if isinstance(fields, dict) and isinstance(demand, list):
            return fields | {"demand": tuple(demand)}
        return fields

    @model_validator(mode="after")
    def _check_demand(self) -> Self:
        if self.demand[0] > self.demand[1]:
            raise ValueError(f'the demand of "{self.id}" must give the least value first')
        return self


class FacilityProblem(Problem):
    sites: list[Site] = Field(min_length=1, max_length=1000)
    transport: dict[Name, dict[Name, Amount]] = Field(default_factory=dict)
    """Cost per unit, by origin and destination. A lane that is not listed is closed."""
    beta: Amount = 0
    """How far planners stray from the best order, in units of profit. 0 is perfectly rational."""
    whole_units: bool = False

    @model_validator(mode="after")
    def _ids_are_distinct(self) -> Self:
        require_distinct("sites", (site.id for site in self.sites))
        return self

    def site_names(self) -> Names:
        return Names("site", (site.id for site in self.sites))

    def references(self) -> Iterator[Reference]:
        yield Reference(("transport", KEYS), sites := self.site_names())
        yield Reference(("transport", EACH, KEYS), sites)


class Flow(Model):
    origin: str
    destination: str
    amount: float


class Order(Model):
    site: str
    mean: float
    deviation: float


class Logit(Model):
    """What happens when each market's planner orders with the noise that `beta` sets."""

    orders: list[Order]
    profit_at_mean: float
    expected_profit: float
    """Lower than the profit at the mean orders, because orders also scatter."""
    over_supply: dict[str, float]
    """By site, how far the mean orders exceed what it can send."""
    over_intake: dict[str, float]


class FacilityResult(Result):
    """`objective` is the expected profit, so `bound` is an upper bound."""

    flows: list[Flow]
    delivered: dict[str, float]
    supply_value: dict[str, float]
    """By site, what one more unit of supply would earn."""
    strategy: Literal["none", "market-focused", "centralised", "hybrid"]
    centre: str | None = None
    """The one site that supplies all, where the strategy is centralised."""
    iterations: int
    logit: Logit | None = None


class SiteChanged(Event):
    """Merges `changes` into the site: a new demand forecast, supply, intake or price."""

    type: Literal["site_changed"] = "site_changed"
    site: Name
    changes: dict[str, Any]


class LaneChanged(Event):
    """A new transport cost. Without `cost`, the lane closes."""

    type: Literal["lane_changed"] = "lane_changed"
    origin: Name
    destination: Name
    cost: Amount | None = None
