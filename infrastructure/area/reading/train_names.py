"""Says which train each row of a timetable belongs to."""

import re
from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import pairwise

from infrastructure.area.reading.cells import is_blank, is_error_value, without_thousands_commas
from infrastructure.area.reading.tables import Verbatim

_WHOLE_NUMBER = re.compile(r"(\d+)[.,]0{1,2}")
_FRACTION = re.compile(r"\d+[.,](?:0?[1-9]|[1-9]\d)")
_CONVERTED = re.compile(
    r"\d[.,]\d+E\+\d\d|\d{4}-\d\d-\d\d[ T]00:00:00|TRUE|FALSE|True|False|<NA>|-?[iI]nf"
)
_DITTO = ('"', "''", "〃", "”", "„", '-"-', "-”-", "ditto")

Cells = dict[str, str]


def reads_as_itself(name: str) -> bool:
    """Whether a train's name can be written without an apostrophe in front."""
    is_changed = _WHOLE_NUMBER.fullmatch(name) or name != without_thousands_commas(name)
    return not (is_changed or name in _DITTO or _is_no_name(name) or is_error_value(name))


def _is_no_name(text: str) -> bool:
    # Programs write NA and NaT for a missing value, but "Nat" is Danish for a night train.
    is_word = text.casefold() in ("na", "nat") and text not in ("NA", "NaT")
    return (is_blank(text) and not is_word) or _CONVERTED.fullmatch(text) is not None


def _days(row: Cells) -> Cells:
    return {key: row[key] for key in ("date", "calendar") if key in row}


class TrainNames:
    """Takes the rows in order. `all_rows` reads them afresh, where one alone leaves a doubt."""

    def __init__(self, all_rows: Callable[[], Iterable[Cells]]) -> None:
        self._all_rows = all_rows
        self._above: Cells = {}

    def complete(self, row: Cells) -> Cells:
        """With the train's name and its date or calendar, where the row above has them for it."""
        name, above = row.get("train", ""), self._above
        is_ditto = name in _DITTO and not isinstance(name, Verbatim)
        if above.get("train") and (is_ditto or (not name and self._names_each_train_once)):
            name = above["train"]
        if row.get("train") is not name:
            row = row | {"train": name}
        is_undated = "date" not in row and "calendar" not in row
        goes_on = is_undated and name == above.get("train") and "departure" in above
        if goes_on and _days(above) and self._dates_each_train_once:
            row = row | _days(above)
        self._above = row
        return row

    def parse(self, text: str) -> str:
        """Raises `ValueError`, as the parsers of cells do."""
        if isinstance(text, Verbatim):
            return str(text)
        if _is_no_name(text):
            raise ValueError(
                "is no name, but what a program writes for a missing or converted value; "
                "if the train is really called so, put an apostrophe in front"
            )
        name = without_thousands_commas(text)
        whole = _WHOLE_NUMBER.fullmatch(name)
        return whole[1] if whole and not self._has_fractions else name

    @cached_property
    def _names(self) -> list[str]:
        return [row.get("train", "") for row in self._all_rows()]

    @cached_property
    def _names_each_train_once(self) -> bool:
        """Where names are repeated on each row, an empty cell is a slip and not a ditto."""
        return not any(name and name == below for name, below in pairwise(self._names))

    @cached_property
    def _dates_each_train_once(self) -> bool:
        """Where dates are repeated on each row, a row with none is a daily train's."""
        dated = [(row.get("train"), *_days(row).values()) for row in self._all_rows() if _days(row)]
        return len(set(dated)) == len(dated)

    @cached_property
    def _has_fractions(self) -> bool:
        """Beside a train 7.1, train 7.0 is called just that."""
        return any(_FRACTION.fullmatch(name) for name in self._names)
