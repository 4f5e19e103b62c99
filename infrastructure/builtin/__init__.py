"""The areas that come with the product, and larger ones made from them."""

from infrastructure.area.builtin import NAMES, load_area, load_network

__all__ = ["NAMES", "load_area", "load_network"]
