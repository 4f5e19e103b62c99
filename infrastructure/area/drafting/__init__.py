"""Drafts a network from a timetable, for sources that say nothing of the track layout."""

from infrastructure.area.drafting.carrying import carry_timetable
from infrastructure.area.drafting.draft import draft_network
from infrastructure.area.drafting.evidence import Itinerary, Place

__all__ = ["Itinerary", "Place", "carry_timetable", "draft_network"]
