"""What has been reported of the traffic, and the pure function that applies an event to it."""

from dispatcher.state.model import Clock, State
from dispatcher.state.snapshot import dump_state, load_state
from dispatcher.state.transition import apply

__all__ = ["Clock", "State", "apply", "dump_state", "load_state"]
