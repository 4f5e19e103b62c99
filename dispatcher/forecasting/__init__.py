"""Corrects a plan's arrivals by how trains have really run so far. It changes no decision."""

from dispatcher.forecasting.experience import Experience
from dispatcher.forecasting.forecaster import Forecaster

__all__ = ["Experience", "Forecaster"]
