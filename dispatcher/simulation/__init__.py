"""Simulated trains that follow a plan, suffer disturbances, and report as a real feed would."""

from dispatcher.simulation.disturbances import describe, random_disturbances
from dispatcher.simulation.reporting import Reporting, garbled
from dispatcher.simulation.simulator import Journey, Simulator

__all__ = ["Journey", "Reporting", "Simulator", "describe", "garbled", "random_disturbances"]
