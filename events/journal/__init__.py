"""The durable record of events, snapshots and published plans, in SQLite."""

from events.journal.database import StoreError
from events.journal.export import back_up, export_events
from events.journal.store import Entry, Journal, Snapshot
from events.journal.suspects import Suspects

__all__ = ["Entry", "Journal", "Snapshot", "StoreError", "Suspects", "back_up", "export_events"]
