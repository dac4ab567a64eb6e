"""Text tables: decides what the columns are, and whether the rows are samples or beats."""

import re
from dataclasses import replace
from datetime import datetime

import numpy as np

from hrvstudy.formats import cells, labels, limits, notices, rr, timebase, waveform
from hrvstudy.formats.columns import Column, columns_of, named_column
from hrvstudy.formats.layout import Layout, find_layout
from hrvstudy.formats.recording import Channel, FormatError, NeedsInput, ReadOptions, Recording
from hrvstudy.formats.rows import Rows
from hrvstudy.formats.text import TextFile
from hrvstudy.physio.signal import Event, FloatArray, Notice, Signal

_SAMPLED = ("ecg", "ppg", "eda", "resp", "abp")
_RATE_WORDS = (
    r"sampl\w*[ _]?(?:rate|freq\w*)|\bfs\b|\bs?rate\b|abtast\w+|pr[oó]bkowani\w+|дискретизации|"
    r"[eé]chantillonnage|e[sşș]antionare|muestreo|campionamento"
)


def read(text: TextFile, options: ReadOptions, layout: Layout | None = None) -> Recording:
    layout = layout or find_layout(text.head)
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
    beats = _as_beats(times, values, texts, options, options.rate_hz or stated_hz)
    if beats:
        return beats
    if not values:
        raise FormatError("The table has times but no signal, and the times are not those of heartbeats.")
    return _as_samples(times, values, texts, options, stated_hz)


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


def _as_beats(
    times: list[Column],
    values: list[Column],
    texts: list[Column],
    options: ReadOptions,
    rate_hz: float | None,
) -> Recording | None:
    told = options.signal == "rr" or options.kinds.get(0) == "rr"
    if not told and (options.signal or options.kinds.get(0, "rr") != "rr"):
        return None
    if not told and any(column.role in _SAMPLED for column in values) and not _names_rr(values, options):
        return None
    named = [column for column in values if column.role == "rr"]
    named.sort(key=lambda column: options.channel not in (column.label, column.header))
    unnamed = [column for column in values if column.role == "unnamed" or (told and column.role == "other")]
    for column in named + unnamed:
        head = column.head()
        certain = told or column.role == "rr"
        if len(values) == 1 and not times and (unit := rr.beat_time_unit(head, column.unit)):
            if not rr.interval_unit(head) or head[-1] > 3 * head[0]:
                return _beat_times(column, unit, texts, options, rate_hz)
        unit = rr.interval_unit(head, column.unit)
        if not unit or (times and _evenly_timed(times[0], head) and not told):
            continue
        if certain or (times and _follows(times[0], head * labels.SECONDS_IN[unit])):
            return rr.read_intervals(column, unit, times, texts)
        if not times and not rate_hz and len(values) == 1 and not waveform.is_sampled_heartbeat(head):
            recording = rr.read_intervals(column, unit, times, texts)
            return replace(recording, doubts=recording.doubts + _too_smooth(head))
    only_times = not values or (told and not named)
    for column in (times or values[:1]) if only_times or (len(values) == 1 and not rate_hz) else ():
        head = column.head()
        unit = rr.beat_time_unit(head, column.unit)
        if unit and (only_times or (not times and column.role != "trend")):
            return _beat_times(column, unit, texts, options, rate_hz)
        if not values and column.first_clock_s is None and (unit := rr.interval_unit(head)):
            return rr.read_intervals(column, unit, [], texts)  # headed only "ms"
    if told or (named and len(values) == 1 and not times):
        raise FormatError(
            "The values are not RR intervals or beat times in seconds or milliseconds. "
            "Export the intervals in one of those units; a heart rate in beats/min gives no HRV."
        )
    return None


def _names_rr(values: list[Column], options: ReadOptions) -> bool:
    return any(column.role == "rr" and options.channel in (column.label, column.header) for column in values)


def _beat_times(
    column: Column, unit: str, texts: list[Column], options: ReadOptions, rate_hz: float | None
) -> Recording:
    head = column.head()
    could_be_samples = unit == "ms" and not column.unit and head[0] < 1e11 and not (head % 1).any()
    if could_be_samples and rate_hz:
        return rr.read_beat_times(column, "", 1 / rate_hz, texts)
    if could_be_samples and re.search(r"sample|index|peak", column.label, re.IGNORECASE):
        raise NeedsInput("The beats are given as sample numbers. Give the sampling rate (--rate).", "rate_hz")
    recording = rr.read_beat_times(column, unit, labels.SECONDS_IN[unit], texts)
    if could_be_samples:
        message = "The beat times were taken as milliseconds. If they are sample numbers, give the rate."
        return replace(recording, doubts=(Notice("unit_assumed", message),))
    return recording


def _evenly_timed(time: Column, intervals: FloatArray) -> bool:
    """Whether rows come by the clock, as in a resampled tachogram, and not by the beat."""
    stamps = time.head()
    steps = np.diff(stamps)
    if len(steps) < 10 or np.ptp(intervals) == 0 or np.median(steps) <= 0:
        return False
    return bool(np.mean(np.abs(steps - np.median(steps)) < 1e-3 * np.median(steps)) > 0.98) and not (
        time.label == "" and np.median(steps) == 1
    )


def _follows(time: Column, intervals_s: FloatArray) -> bool:
    unit = rr.beat_time_unit(time.head(), time.unit)
    step_s = np.median(np.diff(time.head())) * labels.SECONDS_IN[unit] if unit else 0
    return bool(abs(step_s / np.median(intervals_s[intervals_s > 0]) - 1) < 0.1)


def _too_smooth(values: FloatArray) -> tuple[Notice, ...]:
    if len(values) < 500 or np.percentile(np.abs(np.diff(values)), 90) > 0.003 * np.median(values):
        return ()
    message = (
        "The column was taken as RR intervals, but it changes as little as a sampled signal does. "
        "If it is one, give its rate and kind."
    )
    return (Notice("kind_assumed", message),)


def _as_samples(
    times: list[Column],
    values: list[Column],
    texts: list[Column],
    options: ReadOptions,
    stated_hz: float | None,
) -> Recording:
    base, start, warnings, doubts = _timebase(times, values, options, stated_hz)
    channels = [
        Channel(column.label, labels.kind_of(column.label, column.unit), column.unit, _signal(column, base))
        for column in values
    ]
    if base.knots:
        warnings.append(Notice("uneven_sampling", "The rows are unevenly spaced in time and were resampled."))
    if any(column.role == "rr" for column in values) and not any(c.role in ("ecg", "ppg") for c in values):
        message = "The RR column has a row per tick of the clock, not per beat, so it gives no HRV."
        warnings.append(Notice("heart_rate_trend", message + " Export the beat-to-beat intervals instead."))
    if times and times[0].first_clock_s is not None and not start:
        day = next((cells.day_of(column.words[0]) for column in texts if column.words), None)
        start = cells.moment(day, times[0].first_clock_s)
    duration_s = base.signal(values[0].read).duration_s
    events = _marks(texts, base)
    return Recording("table", duration_s, tuple(channels), events, start, tuple(warnings), tuple(doubts))


def _timebase(
    times: list[Column], values: list[Column], options: ReadOptions, stated_hz: float | None
) -> tuple[timebase.Timebase, datetime | None, list[Notice], list[Notice]]:
    given_hz = options.rate_hz or stated_hz
    steps = [(timebase.typical_step(column.head()), column) for column in times]
    # Of several clocks, the device's own is the one with the fewest repeated stamps and the least jitter.
    steps = sorted((pair for pair in steps if pair[0] > 0), key=lambda pair: _unevenness(*pair))
    start = next((began for column in times if (began := _start(column))), None)
    if not steps:
        if times and not given_hz and values[0].n_rows > 1:
            raise FormatError("The time column does not increase. Sort the rows by time, or give the rate.")
        return timebase.even(_required(given_hz, values), _filled_rows(values)), start, [], []
    step, column = steps[0]
    scale, doubts = _seconds_in(column, step, given_hz, values)
    origin = column.head()[0]
    base = timebase.fit(lambda a, b: (column.read(a, b) - origin) * scale, _filled_rows([column]))
    warnings = []
    if options.rate_hz and abs(options.rate_hz / base.rate_hz - 1) > 0.01:
        message = (
            f"The given rate, {options.rate_hz:g} Hz, was used; the time column says {base.rate_hz:.5g} Hz."
        )
        warnings.append(Notice("rate_mismatch", message))
    if options.rate_hz and not base.knots:
        base = replace(base, rate_hz=options.rate_hz)
    return base, start, warnings, doubts


def _unevenness(step: float, column: Column) -> float:
    return round(float(np.median(np.abs(np.diff(column.head()) / step - 1))), 2)


def _unix_scale(column: Column) -> float | None:
    first = column.head()[0]
    return next((scale for scale in (1, 1e-3, 1e-6, 1e-9) if 9e8 < first * scale < 2.6e9), None)


def _start(column: Column) -> datetime | None:
    scale = _unix_scale(column)
    if scale and labels.SECONDS_IN.get(column.unit, scale) == scale and "sensor" not in column.label.lower():
        return cells.from_unix(column.head()[0] * scale)
    return column.start


def _seconds_in(
    column: Column, step: float, given_hz: float | None, values: list[Column]
) -> tuple[float, list[Notice]]:
    if column.unit in labels.SECONDS_IN:
        return labels.SECONDS_IN[column.unit], []
    if given_hz:
        scales = (
            scale for scale in (1, 1e-3, 1e-6, 1e-9, 60, 86_400) if 0.8 < step * scale * given_hz < 1.25
        )
        if scale := next(scales, None):
            return scale, []
    unix = _unix_scale(column)
    if unix and step * unix <= 60:
        return unix, []
    if step < 0.5 or (step <= 60 and all(value.role in ("trend", "rr", "other") for value in values[:1])
                      and column.n_rows * step < limits.MAX_DURATION_S and not _is_wave(values[0])):  # fmt: skip
        return 1.0, []
    if given_hz or abs(step - 1) < 1e-9:
        return 1 / (step * _required(given_hz, values)), []
    unit = (
        "ms" if step <= 1000 and not (step >= 500 and _is_wave(values[0])) else "us" if step < 5e5 else "ns"
    )
    scale = labels.SECONDS_IN[unit]
    message = f"The time column has no unit. It was taken as {unit}, which gives {1 / (step * scale):.5g} Hz."
    return scale, [Notice("rate_assumed", message)]


def _is_wave(column: Column) -> bool:
    return column.role in ("ecg", "ppg") or waveform.is_sampled_heartbeat(column.head())


def _required(rate_hz: float | None, values: list[Column]) -> float:
    if rate_hz:
        return rate_hz
    head = values[0].head()
    looks_like_trend = len(head) and 30 <= np.percentile(head, 5) and np.percentile(head, 95) <= 220
    if len(values) == 1 and looks_like_trend and not _is_wave(values[0]):
        if values[0].role == "trend":
            raise FormatError(notices.HEART_RATE_TREND.message)
        if values[0].role == "unnamed":
            raise NeedsInput(
                "The values look like heart rates, which give no HRV: export RR intervals instead. "
                "If they are a sampled signal, give its rate (--rate).",
                "rate_hz",
            )
    raise NeedsInput("The file does not state its sampling rate. Give it in Hz (--rate).", "rate_hz")


def _filled_rows(columns: list[Column]) -> int:
    """The number of rows, without the empty ones at the end."""
    for stop in range(columns[0].n_rows, 0, -65_536):
        start = max(stop - 65_536, 0)
        filled = np.flatnonzero(np.any([np.isfinite(column.read(start, stop)) for column in columns], axis=0))
        if len(filled):
            return start + int(filled[-1]) + 1
    return 0


def _signal(column: Column, base: timebase.Timebase) -> Signal:
    """A column filled only in every nth row is a channel with a lower rate, not one full of gaps."""
    signal = base.signal(column.read)
    filled = np.flatnonzero(np.isfinite(signal.read(0, 100_000)))
    spacing = np.diff(filled)
    if len(spacing) < 10 or np.percentile(spacing, 10) < 2:
        return signal
    every = int(np.median(spacing))
    if np.percentile(spacing, 90) > every + 1:
        return signal

    def read(start: int, stop: int) -> FloatArray:
        parts = []
        for first in range(start, stop, max(1_000_000 // every, 1)):
            wanted = np.arange(first, min(first + max(1_000_000 // every, 1), stop)) * every
            low = max(int(wanted[0]) - 2 * every, 0)
            held = signal.read(low, int(wanted[-1]) + 2 * every)
            rows = low + np.flatnonzero(np.isfinite(held))
            part = np.full(len(wanted), np.nan)
            if len(rows):
                near = np.searchsorted(rows, wanted + every) > np.searchsorted(rows, wanted - every, "right")
                part[near] = np.interp(wanted[near], rows, held[rows - low])
            parts.append(part)
        return np.concatenate(parts)

    return Signal(signal.rate_hz / every, -(-signal.n_samples // every), read)


def _marks(texts: list[Column], base: timebase.Timebase) -> tuple[Event, ...]:
    """Events from a column of markers or phases. A word repeated over rows lasts as long as they do."""
    events = []
    for column in texts:
        if not re.search(r"event|marker|phase|condition|stimul|trigger", column.label, re.IGNORECASE):
            continue
        word, since = -1, 0
        for start in range(0, base.n_rows + 1, 1 << 20):
            stop = min(start + (1 << 20), base.n_rows + 1)
            places = np.full(stop - start, -1)
            held = column.read(start, min(stop, base.n_rows))
            places[: len(held)] = np.nan_to_num(held, nan=-1)
            for at in np.flatnonzero(np.diff(places, prepend=word)).tolist():
                if word >= 0 and column.words[word].lower() not in cells.MISSING:
                    onset_s, lasts = base.time_of(since), start + at - since > 1
                    duration_s = base.time_of(start + at) - onset_s if lasts else 0.0
                    events.append(Event(onset_s, duration_s, column.words[word]))
                    limits.check_count(len(events), limits.MAX_EVENTS, "events")
                word, since = int(places[at]), start + at
    return tuple(events)
