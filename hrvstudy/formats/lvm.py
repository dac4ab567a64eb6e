"""LabVIEW measurement files (.lvm)."""

import re
from dataclasses import replace

import numpy as np

from hrvstudy.formats import cells, labels, limits, notices, sampled
from hrvstudy.formats.columns import Column, filled_rows, named_column
from hrvstudy.formats.layout import Layout
from hrvstudy.formats.recording import Channel, FormatError, ReadOptions, Recording
from hrvstudy.formats.rows import Rows
from hrvstudy.formats.text import TextFile
from hrvstudy.physio.signal import Signal

# The header can come again before every segment of rows.
_HEADER_LINE = re.compile(r"^(?:(?!NaN|Inf)[A-Za-z*].*|[\t, ]*)\n", re.MULTILINE)


def recognises(text: TextFile) -> bool:
    return text.starts("LabVIEW Measurement")


def read(text: TextFile, options: ReadOptions) -> Recording:
    first = next((at for at, line in enumerate(text.head) if line.startswith("X_Value")), None)
    if first is None:
        raise FormatError("The LabVIEW file has no row of channel names. Save it again with headers.")
    separator = "\t" if "\t" in text.head[first] else ","
    header = {key: row for key, *row in (line.split(separator) for line in text.head[:first])}
    names = text.head[first].rstrip(separator).split(separator)
    limits.check_count(len(names), limits.MAX_CHANNELS, "columns")
    comments = names[-1] == "Comment"
    numbers = len(names) - comments
    data = [line.split(separator)[:numbers] for line in text.head[first + 1 : first + 50]]
    decimal = "," if any(re.fullmatch(r"-?\d+,\d+\S*", cell) for row in data for cell in row) else "."
    rows = Rows(Layout(separator, 0, ("number",) * numbers + ("text",) * comments, (decimal,) * len(names)))
    rows.read(filter(None, (_HEADER_LINE.sub("", chunk) for chunk in text.chunks(first + 1))))
    store = rows.store
    places = [at for at in range(numbers) if not names[at].startswith("X_Value")]
    if not store.n_rows or not places:
        raise FormatError("The file holds a header but no samples. Record or save it again.")

    def field(key: str, at: int) -> str:
        return (header.get(key, []) + [""] * numbers)[at - 1]

    values = [
        named_column(names[at], field("Y_Unit_Label", at), store.n_rows, store.reader(at)) for at in places
    ]
    steps = [cells.number(field("Delta_X", at).replace(",", ".")) for at in places]
    if len({step for step in steps if step > 0}) > 1:
        recording = Recording.of("lvm", list(map(_at_own_rate, values, steps)))
    else:
        # A step of exactly 1 is what LabVIEW writes for samples that carry no timing.
        stated_hz = round(1 / steps[0], 5) if steps[0] > 0 and steps[0] != 1 else None
        time = Column("X_Value", "s", "time", store.n_rows, store.reader(0))
        rises = np.diff(time.head())
        timed = len(rises) and (rises >= 0).all() and rises.any() and not (rises == 1).all()
        words = tuple(rows.words.get(numbers, ()))
        texts = (
            [Column("Comment", "", "text", store.n_rows, store.reader(numbers), words=words)] if words else []
        )
        recording = sampled.read([time] if timed else [], values, texts, options, stated_hz)
    start = cells.moment(cells.day_of(field("Date", 1)), cells.clock_s(field("Time", 1)))
    warnings = (*recording.notices, *rows.notices(), *[notices.TRUNCATED] * text.cut_short)
    return replace(recording, format="lvm", start=start, notices=warnings)


def _at_own_rate(column: Column, step_s: float) -> Channel:
    signal = Signal(1 / step_s, filled_rows([column]), column.read)
    return Channel(column.label, labels.kind_of(column.label, column.unit), column.unit, signal)
