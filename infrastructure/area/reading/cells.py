"""The many spellings of a time, date, number or yes/no.

Each parser raises `ValueError` with a phrase that follows the value: `"8.5" is ambiguous…`.
"""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache

from infrastructure.area.limits import DAY, YEARS

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad"))
_BLANKS = {"", "-", "--", "–", "—", "n/a", "#n/a", "na", "nan", "nat", "null", "none", "\\n"}
# A formula's error, in any language of Excel or LibreOffice, or a column too narrow to show it.
_ERROR_VALUE = re.compile(r"#[^\s#a-z]{2,20}[!?]|#(?:N/[AD]|NV|I/T|NB|SAKNAS)|#{3,}|Err:\d{3}")
_YES = {"yes", "y", "true", "t", "1", "1.0", "1,0", "x", "ja", "j", "sant", "kyllä", "tosi", "wahr"}
_NO = {"no", "n", "false", "f", "0", "0.0", "0,0", "nej", "nein", "falskt", "ei", "falsch"}
_MONTHS = {
    name: number
    for names in (
        "january february march april may june july august september october november december",
        "januari februari mars april maj juni juli augusti september oktober november december",
    )
    for number, month in enumerate(names.split(), 1)
    for name in (month, month[:3], month[:4])
}
_CLOCK = re.compile(
    r"(\d{1,3}) ?[:.,h] ?(\d\d)(?:[:.](\d\d)(?:[.,]0+)?)? ?(?:([ap])\.? ?m\.?)?", re.ASCII
)
_MIDNIGHT = re.compile(r"[t ]+(?:0?0[:.]00(?:[:.]00(?:\.0+)?)?|12:00(?::00)? am)(?:z|[+-][\d:]+)?$")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_DAY_OR_MONTH_FIRST = re.compile(r"(\d\d?)[/-](\d\d?)[/-](\d{4})\b")
_SPREADSHEET_EPOCH = dt.date(1899, 12, 30)


def clean(text: str) -> str:
    """Without stray or invisible spaces, and with å as one character however it was typed."""
    if text.isascii():
        return text.strip()
    text = unicodedata.normalize("NFC", text).translate(_INVISIBLE)
    return re.sub(r"[\u00a0\u2009\u202f]", " ", text).strip()


def key_of(heading: str) -> str:
    """`Min run (s)` and `min-run` are both `min_run`."""
    words = re.sub(r"\(\w{0,8}\)$", "", clean(heading[:200]))
    words = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", words)
    return re.sub(r"[\s_-]+", "_", words.casefold()).strip("_")


def is_blank(text: str) -> bool:
    return text.casefold() in _BLANKS


def is_error_value(text: str) -> bool:
    return text[:1] in "#E" and _ERROR_VALUE.fullmatch(text) is not None


def match_name(text: str, names: Iterable[str]) -> str:
    """The one name that the text spells, in any case or as a number; else the text itself."""
    names = list(names)
    if text in names:
        return text
    matches = [name for name in names if loose_name(name) == loose_name(text)]
    return matches[0] if len(matches) == 1 else text


def loose_name(name: str) -> str:
    number = re.fullmatch(r"0*(\d{1,20})(?:[.,]0{1,2})?", without_thousands_commas(name))
    return number[1] if number else " ".join(name.casefold().split())


def without_thousands_commas(name: str) -> str:
    is_grouped = "," in name and re.fullmatch(r"[1-9]\d{0,2}(?:,\d{3})+(?:\.0{1,2})?", name)
    return name.replace(",", "") if is_grouped else name


def parse_flag(text: str) -> bool:
    if text.casefold() not in _YES | _NO:
        raise ValueError('is neither "yes" nor "no"')
    return text.casefold() in _YES


@lru_cache(maxsize=4096)
def parse_number(text: str) -> float:
    digits = re.sub(r"(?<=\d)[ '’](?=\d{3})", "", text).replace("−", "-")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", digits):
        whole, decimal = re.sub("[.,]", "", digits), f"{digits.replace(',', '.')}0"
        raise ValueError(f"is ambiguous: write {whole} or {decimal}")
    grouped = re.fullmatch(r"([+-]?\d{1,3}([.,])\d{3}(?:\2\d{3})*)((?!\2)[.,]\d+)?", digits)
    if grouped and (grouped[3] or digits.count(grouped[2]) > 1):
        digits = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
    if not re.fullmatch(r"[+-]?(?:\d{1,20}[.,]?|\d{0,20}[.,]\d+)(?:[eE][+-]?\d{1,2})?", digits):
        raise ValueError("is not a number")
    return float(digits.replace(",", "."))


def parse_amount(text: str) -> float:
    """A number that must be whole, so that 1,200 can only be thousands. 1,000 stays ambiguous."""
    thousands = re.fullmatch(r"([1-9]\d{0,2})[.,]((?!000)\d{3})", text)
    return float(thousands[1] + thousands[2]) if thousands else parse_number(text)


def format_number(number: float) -> str:
    """A spelling that `parse_number` cannot take for thousands."""
    text = str(int(number)) if float(number).is_integer() else repr(number)
    return f"{text}0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text


@lru_cache(maxsize=4096)
def parse_seconds(text: str) -> int:
    if clock := re.fullmatch(r"(\d{1,3}):([0-5]\d):([0-5]\d)", text):
        return int(clock[1]) * 3600 + int(clock[2]) * 60 + int(clock[3])
    if ":" in text:
        raise ValueError("is ambiguous: write seconds, or hours:minutes:seconds")
    amount = re.sub(r" ?(?:s|sec|min)$", "", text.casefold())
    in_minutes = text.casefold().endswith("min")
    seconds = 60 * parse_number(amount) if in_minutes else parse_amount(amount)
    if abs(seconds - round(seconds)) > 1e-6:
        raise ValueError("is not a whole number of seconds")
    return round(seconds)


@lru_cache(maxsize=1 << 17)
def parse_clock(text: str) -> int:
    """Seconds since midnight. The hours may pass 24."""
    text = text.casefold()
    if re.fullmatch(r"[01][.,]\d{5,20}", text):
        return round(float(text.replace(",", ".")) * DAY)  # how a spreadsheet stores a time
    if re.fullmatch(r"\d\d?[.,]\d|0[.,]\d\d", text):
        raise ValueError("is ambiguous, as it may be a decimal number: write it like 08:50")
    match = _CLOCK.fullmatch(re.sub(r"^(\d\d)(\d\d)$", r"\1:\2", text))
    if match is None:
        dated = re.match(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[ t]\d", text)
        cure = "put the date in the date column" if dated else "write it like 08:05 or 08:05:30"
        raise ValueError(f"is not a time of day: {cure}")
    hours, minutes, seconds = int(match[1]), int(match[2]), int(match[3] or 0)
    if minutes > 59 or seconds > 59 or (match[4] and not 1 <= hours <= 12):
        raise ValueError("is not a time of day")
    if match[4]:
        hours = hours % 12 + 12 * (match[4] == "p")
    return hours * 3600 + minutes * 60 + seconds


def has_no_fixed_order(text: str) -> bool:
    return _DAY_OR_MONTH_FIRST.match(text) is not None


def day_comes_first(texts: Iterable[str]) -> bool | None:
    """Whether a column's dates such as 02/03/2026 start with the day, if any of them shows it."""
    matches = [match for text in texts if (match := _DAY_OR_MONTH_FIRST.match(text))]
    day_first, month_first = (any(int(m[part]) > 12 for m in matches) for part in (1, 2))
    return None if day_first == month_first else day_first


@lru_cache(maxsize=4096)
def parse_date(text: str, day_first: bool | None = None) -> dt.date:
    text = _WEEKDAY.sub("", _MIDNIGHT.sub("", text[:60].casefold()))
    if re.fullmatch(r"\d{5}", text):
        day = _SPREADSHEET_EPOCH + dt.timedelta(int(text))
        parts = day.year, day.month, day.day
    else:
        parts = _date_parts(text, day_first)
    if parts[0] not in YEARS:
        raise ValueError(f"is outside the years {YEARS[0]} to {YEARS[-1]}")
    with suppress(ValueError):
        return dt.date(*parts)
    raise ValueError("is not a day of the calendar")


def _date_parts(text: str, day_first: bool | None) -> tuple[int, int, int]:
    """Year, month and day."""
    if match := (
        re.fullmatch(r"(\d{4})[-/. ](\d\d?)[-/. ](\d\d?)", text)
        or re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text)
    ):
        return int(match[1]), int(match[2]), int(match[3])
    if match := re.fullmatch(r"(\d\d?)\. ?(\d\d?)\. ?(\d{4})", text):
        return int(match[3]), int(match[2]), int(match[1])
    if match := _DAY_OR_MONTH_FIRST.fullmatch(text):
        first, second, year = map(int, match.groups())
        if day_first is None and first != second and max(first, second) <= 12:
            one, other = f"{year}-{second:02}-{first:02}", f"{year}-{first:02}-{second:02}"
            raise ValueError(f"is ambiguous: write {one} or {other}")
        swap = first > 12 if day_first is None else day_first
        return (year, second, first) if swap else (year, first, second)
    words = re.findall(r"[a-zåäö]+|\d+", re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", text))
    months = [_MONTHS[word] for word in words if word in _MONTHS]
    numbers = sorted((word for word in words if word.isdecimal()), key=len)
    if len(words) == 3 and len(months) == 1 and [len(n) for n in numbers] in ([1, 4], [2, 4]):
        return int(numbers[1]), months[0], int(numbers[0])
    raise ValueError("is not a date with a four-digit year: write it like 2026-03-02")
