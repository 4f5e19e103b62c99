"""Tells a feed that has fallen silent, or is behind, from trains that have stopped."""

from collections.abc import Iterable
from typing import NamedTuple

SILENT_FEED = "silent_feed"
SHORTEST_GAP = 120
ALARMING_GAP = 300
"""Some feeds are always a minute or two behind, which is no news to anyone."""
FEWEST_MISSING = 5
"""So many trains do not stop at once, unannounced, with no other moving."""


class Gap(NamedTuple):
    """A time from which the feed has said nothing. Trains are taken to have run on unseen."""

    start: int
    end: int


def gap_between(heard: int, now: int, dues: Iterable[int]) -> Gap | None:
    """`dues` has, for each train, when its next report is due."""
    if now - heard < SHORTEST_GAP or sum(heard < due <= now for due in dues) < FEWEST_MISSING:
        return None
    return Gap(heard, now)
