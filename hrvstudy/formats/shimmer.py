"""Shimmer exports from Consensys: a table with a units row and names ending in _CAL or _UNCAL."""

import re
from dataclasses import replace

from hrvstudy.formats import table
from hrvstudy.formats.columns import Column
from hrvstudy.formats.layout import find_layout
from hrvstudy.formats.recording import ReadOptions, Recording
from hrvstudy.formats.text import TextFile

_TICKS_A_SECOND = 32_768


def recognises(text: TextFile) -> bool:
    return any(re.search(r"time_?stamp\w*_(un)?cal\b", line, re.IGNORECASE) for line in text.head[:5])


def read(text: TextFile, options: ReadOptions) -> Recording:
    columns, warnings = table.parse(text, find_layout(text.head))
    recording = table.interpret([_understood(column) for column in columns], options)
    return replace(recording, format="shimmer", notices=(*recording.notices, *warnings))


def _understood(column: Column) -> Column:
    if column.role == "time" and column.unit.lower() in ("no_units", "ticks"):
        return replace(column, unit="s", read=lambda start, stop: column.read(start, stop) / _TICKS_A_SECOND)
    return replace(column, role="other") if re.search("_(range|status)", column.label.lower()) else column
