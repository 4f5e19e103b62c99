"""What each intervention must save to be worth making."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

Price = Annotated[int, Field(ge=0, le=86_400)]


class Prices(BaseModel):
    """In seconds of final delay of a train of weight 1."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    wrong_line: Price = 360
    """For each line on which a train takes the other direction's track."""
    other_track: Price = 120
    """For each station at which a train leaves its booked track."""
    unusual_track: Price = 40
    """The same, where the timetable names no track and the train leaves its usual one."""
    short_notice: Price = 120
    """Added for moving a stop to another platform when the train is nearly there."""
    other_order: Price = 90
    """For each pair of trains that meet elsewhere, or run in another order, than booked."""
    unplanned_stop: Price = 30
    """For stopping a train where it is not booked to, besides the time that it loses."""
    withdrawal: Price = 120
    """For taking back advice that has been given and is nearly due."""
    stop_delay: float = Field(0.02, ge=0, le=100)
    """For each second that a train is late at a stop."""
    unserved_stop: Price = 900
    """For each stop that a proposal leaves without its train."""


NO_PRICES = Prices.model_validate(dict.fromkeys(Prices.model_fields, 0) | {"stop_delay": 0.001})
"""For finding the least TFD+3, whatever it takes. Delay at stops only breaks ties."""
