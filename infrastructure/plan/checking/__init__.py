"""Checks a plan before it is published. It shares no code with the translation or the engine."""

from infrastructure.plan.checking.checker import PlanChecker

__all__ = ["PlanChecker"]
