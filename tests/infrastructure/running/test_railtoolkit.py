import pytest

from infrastructure.running import Profile
from infrastructure.running.railtoolkit import read_rolling_stock, read_running_path
from models.errors import InputError

STOCK = """\
%YAML 1.2
---
schema: https://railtoolkit.org/schema/rolling-stock.json
schema_version: "2022.05"
trains:
  - id: timber
    formation: [engine, engine, wagon, wagon, wagon]
vehicles:
  - id: engine
    vehicle_type: traction unit
    length: 15
    mass: 80
    speed_limit: 120
    tractive_effort: [[0, 2e5], [50, 100000], [100, 50000]]
  - id: wagon
    vehicle_type: freight
    length: 20
    mass: 20
    load_limit: 60
    speed_limit: 90
    base_resistance: 2
"""
PATH = """\
schema: https://railtoolkit.org/schema/running-path.json
paths:
  - id: up
    characteristic_sections:
      - [0, 80, 0]
      - [500, 100, 4.5]
      - [2000, 100, 0]
  - id: named
    characteristic_sections:
      - {position: 0, speed: 80}
      - {position: 500, speed: 100, resistance: 4.5}
      - {position: 2000}
"""


def file(tmp_path, text):
    (path := tmp_path / "file.yaml").write_text(text)
    return path


def test_vehicles_are_coupled_into_a_loaded_train(tmp_path):
    stock = read_rolling_stock(file(tmp_path, STOCK))

    assert (stock.id, stock.mass, stock.length, stock.max_speed) == ("timber", 400, 90, 90)
    assert stock.tractive_effort == ((0, 400), (50, 200), (100, 100))
    assert stock.resistance == pytest.approx((240 * 9.80665 * 0.002, 0, 0))
    assert stock.braking == 0.225


@pytest.mark.parametrize("name", ["up", "named"])
def test_a_path_is_read_in_either_form(tmp_path, name):
    path = read_running_path(file(tmp_path, PATH), name)

    assert path == Profile(((0, 80, 0), (500, 100, 4.5)), 2000)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("wagon]", "wagen]", 'line 7: the formation has "wagen", but .* are engine, wagon'),
        ("engine, engine, ", "", 'line 6: train "timber" has no traction unit'),
        ("mass: 80", "mass: 80000", "line 12: mass is 80000, but must be from 0.1 to 5,000 t"),
        ("mass: 80", "mass: 80,5", 'line 12: mass is "80,5", but must be a number'),
        ("mass: 80", "mass: .nan", "line 12: mass .* must be a number"),
        ("    mass: 80\n", "", 'line 9: vehicle "engine" has no mass'),
        ("length: 15", "mass: 15", "line 12: mass is set twice"),
        ("[50, 1", "[150, 1", "line 14: speeds must rise"),
        ("2e5", "200", 'line 6: train "timber": it cannot start'),
        ("type: freight", "type: goods", 'line 16: vehicle_type is "goods"'),
        ("rolling-stock.json", "running-path.json", "line 3: .* a rolling-stock file is needed"),
        ("    length: 20", "\tlength: 20", "line 17: not valid YAML: indent with spaces"),
        ("timber", "[" * 100, "nested more than 64 deep"),
        ("[engine, engine,", "&loop [*loop,", "must be one value"),
    ],
    ids=range(14),
)
def test_a_fault_in_rolling_stock_is_named_with_its_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read_rolling_stock(file(tmp_path, STOCK.replace(old, new)))


@pytest.mark.parametrize(
    ("old", "new", "name", "message"),
    [
        ("", "", None, "the file's paths are up, named; say which"),
        ("", "", "down", 'there is no path "down"'),
        ("[500,", "[2500,", "up", "line 7: positions must rise"),
        ("100, 4.5]", "100, 4,5]", "up", "line 6: a section has 4 entries, but must have 3"),
        ("[500, 100", "[500, 0", "up", "line 6: the speed limit is 0"),
    ],
)
def test_a_fault_in_a_path_is_named_with_its_line(tmp_path, old, new, name, message):
    with pytest.raises(InputError, match=message):
        read_running_path(file(tmp_path, PATH.replace(old, new)), name)
