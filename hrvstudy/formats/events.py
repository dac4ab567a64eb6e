"""Events files: onset_s, duration_s and label, in any order and most spellings."""

import math
import re
import unicodedata
from pathlib import Path

from hrvstudy.formats import cells, labels, limits
from hrvstudy.formats.recording import FormatError
from hrvstudy.formats.sheets import read_sheet
from hrvstudy.physio.signal import Event

_COLUMNS = {
    "duration": r"dur\w*|length|dauer|czas trwania|длительность",
    "end": r"end|stop|offset|ende|koniec|конец",
    "onset": r"onset|start|begin\w*|time|t|latency|zeit|czas|poczatek|tempo|timp|время|начало",
    "label": r"label|trial type|event|name|description|type|text|marker|phase|condition|annotation|"
    r"etykieta|zdarzenie|ereignis|метка|событие",
}


def read_events(path: Path) -> tuple[Event, ...]:
    rows = read_sheet(path)
    limits.check_count(len(rows), limits.MAX_EVENTS, "events")
    first, places, scales = _header(rows)
    body = [(number, row) for number, row in rows[first:] if not _is_remark(row, rows[first - 1][1], first)]
    marks = {name: cells.decimal_mark([row[at] for _, row in body]) for name, at in places.items()}

    def seconds(number: int, row: list[str], name: str) -> float | None:
        cell = row[places[name]] if name in places else ""
        if cells.type_of(cell) == "empty" and name != "onset":
            return None
        elapsed = re.fullmatch(r"[\d:.,]+", cell) and ":" in cell
        scale = 1e-3 if cell.endswith("ms") else scales[name]
        value = cells.clock_s(cell) if elapsed else cells.number(cell, marks[name]) * scale
        if not math.isfinite(value):
            raise FormatError(
                f"Row {number} of the events has {cell[:20]!r} as its {name}. Write seconds there."
            )
        return value

    events = []
    for number, row in body:
        onset_s = seconds(number, row, "onset") or 0.0
        duration_s, end_s = seconds(number, row, "duration"), seconds(number, row, "end")
        if duration_s is None:
            duration_s = 0.0 if end_s is None else end_s - onset_s
        if duration_s < 0:
            raise FormatError(f"The event in row {number} ends before it starts. Correct its duration.")
        events.append(
            Event(onset_s, duration_s, (row[places["label"]] if "label" in places else "") or "event")
        )
    return tuple(sorted(events, key=lambda event: event.onset_s))


def _is_remark(row: list[str], header: list[str], has_header: int) -> bool:
    lone_text = sum(map(bool, row)) == 1 and cells.type_of(row[0]) == "text"
    units = all(labels.unit_of(cell) is not None for cell in row)
    return cells.is_comment(row[0]) or lone_text or units or (bool(has_header) and row == header)


def _header(rows: list[tuple[int, list[str]]]) -> tuple[int, dict[str, int], dict[str, float]]:
    """The first row of events, where each column is, and the seconds in its unit."""
    for at, (_, row) in enumerate(rows[:30]):
        places: dict[str, int] = {}
        scales: dict[str, float] = {}
        for column, cell in enumerate(row):
            label, unit = labels.split_unit(unicodedata.normalize("NFKC", cell))
            words = labels.words(label)
            name = next((n for n, known in _COLUMNS.items() if re.search(rf"\b({known})\b", words)), None)
            if name and (name not in places or words == name):
                places[name], scales[name] = column, labels.SECONDS_IN.get(unit, 1.0)
        if (
            "onset" in places
            and (len(places) > 1 or len(row) == 1)
            and "number" not in map(cells.type_of, row)
        ):
            if any(
                re.search(r"\b(samples?|frames?)\b", labels.words(row[column]))
                for name, column in places.items()
                if name != "label"
            ):
                raise FormatError(
                    "The events are timed in samples. Divide by the sampling rate to give seconds."
                )
            below = rows[at + 1][1] if at + 1 < len(rows) else row
            for name, column in places.items():
                scales[name] = labels.SECONDS_IN.get(
                    labels.unit_of(below[column], "time") or "", scales[name]
                )
            return at + 1, places, scales
    types = [cells.type_of(cell) for cell in rows[0][1]] if rows else []
    if types in (["number", "number", "text"], ["number", "empty", "text"]):
        # Without a header, a second number could be a duration or an end; the documented order decides.
        return 0, {"onset": 0, "duration": 1, "label": 2}, {"onset": 1.0, "duration": 1.0}
    if types == ["number", "text"]:
        return 0, {"onset": 0, "label": 1}, {"onset": 1.0}
    raise FormatError("The events file has no onset column. Head its columns onset_s,duration_s,label.")
