"""Text tables: decides what the columns are, and whether the rows are samples or beats."""

import re
from dataclasses import replace

import numpy as np

from hrvstudy.formats import beat_table, labels, notices, sampled
from hrvstudy.formats.columns import Column, columns_of, named_column
from hrvstudy.formats.layout import Layout, find_layout
from hrvstudy.formats.recording import FormatError, ReadOptions, Recording
from hrvstudy.formats.rows import Rows
from hrvstudy.formats.text import TextFile
from hrvstudy.physio.signal import Notice

_RATE_WORDS = (
    r"sampl\w*[ _]?(?:rate|freq\w*)|\bfs\b|\bs?rate\b|abtast\w+|pr[oó]bkowani\w+|дискретизации|"
    r"[eé]chantillonnage|e[sşș]antionare|muestreo|campionamento"
)


def read(text: TextFile, options: ReadOptions) -> Recording:
    layout = find_layout(text.head)
    columns, warnings = parse(text, layout)
    recording = interpret(_with_stated_labels(columns, layout.titles), options, stated_rate(layout.titles))
    warnings += notices.identity_in(list(layout.titles))
    return replace(recording, notices=(*recording.notices, *warnings))


def parse(text: TextFile, layout: Layout) -> tuple[list[Column], list[Notice]]:
    rows = Rows(layout)
    rows.read(text.chunks(layout.skip_lines))
    return columns_of(layout, rows), rows.notices() + [notices.TRUNCATED] * text.cut_short


def stated_rate(titles: tuple[str, ...]) -> float | None:
    for line in titles:
        if re.search(r"(heart|pulse|resp\w*|baud|breath\w*)[ _]?rate", line, re.IGNORECASE):
            continue
        pattern = rf"(?:{_RATE_WORDS})([^\d]{{0,16}})(\d+(?:[.,]\d+)?)(\s*khz)?"
        if match := re.search(pattern, line, re.IGNORECASE):
            kilo = match[3] or "khz" in match[1].lower()
            grouped = re.fullmatch(r"[1-9],000", match[2])
            return float(match[2].replace(",", ".")) * (1000 if kilo or grouped else 1) or None
    return None


def _with_stated_labels(columns: list[Column], titles: tuple[str, ...]) -> list[Column]:
    """Labels and units from lines such as "# Labels:= ECG"."""
    found = (re.match(r"\W*(label|unit)s?\s*[:=]+\s*(.*)", line, re.IGNORECASE) for line in titles)
    stated = {match[1].lower(): re.split(r"[\s,;]+", match[2].strip(" \t,;")) for match in found if match}
    if any(column.header for column in columns) or len(stated.get("label", ())) != len(columns):
        return columns
    units = stated["unit"] if len(stated.get("unit", ())) == len(columns) else [""] * len(columns)
    return [
        named_column(label, unit, column.n_rows, column.read)
        for label, unit, column in zip(stated["label"], units, columns, strict=True)
    ]


def interpret(columns: list[Column], options: ReadOptions, stated_hz: float | None = None) -> Recording:
    """`stated_hz` is a rate that the file gives outside its rows."""
    columns = [_placed(column, at, len(columns)) for at, column in enumerate(columns)]
    times = [column for column in columns if column.role == "time" and len(column.head())]
    texts = [column for column in columns if column.role == "text"]
    values = [column for column in columns if column.role not in ("time", "text", "counter")]
    if not any(len(column.head()) for column in times + values):
        raise FormatError("The file holds no recorded values. Check that it was saved completely.")
    beats = beat_table.read(times, values, texts, options, options.rate_hz or stated_hz)
    if beats:
        return beats
    if not values:
        raise FormatError("The table has times but no signal, and the times are not those of heartbeats.")
    return sampled.read(times, values, texts, options, stated_hz)


def _placed(column: Column, at: int, count: int) -> Column:
    """Settles by its values whether a column counts rows or tells the time."""
    if column.role == "counter" or (column.role in ("unnamed", "other") and at < min(2, count - 1)):
        head = column.head()
        steps = np.diff(head)
        rises = len(steps) > 1 and np.mean(steps >= 0) > 0.99 and np.mean(steps > 0) > 0.9
        if rises and np.mean(steps == 1) > 0.9 and head[0] < 1e8 and column.unit not in labels.SECONDS_IN:
            return replace(column, role="counter")
        if rises and column.role != "counter" and np.percentile(steps, 75) < 2.5 * np.percentile(steps, 25):
            return replace(column, role="time")
        if column.role == "counter" and len(steps) and np.mean(steps == 1) < 0.8:
            return replace(column, role="unnamed")
    return column
