"""Turns each situation into a checked plan: a repaired one at once, and then better ones."""

from dispatcher.planning.model import Model, model_of
from dispatcher.planning.planner import Planner
from dispatcher.planning.settings import STRATEGIES, Settings
from dispatcher.planning.solving import PlanningError
from dispatcher.planning.what_if import WhatIf

__all__ = ["STRATEGIES", "Model", "Planner", "PlanningError", "Settings", "WhatIf", "model_of"]
