"""Areas that come with the product. `read_area` accepts their names in place of a folder."""

from functools import cache
from importlib import import_module

from infrastructure.area.area import Area
from infrastructure.area.network import Network

# Imported on demand, as most runs read an area of their own.
_PACKAGES = {"karlskrona-malmo": f"{__name__}.karlskrona_malmo"}
NAMES = tuple(_PACKAGES)


@cache
def load_network(name: str) -> Network:
    network: Network = import_module(_PACKAGES[name]).build_network()
    return network


@cache
def load_area(name: str) -> Area:
    area: Area = import_module(_PACKAGES[name]).build_area(load_network(name))
    return area
