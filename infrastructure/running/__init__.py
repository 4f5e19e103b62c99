"""Running times from tractive effort, resistance, braking, gradients and speed limits."""

from infrastructure.running.driving import Stall, fastest_run
from infrastructure.running.profile import Profile
from infrastructure.running.stock import RollingStock
from infrastructure.running.trajectory import Trajectory

__all__ = ["Profile", "RollingStock", "Stall", "Trajectory", "fastest_run"]
