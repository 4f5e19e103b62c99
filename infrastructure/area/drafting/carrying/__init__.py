"""Puts a timetable's trains on the tracks, and adds to a draft what they prove that it lacks."""

from infrastructure.area.drafting.carrying.allocation import Carried, carry_timetable

__all__ = ["Carried", "carry_timetable"]
