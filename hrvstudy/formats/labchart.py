"""LabChart text exports: one or more blocks, each a header of `Key=` lines and rows of samples."""

import re
from dataclasses import dataclass, field
from datetime import date, datetime

from hrvstudy.formats import cells, labels, limits, notices
from hrvstudy.formats.layout import Layout
from hrvstudy.formats.recording import Channel, FormatError, ReadOptions, Recording
from hrvstudy.formats.rows import Rows
from hrvstudy.formats.signals import thinned, with_seams
from hrvstudy.formats.text import TextFile
from hrvstudy.physio.signal import Event, Notice

_HEADER_LINE = re.compile(r"^([A-Za-z]+)=(.*)\n?", re.MULTILINE)
_COMMENT = re.compile(r"\t#(.*)")


@dataclass
class _Blocks:
    """The blocks that share a rate and channels, end to end."""

    header: dict[str, list[str]]
    rate_hz: float
    rows: Rows
    seams_s: list[float] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)

    @property
    def duration_s(self) -> float:
        return self.rows.store.n_rows / self.rate_hz

    def add(self, text: str) -> None:
        text = re.sub(r"\n\s*\n", "\n", text.lstrip("\n"))
        row, counted = self.rows.store.n_rows, 0
        for match in _COMMENT.finditer(text):
            row, counted = row + text.count("\n", counted, match.start()), match.start()
            comments = re.split(r"(?:^|\s#)(?:\*|-?\d+)\s", match[1] + " ")
            self.events += [Event(row / self.rate_hz, 0.0, note.strip()) for note in comments if note.strip()]
        limits.check_count(len(self.events), limits.MAX_EVENTS, "comments")
        whole, end, last = _COMMENT.sub("", text).rpartition("\n")
        self.rows.read(part for part in (whole + end, last) if part)


def recognises(text: TextFile) -> bool:
    return text.starts(r"Interval=\s*\d")


def read(text: TextFile, options: ReadOptions) -> Recording:
    groups: dict[str, _Blocks] = {}
    header: dict[str, list[str]] = {}
    current = None
    for chunk in text.chunks():
        parts = _HEADER_LINE.split(chunk) if "=" in chunk else [chunk]
        for at in range(0, len(parts), 3):
            if parts[at].strip():
                if header:
                    current, header = _open_block(groups, header, parts[at], options), {}
                if current:
                    current.add(parts[at])
            if at + 1 < len(parts):
                header[parts[at + 1].lower()] = [cell.strip() for cell in parts[at + 2].split("\t")[1:]] or [
                    parts[at + 2].strip()
                ]
    if not groups:
        raise FormatError("The file holds a header but no samples. Export it from LabChart again.")
    blocks = max(groups.values(), key=lambda group: group.duration_s)
    warnings = blocks.rows.notices() + [notices.TRUNCATED] * text.cut_short
    if blocks.seams_s:
        warnings.append(notices.seams(len(blocks.seams_s)))
    if len(groups) > 1:
        message = "The blocks differ in rate or channels, and only the longest set of alike ones was read."
        warnings.append(Notice("blocks_left_out", message + " Export the others separately."))
    return Recording.of("labchart", _channels(blocks), blocks.events, _start(blocks.header), warnings)


def _open_block(
    groups: dict[str, _Blocks], header: dict[str, list[str]], text: str, options: ReadOptions
) -> _Blocks:
    stated = re.fullmatch(r"([\d.,eE+-]+)\s*(\S*)", header.get("interval", [""])[0])
    unit = labels.unit_of(stated[2], "time") or "s" if stated else ""
    interval_s = float(stated[1].replace(",", ".")) * labels.SECONDS_IN.get(unit, 0) if stated else 0
    if not interval_s > 0:
        raise FormatError("A LabChart block has no sampling interval. Export it again with the block header.")
    lines = [_COMMENT.sub("", line).rstrip() for line in text[:50_000].splitlines() if line.strip()]
    first = lines[0].split("\t")
    key = repr((interval_s, len(first), header.get("channeltitle"), header.get("unitname")))
    if key in groups:
        groups[key].seams_s.append(groups[key].duration_s)
    else:
        limits.check_count(len(groups), 16, "kinds of block")
        limits.check_count(len(first), limits.MAX_CHANNELS, "columns")
        types = tuple("text" if cells.type_of(cell) in ("stamp", "date") else "number" for cell in first)
        decimal = "," if any("," in line for line in lines) else "."
        rows = Rows(Layout("\t", 0, types, (decimal,) * len(types)))
        groups[key] = _Blocks(header, options.rate_hz or round(1 / interval_s, 6), rows)
    return groups[key]


def _channels(blocks: _Blocks) -> list[Channel]:
    store, header = blocks.rows.store, blocks.header
    titles = list(filter(None, header.get("channeltitle", []))) or [""] * max(store.width - 1, 1)
    if len(titles) > store.width:
        raise FormatError("The LabChart header names more channels than the rows hold. Export it again.")
    channels = []
    for at, title in enumerate(titles):
        name, span = ((header.get(key, []) + [""] * len(titles))[at] for key in ("unitname", "range"))
        unit = name.strip("*") or span.partition(" ")[2]
        signal = thinned(store.signal(store.width - len(titles) + at, blocks.rate_hz))
        channels.append(Channel(title, labels.kind_of(title, unit), unit, with_seams(signal, blocks.seams_s)))
    return channels


def _start(header: dict[str, list[str]]) -> datetime | None:
    days = cells.number(header.get("exceldatetime", [""])[0].replace(",", "."))
    if not 20_000 < days < 100_000:
        return None
    return cells.moment(
        date.fromordinal(date(1899, 12, 30).toordinal() + int(days)), round(days % 1 * 86_400, 3)
    )
