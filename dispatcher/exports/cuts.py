"""What a plan does not list: the trains, and the parts of trains, that are cancelled."""

from dispatcher.state import State
from events.feeds.gtfs.output import Cuts


def cuts_in(state: State) -> Cuts:
    cuts = {}
    for key, record in state.records.items():
        if record.cuts:
            steps, (first, last, _) = record.run.steps, record.span
            calls = range(0) if record.cancelled else range(steps[first].call, steps[last].call + 1)
            cuts[key.date, key.train] = calls
    return cuts
