"""Numbers, dates and clock times as people write them in a cell."""

import math
import re
import unicodedata
from contextlib import suppress
from datetime import date, datetime, timedelta

MISSING = frozenset(
    {"", "nan", "-nan", "na", "n/a", "n.a.", "#n/a", "null", "none", "nil", "-", "--", "–", "—", ".", "?"}
    | {
        "inf",
        "-inf",
        "+inf",
        "#value!",
        "#div/0!",
        "#num!",
        "#name?",
        "#null!",
        "#ref!",
        "missing",
        "<na>",
        "\\n",
    }
)
_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?")
_GROUP_SPACE = re.compile(r"(?<=\d)[ \xa0\u202f\u2009'’](?=\d{3}(?!\d))")
_UNIT_AFTER = re.compile(r"(?<=\d)\s?(ms|s|mV|[uµμ][SV])$")
_ACCOUNTANTS_MINUS = re.compile(r"\((\d[\d.,]*)\)|(\d[\d.,]*)-")
_CLOCK = r"(\d{1,3}):(\d\d?)(?::(\d\d?))?(?:[.,:](\d+))?\s*([AaPp][Mm])?"
_DATE = r"(\d{1,4})([-./])(\d\d?|[A-Za-z]{3})[-./](\d{1,4})"
_STAMP = re.compile(rf"\[?(?:{_DATE}[T_, ]+)?{_CLOCK}\s*(?:Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?\]?")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DAY_S = 86_400


def bare(cell: str) -> str:
    """A number without the quotes, spaces and typography around it."""
    cell = cell.strip().lstrip("=").strip("\"'").strip()
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    cell = _UNIT_AFTER.sub("", _GROUP_SPACE.sub("", cell))
    negative = _ACCOUNTANTS_MINUS.fullmatch(cell)
    return "-" + (negative[1] or negative[2]) if negative else cell


def type_of(cell: str) -> str:
    """One of empty, number, stamp, date and text."""
    cell = bare(cell)
    if cell.lower() in MISSING:
        return "empty"
    if re.fullmatch(_DATE, cell) and not re.fullmatch(r"\d{1,3}(\.\d{3})+", cell):
        return "date"
    if _NUMBER.fullmatch(cell) and not (math.isnan(number(cell, ".")) and math.isnan(number(cell, ","))):
        return "number"
    return "stamp" if _STAMP.fullmatch(cell) else "text"


def is_comment(line: str) -> bool:
    """Spreadsheet errors such as #N/A start as comments do, but stand for a value."""
    return bool(re.match(r'\s*"?(#(?!N/A|[A-Z/0]+[!?])|%|//|```)', line))


def number(cell: str, decimal: str = ".") -> float:
    """NaN unless the cell is a number. The mark that is not `decimal` may group thousands."""
    cell = bare(cell)
    group = "," if decimal == "." else "."
    if group in cell:
        if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}([{group}]\d{{3}})+([{decimal}]\d*)?", cell):
            cell = cell.replace(group, "")
        elif decimal in cell:
            return math.nan
    try:
        return float(cell.replace(",", ".")) if "_" not in cell else math.nan
    except ValueError:
        return math.nan


def decimal_mark(cells: list[str]) -> str:
    """The decimal mark of a column, where 1,012 between 987 and 995 is a thousand and twelve."""
    numbers = [cell for cell in map(bare, cells) if _NUMBER.fullmatch(cell)]
    for cell in numbers:
        if "," in cell and "." in cell:
            return max(".,", key=cell.rfind)
    mark = max(".,", key=lambda sign: sum(sign in cell for cell in numbers))
    marked = [cell for cell in numbers if mark in cell]
    whole = sorted(abs(int(cell)) for cell in numbers if re.fullmatch(r"[-+]?\d{1,18}", cell))
    grouped = all(re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+", cell) for cell in marked)
    if marked and grouped:
        least = min(abs(float(cell.split(mark)[0])) for cell in marked)
        if any(cell.count(mark) > 1 for cell in marked) or (whole and least < 10 and 100 < whole[-1] < 1000):
            return "," if mark == "." else "."
    return mark


def day_of(cell: str, day_first: bool | None = None) -> date | None:
    """The date that starts the cell; None when there is none or it could be either of two."""
    match = re.match(_DATE, bare(cell).lstrip("["))
    if not match:
        return None
    first, mark, middle, last = match.groups()
    with suppress(ValueError):
        a, c = int(first), int(last)
        b = int(middle) if middle.isdigit() else _MONTHS.index(middle.lower()) + 1
        if len(first) == 4:
            return date(a, b, c)
        year = c if len(last) == 4 else c + (2000 if c < 70 else 1900)
        if day_first is None and (a > 12 or a == b or mark == "." or middle.isalpha() or b > 12):
            day_first = b <= 12
        if day_first is not None:
            return date(year, b, a) if day_first else date(year, a, b)
    return None


def clock_s(cell: str) -> float:
    """Seconds since midnight, or elapsed for minutes:seconds. NaN when the cell has no time."""
    match = _STAMP.fullmatch(bare(cell))
    if not match:
        return math.nan
    first, second, third, fraction, half = match.groups()[4:]
    part = float(f"0.{fraction or 0}")
    if third is None and not match[1] and not half:
        return int(first) * 60 + int(second) + part
    hour = int(first) % 12 + 12 * (half.lower() == "pm") if half else int(first)
    return hour * 3600 + int(second) * 60 + int(third or 0) + part


def moment(day: date | None, seconds: float) -> datetime | None:
    if day is None or not 0 <= seconds < 2 * _DAY_S or not 1900 < day.year < 2200:
        return None
    return datetime(day.year, day.month, day.day) + timedelta(seconds=seconds)


def from_unix(seconds: float, utc_offset_s: float | None = None) -> datetime | None:
    """Without an offset, this computer's time zone is the best guess at that of the recording."""
    if not 1e8 < seconds < 5e9:
        return None
    if utc_offset_s is None or not abs(utc_offset_s) <= 14 * 3600:
        return datetime.fromtimestamp(seconds)
    return datetime(1970, 1, 1) + timedelta(seconds=seconds + utc_offset_s)


class StampReader:
    """Turns a column's stamps, in order, into seconds since the first of them."""

    def __init__(self) -> None:
        self.start: datetime | None = None
        self.first_s = math.nan
        self._iso: datetime | None = None
        self._previous = self._shift = 0.0

    def __call__(self, cell: str) -> float:
        if math.isnan(self.first_s):
            self._begin(cell)
        if self._iso:
            try:
                return (datetime.fromisoformat(cell.strip()) - self._iso).total_seconds()
            except (ValueError, TypeError):
                stamp = moment(day_of(cell), clock_s(cell))
                return (stamp - self._iso.replace(tzinfo=None)).total_seconds() if stamp else math.nan
        seconds = clock_s(cell)
        if seconds < self._previous - _DAY_S / 2:
            self._shift += _DAY_S
        elif self._previous > 3590 and seconds < 10 and cell.count(":") == 1:
            self._shift += 3600  # a spreadsheet's mm:ss.0 drops the hours
        if not math.isnan(seconds):
            self._previous = seconds
        return seconds + self._shift - self.first_s

    def _begin(self, cell: str) -> None:
        self.first_s = clock_s(cell)
        self.start = moment(day_of(cell), self.first_s)
        if self.start:
            with suppress(ValueError):
                self._iso = datetime.fromisoformat(cell.strip())
