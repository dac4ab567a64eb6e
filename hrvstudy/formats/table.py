"""Text tables: decides what the columns are, and whether the rows are samples or beats."""

import io
import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from hrvstudy.formats import beat_table, labels, notices, sampled, timebase
from hrvstudy.formats.columns import Column, columns_of, filled_rows, named_column
from hrvstudy.formats.combining import combine
from hrvstudy.formats.layout import Layout, find_layout, split
from hrvstudy.formats.recording import FormatError, NeedsInput, ReadOptions, Recording
from hrvstudy.formats.rows import Rows
from hrvstudy.formats.text import TextFile
from hrvstudy.physio.signal import FloatArray, Notice

_RATE_WORDS = (
    r"sampl\w*[ _]?(?:rate|freq\w*)|\bfs\b|\bs?rate\b|abtast\w+|pr[oó]bkowani\w+|дискретизации|"
    r"[eé]chantillonnage|e[sşș]antionare|muestreo|campionamento"
)
_SUBJECT_WORDS = (
    r"(subject|subj|participant|patient|person|pacjent|proband|пациент)( (id|code|no|nr|number))?"
)


def read(text: TextFile, options: ReadOptions) -> Recording:
    text = _upright(text)
    layout = find_layout(text.head)
    columns, warnings = parse(text, layout)
    rates = _stated_rates(layout.titles)
    try:
        recording = interpret(
            _with_stated_labels(columns, layout.titles), options, rates[0] if len(rates) == 1 else None
        )
    except NeedsInput as question:
        if len(rates) < 2 or question.option != "rate_hz":
            raise
        named = " and ".join(f"{rate:g}" for rate in rates[:4])
        raise NeedsInput(
            f"The file states rates of {named} Hz. Say which one its rows have (--rate).", "rate_hz"
        ) from None
    warnings += notices.identity_in(list(layout.titles))
    return replace(recording, notices=(*recording.notices, *warnings))


def _upright(text: TextFile) -> TextFile:
    """A series written along one line, turned into a column."""
    filled = [line for line in text.head if line.strip()]
    if len(filled) != 1:
        return text
    separator = next(
        (mark for mark in "\t;," if mark in filled[0] and not re.search(r"\d \d", filled[0])), " "
    )
    if len(split(filled[0], separator)) < 5 or len(lines := text.whole().strip().splitlines()) != 1:
        return text
    data = "\t\n".join([*split(lines[0].strip("[]"), separator), ""]).encode("utf-8-sig")
    return TextFile(text.path, lambda: io.BytesIO(data), len(data))


def parse(text: TextFile, layout: Layout) -> tuple[list[Column], list[Notice]]:
    rows = Rows(layout)
    rows.read(text.chunks(layout.skip_lines))
    return columns_of(layout, rows), rows.notices() + [notices.TRUNCATED] * text.cut_short


def _stated_rates(titles: tuple[str, ...]) -> list[float]:
    rates = []
    for line in titles:
        if re.search(r"(heart|pulse|resp\w*|baud|breath\w*)[ _]?rate", line, re.IGNORECASE):
            continue
        pattern = rf"(?:{_RATE_WORDS})([^\d]{{0,16}})(\d+(?:[.,]\d+)?)(\s*khz)?"
        for match in re.finditer(pattern, line, re.IGNORECASE):
            kilo = match[3] or "khz" in match[1].lower()
            grouped = re.fullmatch(r"[1-9],000", match[2])
            rates.append(float(match[2].replace(",", ".")) * (1000 if kilo or grouped else 1))
    return [rate for rate in dict.fromkeys(rates) if rate]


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
    _check_one_subject(columns)
    columns = _with_clock(columns, options.rate_hz or stated_hz)
    if len(groups := _by_clock(columns)) > 1:
        return _side_by_side(groups, options)
    times = [column for column in columns if column.role == "time" and len(column.head())]
    texts = [column for column in columns if column.role == "text"]
    values = [column for column in columns if column.role not in ("time", "text", "counter")]
    if not any(len(column.head()) for column in times + values):
        raise FormatError("The file holds no recorded values. Check that it was saved completely.")
    empty = [c for c in values if c.role != "unnamed" and not len(c.head()) and not filled_rows([c])]
    values = [column for column in values if column not in empty]
    if empty and not values:
        raise FormatError(f"The column {empty[0].label!r} holds no numbers. Export the recording again.")
    recording = beat_table.read(times, values, texts, options, options.rate_hz or stated_hz)
    if not recording and not values:
        raise FormatError("The table has times but no signal, and the times are not those of heartbeats.")
    counter = next((column for column in columns if column.role == "counter"), None)
    recording = recording or sampled.read(times, values, texts, options, stated_hz, counter)
    warnings = [
        Notice("empty_column", f"The column {column.label!r} holds no numbers.") for column in empty[:5]
    ]
    return replace(recording, notices=(*recording.notices, *warnings))


def _check_one_subject(columns: list[Column]) -> None:
    for column in columns:
        if re.fullmatch(_SUBJECT_WORDS, labels.words(column.label)) and len(np.unique(column.head())) > 1:
            raise FormatError(
                f"The column {column.label!r} names more than one person. Save each one's rows in a file of "
                "its own."
            )


def _by_clock(columns: list[Column]) -> list[list[Column]]:
    """Tables set side by side, each of its own length and headed by its own time column."""
    firsts = [at for at, column in enumerate(columns) if column.role == "time"]
    groups = [columns[start:stop] for start, stop in pairwise([*firsts, len(columns)])]
    if len(groups) < 2 or firsts[0] or min(map(len, groups)) < 2:
        return [columns]
    lengths = {filled_rows(group[:1]) for group in groups}
    return groups if len(lengths) > 1 and min(lengths) > 1 else [columns]


def _side_by_side(groups: list[list[Column]], options: ReadOptions) -> Recording:
    parts = []
    for time, *values in groups:
        part = interpret([time, *values], replace(options, rate_hz=None, signal=None, kinds={}))
        if part.format != "table":
            raise FormatError(
                "The file has intervals and signals side by side. Save each in a file of its own."
            )
        # The rate that was found says how many seconds a unit of this clock is.
        seconds = 1 / (timebase.typical_step(time.head()) * (part.channels[0].rate_hz or 1))
        parts.append(
            (part, (time.first_clock_s or 0) + time.head()[0] * labels.SECONDS_IN.get(time.unit, seconds))
        )
    return combine(parts)


def _with_clock(columns: list[Column], rate_hz: float | None) -> list[Column]:
    """Settles by their values whether the first columns count the rows or tell the time."""
    settled = list(columns)
    indexes = [c for c in columns if c.label.lower() == "i" and (np.diff(c.head()) == 1).all()]
    leads = sum(column.role == "ecg" for column in columns) - len(indexes)
    for at, column in enumerate(columns):
        if column.label.lower() in ("i", "v") and (leads == 1 or column in indexes):
            settled[at] = column = replace(column, role="unnamed")  # as likely an index or volts as a lead
        leading = at < min(2, len(columns) - 1) and all(c.role in ("counter", "text") for c in settled[:at])
        if column.role != "counter" and not (leading and column.role in ("unnamed", "other")):
            continue
        head = column.head()
        steps = np.diff(head)
        if len(steps) < 2:
            continue
        rises = np.mean(steps >= 0) > 0.99 and np.mean(steps > 0) > 0.9
        if rises and np.mean(steps == 1) > 0.9 and head[0] < 1e8 and column.unit not in labels.SECONDS_IN:
            settled[at] = replace(column, role="counter")
        elif column.role == "counter":
            if np.mean(steps == 1) < 0.8 and not (rises and len(columns) > 1):
                settled[at] = replace(column, role="unnamed")
        elif rises and all(other.role != "time" for other in columns) and _could_be_clock(steps, rate_hz):
            settled[at] = replace(column, role="time")
    return settled


def _could_be_clock(steps: FloatArray, rate_hz: float | None) -> bool:
    """Skin conductance can rise steadily too, but not by one sampling interval a row."""
    low, middle, high = np.sort(steps)[[len(steps) // 4, len(steps) // 2, len(steps) * 3 // 4]]
    fits = not rate_hz or any(0.8 < middle * scale * rate_hz < 1.25 for scale in (1, 1e-3, 1e-6, 1e-9))
    return bool(high < 2.5 * low and (fits or (high - low < 1e-6 * middle and len(steps) > 20)))
