"""The line from Karlskrona to Malmö, where Gholami and Törnquist Krasemann tested their method."""

from infrastructure.area.builtin.karlskrona_malmo.layout import build_network
from infrastructure.area.builtin.karlskrona_malmo.services import build_area

__all__ = ["build_area", "build_network"]
