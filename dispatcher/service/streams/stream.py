"""What the intake needs of a stream."""

from typing import Any, Protocol

from events.journal import Entry


class Stream(Protocol):
    """`read`, `vet` and `apply` refuse an event by raising InputError, and then change nothing."""

    name: str

    def read(self, payload: bytes) -> tuple[str, Any]:
        """The event's id, and the event in whatever form the other methods want."""

    def needs_vetting(self, event: Any) -> bool: ...

    async def vet(self, event: Any, entry: Entry) -> None:
        """A slow check, made once, with every earlier event committed."""

    def apply(self, event: Any, entry: Entry) -> bool:
        """False for a repeat. Nobody may see the effect before `commit`."""

    def commit(self) -> None:
        """All that has been applied is now in the journal."""

    def count(self, event: Any | None, outcome: str) -> None: ...

    def snapshot(self) -> bytes: ...
