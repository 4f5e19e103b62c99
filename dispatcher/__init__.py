"""Real-time railway dispatching. `__all__` is the public API; all else is internal."""

from models.errors import InputError, NoScheduleError

__all__ = ["InputError", "NoScheduleError"]
