from dispatcher.stability.propagation import Delay
from dispatcher.stability.report import assess_stability
from infrastructure.area import read_area
from tests.dispatcher.stability.engine_reference import stop_delays

HOUR = 3600
PEAK_ENDS = 9 * HOUR - 600
"""From here on, the real day has fewer trains than a repeat of the peak hour."""


def test_predicted_delays_equal_the_engines_with_orders_fixed():
    area = read_area("karlskrona-malmo")
    trains = [t for t in area.timetable.trains if 7.6 * HOUR <= t.calls[0].departure < 8 * HOUR]
    delays = [Delay(t.id, t.calls[0].station, 240 * (k + 1)) for k, t in enumerate(trains[::7])]

    predicted = assess_stability(area, delays=delays, periods=3)["propagation"]["by_train"]
    compared = {
        (train, station): (late, predicted.get(train, {}).get(station, 0))
        for (train, station), (due, late) in stop_delays(area, delays, 5 * HOUR, 10 * HOUR).items()
        if due + late < PEAK_ENDS
    }

    assert {key: pair for key, pair in compared.items() if pair[0] != pair[1]} == {}
    assert len({train for (train, _), (late, _) in compared.items() if late}) > 3 * len(delays)
