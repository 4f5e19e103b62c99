"""The least TFD+3 of a morning on which no train has set out, by CP-SAT.

It is written from the rules in the manual, and uses nothing of the translation or the engine.
It does not know that trains cannot swap places, so every section needs a clear time.
"""

from collections import defaultdict
from itertools import combinations, pairwise, product
from math import inf

from ortools.sat.python import cp_model

DAY = 86_400


class Oracle:
    """Times are seconds after `midnight`."""

    def __init__(self, area, events, midnight):
        self.network, self.events, self.midnight = area.network, events, midnight
        self.model = cp_model.CpModel()
        self.holds = defaultdict(list)
        self.model.minimize(sum(self._cost(train) for train in area.timetable.trains))
        for holds in self.holds.values():
            for first, second in combinations(holds, 2):
                self._keep_apart(*first, *second)

    def optimum(self):
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = 1
        assert solver.solve(self.model) == cp_model.OPTIMAL
        return round(solver.objective_value)

    def _cost(self, train):
        first, last = train.calls[0], train.calls[-1]
        arrives = self._time(first.arrival)
        tracks, leaves = self._call(train, first, arrives)
        for before, call in pairwise(train.calls):
            line = self.network.line[call.line]
            on_line, arrives = self._run(train, line, call, leaves)
            self._throat(train, before.station, tracks, line, on_line, leaves)
            tracks, leaves = self._call(train, call, arrives)
            self._throat(train, call.station, tracks, line, on_line, arrives, leaves)
            block = line.blocks - 1 if call.station == line.end else 0
            for (track, taken), (came, took) in product(tracks.items(), on_line.items()):
                if self._is_too_long(train, call.station, track):
                    both = self.model.new_bool_var("")
                    self.model.add_bool_or(~taken, ~took, both)
                    hold = train, both, arrives, leaves + line.clear_time
                    self.holds[line.id, came, block].append(hold)
        excess = self._time(0)
        self.model.add(excess >= arrives - last.arrival - 180)
        return int(train.weight) * excess

    def _is_too_long(self, train, station, track):
        return (train.length or 0) > self.network.station[station].track_length.get(track, inf)

    def _call(self, train, call, arrives):
        station = self.network.station[call.station]
        late = sum(
            event.seconds
            for event in self.events
            if event.type == "delay" and (event.train, event.station) == (train.id, station.id)
        )
        leaves = self._time(call.departure + late if call.stop and call != train.calls[-1] else 0)
        self.model.add(leaves >= arrives + call.min_dwell)
        tracks = self._one_of(
            [
                t
                for t in station.tracks
                if not (call.stop and self._is_too_long(train, station.id, t))
            ]
        )
        for track, taken in tracks.items():
            for held in (track, *station.parts.get(track, ())):
                hold = train, taken, arrives, leaves + station.clear_time
                self.holds[station.id, held].append(hold)
        return tracks, leaves

    def _run(self, train, line, call, leaves):
        tracks = self._one_of(
            [t for t in line.tracks if line.one_way.get(t, call.station) == call.station]
        )
        blocks = range(line.blocks)[:: 1 if call.station == line.end else -1]
        times = [leaves, *(self._time(0) for _ in blocks)]
        for block, (enters, exits) in zip(blocks, pairwise(times), strict=True):
            self.model.add(exits >= enters + call.min_run // line.blocks)
            for track, taken in tracks.items():
                hold = train, taken, enters, exits + line.clear_time
                self.holds[line.id, track, block].append(hold)
        for (track, taken), end in product(tracks.items(), (0, -1)):
            hold = train, taken, times[end], times[end] + line.headway
            self.holds[line.id, track, call.station, end].append(hold)
        return tracks, times[-1]

    def _throat(self, train, name, tracks, line, on_line, time, leaves=None):
        station = self.network.station[name]
        routes = [route for route in station.routes if route.line == line.id]
        usable = [r for r in routes if r.track in tracks and r.line_track in on_line]
        for route, taken in self._one_of(usable).items() if routes else ():
            self.model.add_bool_and(tracks[route.track], on_line[route.line_track]).only_enforce_if(
                taken
            )
            stands = leaves is not None and self._is_too_long(train, name, route.track)
            clears = leaves if stands else time
            for switch in route.uses:
                if switch in station.tracks:
                    self.holds[name, switch].append(
                        (train, taken, time, clears + station.clear_time)
                    )
                hold = train, taken, time, clears + station.route_time
                self.holds[name, "switch", switch].append(hold)
                self._keep_off_closures(name, switch, taken, time)

    def _keep_off_closures(self, station, switch, taken, time):
        for event in self.events:
            if event.type == "closure" and (event.section, event.switch) == (station, switch):
                before = self.model.new_bool_var("")
                self.model.add(time < event.start - self.midnight).only_enforce_if(taken, before)
                self.model.add(time >= event.until - self.midnight).only_enforce_if(taken, ~before)

    def _keep_apart(self, a, has_a, start_a, end_a, b, has_b, start_b, end_b):
        if a is not b:
            a_first = self.model.new_bool_var("")
            self.model.add(end_a <= start_b).only_enforce_if(has_a, has_b, a_first)
            self.model.add(end_b <= start_a).only_enforce_if(has_a, has_b, ~a_first)

    def _one_of(self, choices):
        taken = {choice: self.model.new_bool_var("") for choice in choices}
        self.model.add_exactly_one(taken.values())
        return taken

    def _time(self, earliest):
        return self.model.new_int_var(earliest, DAY, "")
