"""Offers the right spelling of a name."""

from collections.abc import Mapping
from difflib import get_close_matches


def did_you_mean(wrong: str, spellings: Mapping[str, str], likeness: float = 0.6) -> str:
    """A question to append to a message, or nothing. `spellings` maps a name to how it is shown."""
    folded = {name.casefold(): shown for name, shown in spellings.items()}
    matches = get_close_matches(wrong[:100].casefold(), folded, n=1, cutoff=likeness)
    return f" Did you mean {folded[matches[0]]}?" if matches else ""
