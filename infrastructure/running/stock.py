"""A train as a mass that is pulled, resisted and braked. The units are those of a data sheet."""

from functools import lru_cache
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, model_validator

Floats = NDArray[np.float64]

GRAVITY = 9.80665
KMH = 3.6
"""Km/h in one m/s."""
TOP_SPEED = 600
MAX_EFFORT_POINTS = 2_000
MAX_FORCE = 20_000

Speed = Annotated[float, Field(ge=1, le=TOP_SPEED)]
_Force = Annotated[float, Field(ge=0, le=MAX_FORCE)]
_Curve = tuple[tuple[Annotated[float, Field(ge=0, le=1000)], _Force], ...]


class RollingStock(BaseModel):
    """A whole train, with its load."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", coerce_numbers_to_str=True, allow_inf_nan=False
    )

    id: Annotated[str, Field(min_length=1, max_length=100)]
    mass: Annotated[float, Field(ge=1, le=50_000)]
    """In tonnes."""
    length: Annotated[float, Field(ge=1, le=10_000)]
    max_speed: Speed
    """In km/h."""
    tractive_effort: Annotated[_Curve, Field(min_length=1, max_length=MAX_EFFORT_POINTS)]
    """Pairs of km/h and kN at the wheels. Beyond the last, the force stays as it is."""
    power: Annotated[float, Field(ge=10, le=100_000)] | None = None
    """In kW at the wheels. It caps the tractive effort."""
    braking: Annotated[float, Field(ge=0.05, le=3)] = 0.375
    """The deceleration of service braking, in m/s²."""
    rotating_mass: Annotated[float, Field(ge=1, le=2)] = 1.06
    """The factor by which wheels and motors add to the inertia."""
    resistance: tuple[_Force, _Force, _Force] | None = None
    """A, B and C of the running resistance A + Bv + Cv², in kN with v in km/h."""
    categories: Annotated[tuple[str, ...], Field(max_length=1000)] = ()
    """In an area: trains of these categories have this stock, unless they name another."""

    @model_validator(mode="after")
    def _check_effort(self) -> Self:
        for (slower, _), (faster, _) in pairwise(self.tractive_effort):
            if faster <= slower:
                raise ValueError(
                    f"the speeds of tractive_effort must rise, but {faster:g} follows {slower:g}"
                )
        rest = np.zeros(1)
        pull, drag = self.pull(rest)[0], self.drag(rest)[0]
        if pull <= drag:
            raise ValueError(
                f"it cannot start: its tractive effort is {pull:.3g} kN, "
                f"and its resistance {drag:.3g} kN"
            )
        return self

    def pull(self, kmh: Floats) -> Floats:
        """The tractive effort in kN."""
        speeds, forces = zip(*self.tractive_effort, strict=True)
        force: Floats = np.interp(kmh, speeds, forces)
        if self.power is None:
            return force
        return np.minimum(force, self.power * KMH / np.maximum(kmh, 1e-9))

    def drag(self, kmh: Floats) -> Floats:
        """The running resistance in kN. By default 1.5‰ of the weight, and 3‰ more at 100 km/h."""
        weight = self.mass * GRAVITY / 1000
        a, b, c = self.resistance or (1.5 * weight, 0.0, 3 * weight / 100**2)
        return a + (b + c * kmh) * kmh


@lru_cache(maxsize=1024)
def accelerations(stock: RollingStock) -> list[float]:
    """In m/s² at full power on the level, for each whole km/h from 0 to beyond its top speed."""
    kmh = np.arange(2 * stock.max_speed + 50, dtype=np.float64)
    surplus = stock.pull(kmh) - stock.drag(kmh)
    table: list[float] = (surplus / (stock.mass * stock.rotating_mass)).tolist()
    return table
