"""The ids of recent events, in constant memory."""

from dataclasses import dataclass
from hashlib import blake2b

BUCKETS = 512
DIGEST_BYTES = 8
IDS_PER_BUCKET = 512


@dataclass(frozen=True, slots=True)
class SeenIds:
    """An immutable set of about the last 250,000 ids. Adding one copies only its bucket."""

    buckets: tuple[bytes, ...] = (b"",) * BUCKETS

    def __contains__(self, event_id: str) -> bool:
        index, digest = _locate(event_id)
        return digest in self.buckets[index]

    def add(self, event_id: str) -> "SeenIds":
        index, digest = _locate(event_id)
        buckets = list(self.buckets)
        buckets[index] = (buckets[index] + digest)[-IDS_PER_BUCKET * DIGEST_BYTES :]
        return SeenIds(tuple(buckets))


def _locate(event_id: str) -> tuple[int, bytes]:
    digest = blake2b(event_id.encode(), digest_size=DIGEST_BYTES + 2).digest()
    return int.from_bytes(digest[:2]) % BUCKETS, digest[2:]
