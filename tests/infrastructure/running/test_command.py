import json

import pytest

from dispatcher.cli.app import main
from infrastructure.area.review import review_area
from tests.conftest import ROOT

STOCK = """\
trains: [{id: ore, formation: [unit]}]
vehicles:
  - {id: unit, vehicle_type: multiple unit, length: 400, mass: 1000, speed_limit: 72,
     rotation_mass: 1, a_braking: -0.25, tractive_effort: [[0, 100000]]}
"""
PATH = "paths: [{id: level, characteristic_sections: [[2000, 160, 0], [12000, 160, 0]]}]"


def test_the_command_gives_the_time_the_energy_and_the_speeds(tmp_path, capsys):
    stock, path, table = (tmp_path / name for name in ("stock.yaml", "path.yaml", "run.csv"))
    stock.write_text(STOCK)
    path.write_text(PATH)
    with pytest.raises(SystemExit, match="0"):
        main(["run-time", str(stock), str(path), "--reverse", "--json", "--table", str(table)])

    # 1,000 t at 20 m/s have 200 MJ.
    figures = {"train": "ore", "km": 10, "seconds": 640, "top_kmh": 72, "kwh": 55.6}
    assert json.loads(capsys.readouterr().out) == figures
    assert table.read_text().splitlines()[-2:] == ["2800.0,560.0,72.0", "2000.0,640.0,0.0"]


def test_the_example_can_keep_its_timetable():
    review = review_area(ROOT / "examples" / "bank")

    assert (review.warnings, review.conflicts) == ([], [])
