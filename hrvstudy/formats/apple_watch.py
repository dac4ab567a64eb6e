"""Apple Watch ECGs from the Health app. The keys are in the phone's language, so the values are read."""

import re

from hrvstudy.formats import cells, notices
from hrvstudy.formats.layout import ONE_COLUMN, Layout
from hrvstudy.formats.recording import Channel, FormatError, ReadOptions, Recording
from hrvstudy.formats.rows import Rows
from hrvstudy.formats.text import TextFile

_RATE = re.compile(
    r"[^\d,;]+[,;]\"?(\d{3}(?:[.,]\d+)?)\s*(?:hertz|herts|herc\w*|hz|гц|герц|ヘルツ|赫兹)", re.IGNORECASE
)
_UNIT = re.compile(r"[^\d,;]+[,;]\"?\S?([µμu]V|мкВ)\"?[,;]*\s*$")


def recognises(text: TextFile) -> bool:
    lines = text.head[:16]
    watch = any(re.search(r"Watch\d+,\d+", line) for line in lines)
    return any(map(_RATE.match, lines)) and (watch or any(map(_UNIT.match, lines)))


def read(text: TextFile, options: ReadOptions) -> Recording:
    lines = text.head[:40]
    rate_hz = next(float(match[1].replace(",", ".")) for line in lines if (match := _RATE.match(line)))
    first = next((at for at, line in enumerate(lines) if cells.type_of(line) == "number"), None)
    if first is None:
        raise FormatError("The Apple Watch file holds no samples. Export it from the Health app again.")
    decimal = "." if any("." in line for line in text.head[first:]) else ","
    rows = Rows(Layout(ONE_COLUMN, first, ("number",), (decimal,)))
    rows.read(text.chunks(first))
    stamps = (re.search(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d", line) for line in lines[:first])
    stamp = next((match[0] for match in stamps if match), "")
    warnings = rows.notices()
    if notices.is_name(lines[0].partition(",")[2]) or re.search(r",.*\d{4}\D*$", lines[1]):
        warnings.append(notices.IDENTITY)
    channel = Channel("Lead I", "ecg", "uV", rows.store.signal(0, options.rate_hz or rate_hz))
    start = cells.moment(cells.day_of(stamp), cells.clock_s(stamp))
    return Recording.of("apple_watch", [channel], (), start, warnings)
