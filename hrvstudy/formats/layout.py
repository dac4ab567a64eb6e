"""Finds a text table's separator, decimal mark, titles, header and units from its first lines."""

import csv
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

import numpy as np

from hrvstudy.formats import cells, labels, limits, notices
from hrvstudy.formats.recording import FormatError

SPACES = " "
ONE_COLUMN = "\x1f"  # a separator that no file has
_QUALIFIERS = (
    "ticks",
    "points",
    "lead",
    "level",
    "length",
    "corrected",
    "filtered",
    "finger",
    "chest",
    "wrist",
    "skin",
    "heart",
    "rate",
    "wave",
)
_LINES_LOOKED_AT = 3000
_VALUES = ("number", "stamp", "date")


@dataclass(frozen=True)
class Layout:
    """`types` and `decimals` have an entry a column, as have `names` and `units` when the file gives them."""

    separator: str
    skip_lines: int
    types: tuple[str, ...]
    decimals: tuple[str, ...]
    names: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    titles: tuple[str, ...] = ()


def split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return re.findall(r'"[^"]*"|\S+', line) if '"' in line else line.split()
    if '"' in line and len(line) < csv.field_size_limit():
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return line.split(separator)


def find_layout(lines: list[str]) -> Layout:
    filled = [at for at, line in enumerate(lines[:_LINES_LOOKED_AT]) if line.strip(' \t,;|"\xa0')]
    content = [at for at in filled if not cells.is_comment(lines[at])]
    if not content:
        raise FormatError("The file holds no rows of numbers. Choose the file with the recording.")
    body = content[len(content) // 2 :]
    sample = [lines[at] for at in body[:: max(len(body) // 40, 1)]]
    separator = _separator(sample, [lines[at] for at in content[:2000]])
    spread = [split(lines[at], separator) for at in content[:: max(len(content) // 100, 1)]]
    rows = [split(line, separator) for line in sample]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    limits.check_count(width, limits.MAX_CHANNELS, "columns")
    types = [_column_type([row[at] for row in rows if at < len(row)]) for at in range(width)]
    if not {"number", "stamp"} & set(types):
        raise FormatError(
            "The file holds no columns of numbers. Choose a recording, or export it as EDF or a text table."
        )
    first = _back_to_header(lines, content, _first_data_line(lines, content, separator, types), separator)
    titles = [lines[at] for at in filled if at < first]
    names, units = _header(titles, separator, types, lines[first])
    types += ["empty"] * (len(names) - width)
    for at, name in enumerate(names):
        if (
            types[at] == "text"
            and labels.split_unit(name)[1]
            and labels.role_of(name) in ("ecg", "ppg", "eda")
        ):
            types[at] = "number"  # so that its cells are reported as unreadable, not passed over
    decimals = [
        cells.decimal_mark([row[at] for row in spread + rows if at < len(row)]) for at in range(len(types))
    ]
    return Layout(separator, first, tuple(types), tuple(decimals), names, units, tuple(titles))


def _column_type(column: list[str]) -> str:
    counts = Counter(map(cells.type_of, column))
    del counts["empty"]
    # A short file's sample may reach up into its header, so a tie goes to the values.
    return max(counts, key=lambda name: (counts[name], name != "text"), default="empty")


def _separator(sample: list[str], lines: list[str]) -> str:
    def share(separator: str) -> float:
        rows = [split(line.strip(" "), separator) for line in sample]
        found = [len(row) > 1 and any(cells.type_of(cell) in _VALUES for cell in row) for row in rows]
        return sum(found) / len(rows)

    for separator in "\t;|":
        if share(separator) >= 0.5:
            return separator
    single = sum(cells.type_of(line) in ("number", "stamp", "empty") for line in sample) / len(sample)
    if single >= 0.5:
        if share(",") > 0.9 and _comma_separates(lines):
            return ","
        return SPACES if share(SPACES) > 0.9 and _space_separates(sample) else ONE_COLUMN
    by_spaces = [cell for line in sample for cell in line.split()]
    clean = sum(cells.type_of(cell) != "text" or "," not in cell for cell in by_spaces) / len(by_spaces)
    if share(SPACES) >= 0.5 and clean > 0.9 and not any(re.search(r":\d\d.*,", line) for line in sample):
        return SPACES
    return "," if share(",") >= 0.5 else SPACES if share(SPACES) >= 0.5 else ONE_COLUMN


def _space_separates(sample: list[str]) -> bool:
    """Whether "512 300" is two columns, and not a number with its thousands set apart or its unit."""
    rows = [line.split() for line in sample if "\xa0" not in line and "\u202f" not in line]
    pairs = [row for row in rows if len(row) > 1 and row[1][0].isdigit() and ":" not in row[1]]
    return bool(pairs) and any(row[0] not in ("1", "2") for row in pairs)


def _comma_separates(lines: list[str]) -> bool:
    """Whether rows such as "812,5" are two whole numbers and not one with a decimal comma."""
    lines = [line.strip() for line in lines]
    numeric = [line for line in lines if cells.type_of(line) in ("number", "stamp")]
    above = lines[: lines.index(numeric[0])] if numeric else []
    if above:
        names = split(above[-1], ",")
        if len(names) > 1 and (labels.role_of(names[-1]) != "other" or labels.role_of(names[0]) != "other"):
            return not labels.unit_of(names[1]) or bool(labels.unit_of(names[0]))
        if len(names) == 1 and labels.role_of(names[0]) == "rr":
            return False
    if any(re.search(r",0\d", line) for line in numeric):
        return False
    pairs = [line.split(",") for line in numeric if re.fullmatch(r"[-+]?\d{1,15},\d{1,15}", line)]
    if len(pairs) < max(3, 0.98 * len(numeric)):
        return any("." in line or line.count(",") > 1 for line in numeric)
    left, right = np.array(pairs, dtype=float).T
    steps, jumps = np.diff(left), np.abs(np.diff(right))
    if (steps == steps[0]).all() and steps[0] > 0:
        return True
    if min(np.median(np.abs(steps - right[1:])), np.median(np.abs(steps - right[:-1]))) <= 1 < steps.min():
        return True  # times and their intervals
    if len(left) >= 10 and left.min() >= 240 and np.mean(np.abs(right / left - 1) < 0.3) > 0.95:
        return True  # two intervals: true decimals would be spread evenly
    if np.mean(np.abs(left * right / 60_000 - 1) < 0.02) > 0.9 and np.ptp(right) > 0:
        return True  # intervals and their heart rates
    # Decimals wrap round whenever the whole part changes; a second signal does not.
    changed = steps != 0
    if len(pairs) < 100 or not changed.any() or np.ptp(left) < 4:
        return False
    return bool(np.mean(jumps[changed]) <= 0.15 * np.ptp(right))


def _first_data_line(lines: list[str], content: list[int], separator: str, types: list[str]) -> int:
    def is_data(at: int) -> bool:
        found = [cells.type_of(cell) for cell in split(lines[at], separator)]
        pairs = [(got, wanted) for got, wanted in zip(found, types, strict=False) if wanted in _VALUES]
        if not pairs or any(got not in (wanted, "empty") for got, wanted in pairs):
            return False
        return "text" not in found or any(got != "empty" for got, _ in pairs)

    def is_header(at: int) -> bool:
        row = split(lines[at], separator)
        return not is_data(at) and any(labels.role_of(cell) not in ("other", "unnamed") for cell in row)

    for place, at in enumerate(content):
        if is_data(at) and not any(map(is_header, content[place + 1 : place + 3][: len(content) // 4])):
            row = [cell.strip() for cell in split(lines[at], separator)]
            numbered = [str(n) for n in range(len(row))]
            if len(row) < 2 or row not in (numbered, ["", *numbered[:-1]]) or place:
                return at
            following = split(lines[content[min(1, len(content) - 1)]], separator)
            if following[0].strip() == "1":
                return at  # a counter, not the column numbers that pandas writes
    raise FormatError("The rows do not line up as a table. Export the recording again, as EDF or CSV.")


def _back_to_header(lines: list[str], content: list[int], first: int, separator: str) -> int:
    """Rows between the header and the first clean one are rows with a spoilt cell, not titles."""
    width, below = len(split(lines[first], separator)), first
    for at in reversed([at for at in content if at < first][-6:]):
        row = split(lines[at], separator)
        numbers = "number" in map(cells.type_of, row) or (
            width == 1 and re.fullmatch(r"\D*\d+\S*", lines[at])
        )
        if len(row) == width and _names_a_kind(row) and not numbers:
            return below
        if len(row) != width or not numbers or re.search(r"[=:]\D|rate|freq|hz", lines[at], re.IGNORECASE):
            break
        below = at
    return first


def _header(
    titles: list[str], separator: str, types: list[str], first_row: str
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The names and the units among the last lines above the rows. The names are taken out of `titles`."""
    width = max(at for at, name in enumerate(types) if name != "empty") + 1
    units: list[str] = []
    found = None
    for at in range(len(titles) - 1, max(len(titles) - 6, -1), -1):
        row = _header_cells(titles[at], separator, width)
        named = [cell for cell in row if cell]
        if not named or not any(re.search(r"[^\W\d]|#", cell) for cell in named):
            continue
        known = [labels.unit_of(cell) is not None or cell[0] in "([" for cell in named]
        leads = all(labels.role_of(cell) == "ecg" for cell in named)
        if not units and 2 * sum(known) >= len(named) and not leads and not _names_a_kind(named):
            units = row
            continue
        if len(row) == width - 1 > 1 and _names_a_kind(named) and re.match(r'"?[01]"?[\s,;]', first_row):
            row = ["", *row]  # R writes row numbers without a name above them
        if len(row) >= width and _is_header(row, width) and not re.search(r":=|: |=", titles[at]):
            # Of several header rows (device, signal, calibration), take the one that names the signals.
            if found is None or (_names_a_kind(row) and len(row) == len(found) and width > 1):
                found = row
                del titles[at]
            if _names_a_kind(found):
                break
    return tuple(found or ()), tuple(units)


def _names_a_kind(row: list[str]) -> bool:
    return any(labels.role_of(cell) not in ("other", "unnamed") and not labels.unit_of(cell) for cell in row)


def _is_header(row: list[str], width: int) -> bool:
    """A line above a single column may be a title with someone's name, so it must be of known words."""
    if width > 1:
        complete = len(row) <= width + 1 and all(row[1:width]) and not notices.identity_in([",".join(row)])
        return complete or (_names_a_kind(row) and (sum(map(bool, row)) > 1 or _is_header(row[:1], 1)))
    label, unit = labels.split_unit(row[0])
    parts = labels.words(label).split()
    known = [labels.role_of(part) != "other" or len(part) < 3 or part in _QUALIFIERS for part in parts]
    return labels.role_of(label, unit) != "other" and (all(known) or (len(parts) == 2 and " " not in label))


def _header_cells(line: str, separator: str, width: int) -> list[str]:
    line = re.sub(r"^\s*(#+|%|//)(?=\s*[^\s,;])", "", line)
    if separator == SPACES:
        ways = (re.split(r"\s{2,}|\t", line.strip()), re.findall(r'"[^"]*"|\S+(?: [(\[][^)\]]*[)\]])?', line))
        row = next((way for way in (*ways, line.split(",")) if len(way) == width), [])
    else:
        row = split(line, separator)
    row = [" ".join(unicodedata.normalize("NFKC", cell).strip().strip("\"'").split()) for cell in row]
    while len(row) > width and not row[-1]:
        row.pop()
    return row
