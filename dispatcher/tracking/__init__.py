"""Says where each train is. Its answer, a `Situation`, is final: nothing after it moves a train."""

from dispatcher.tracking.thresholds import Thresholds
from dispatcher.tracking.tracker import Tracker

__all__ = ["Thresholds", "Tracker"]
