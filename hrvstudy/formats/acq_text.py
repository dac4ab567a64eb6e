"""AcqKnowledge's text export: the sampling interval, a name and a unit for each channel, then the rows."""

import re

from hrvstudy.formats import cells, labels, limits, notices
from hrvstudy.formats.layout import SPACES, Layout, split
from hrvstudy.formats.recording import Channel, FormatError, ReadOptions, Recording
from hrvstudy.formats.rows import Rows
from hrvstudy.formats.signals import thinned
from hrvstudy.formats.text import TextFile

_INTERVAL = re.compile(r"\s*(\d+(?:[.,]\d+)?) msec/sample")
_COUNT = re.compile(r"\s*(\d+) channels?")


def recognises(text: TextFile) -> bool:
    return len(text.head) > 3 and bool(_INTERVAL.match(text.head[1]) and _COUNT.match(text.head[2]))


def read(text: TextFile, options: ReadOptions) -> Recording:
    step_ms = float(_INTERVAL.findall(text.head[1])[0].replace(",", "."))
    count = int(_COUNT.findall(text.head[2])[0])
    limits.check_count(count, limits.MAX_CHANNELS, "channels")
    below = text.head[3 + 2 * count :]
    if len(below) < 3 or "CH" not in below[0] or not step_ms:
        raise FormatError("The AcqKnowledge text header is incomplete. Export it again with its header.")
    separator = next((mark for mark in "\t;," if mark in below[0]), SPACES)
    width = len(list(filter(str.strip, split(below[0], separator))))  # with or without a time column
    lengths = [cells.number(cell) for cell in split(below[1], separator) if cell.strip()]
    skip = 4 + 2 * count + (len(lengths) == count and all(n > 1 and n % 1 == 0 for n in lengths))
    decimal = "," if separator != "," and any("," in line for line in below[2:50]) else "."
    rows = Rows(Layout(separator, skip, ("number",) * width, (decimal,) * width))
    rows.read(text.chunks(skip))
    if not rows.store.n_rows or width < count:
        raise FormatError("The file holds a header but no samples. Export it again.")
    channels = []
    for at in range(count):
        label, unit = (line.strip(" \t,;") for line in text.head[3 + 2 * at : 5 + 2 * at])
        signal = rows.store.signal(width - count + at, options.rate_hz or round(1000 / step_ms, 6))
        channels.append(Channel(label, labels.kind_of(label, unit), unit, thinned(signal)))
    return Recording.of("acq_text", channels, notices=rows.notices() + [notices.TRUNCATED] * text.cut_short)
