"""Real-time railway dispatching. The names in `__all__` are the public API; all else is internal."""

from models.errors import InputError, NoScheduleError

__all__ = ["InputError", "NoScheduleError"]
