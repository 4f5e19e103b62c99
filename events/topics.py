"""The MQTT topics of an area. A name that a user chose is always exactly one level."""

from dataclasses import dataclass
from urllib.parse import quote

TRAFFIC = "traffic"
"""The stream of railway events. Each core has a stream of its own, `cores/<name>`."""

_RESERVED = frozenset("/+#%$")


def level(text: str) -> str:
    """Percent-encode what a broker would read as a separator or a wildcard, or would refuse."""
    return "".join(
        quote(char, safe="", errors="surrogatepass")
        if char in _RESERVED or not char.isprintable()
        else char
        for char in text
    )


def core_stream(name: str) -> str:
    return f"cores/{name}"


@dataclass(frozen=True)
class Topics:
    area: str

    @property
    def root(self) -> str:
        return f"rail/{level(self.area)}"

    @property
    def plan(self) -> str:
        return f"{self.root}/plan"

    @property
    def delta(self) -> str:
        return f"{self.root}/delta"

    @property
    def actions(self) -> str:
        return f"{self.root}/actions"

    @property
    def index(self) -> str:
        """It stands in for a plan that is too large for the broker."""
        return f"{self.root}/index"

    @property
    def indexed(self) -> tuple[str, str]:
        """Every piece of such a plan is at or below one of these."""
        return self.index, f"{self.root}/trains"

    @property
    def neighbours(self) -> str:
        return self.events("neighbour")

    @property
    def rejected(self) -> str:
        return f"{self.root}/rejected"

    @property
    def status(self) -> str:
        return f"{self.root}/status"

    @property
    def verification(self) -> str:
        return f"{self.root}/verification"

    @property
    def inputs(self) -> tuple[str, ...]:
        """The filters that the service subscribes to."""
        return f"{self.root}/events/#", f"{self.root}/cores/+/events/#"

    def events(self, source: str) -> str:
        """Where a sender publishes. The last level is free, and lets an ACL tell senders apart."""
        return f"{self.root}/events/{level(source)}"

    def from_neighbour(self, name: str) -> str:
        """Where the service sends itself what it learns from that neighbour's plan."""
        return f"{self.neighbours}/{level(name)}"

    def index_part(self, number: int) -> str:
        return f"{self.index}/{number}"

    def probe(self, client_id: str) -> str:
        return f"{self.root}/probe/{level(client_id)}"

    def train(self, date: str, train: str) -> str:
        return f"{self.root}/trains/{level(date)}/{level(train)}"

    def core_events(self, name: str) -> str:
        return f"{self.root}/cores/{level(name)}/events"

    def core_plan(self, name: str) -> str:
        return f"{self.root}/cores/{level(name)}/plan"

    def stream_of(self, topic: str) -> str:
        """The stream to which a message on one of the `inputs` belongs."""
        levels = topic.split("/")
        return core_stream(levels[3]) if levels[2:3] == ["cores"] and levels[3:] else TRAFFIC
