"""Tables whose rows are samples: their clock, channels and marks."""

import re
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from hrvstudy.formats import cells, labels, limits, notices, rr, timebase, waveform
from hrvstudy.formats.columns import Column, filled_rows
from hrvstudy.formats.recording import Channel, FormatError, NeedsInput, ReadOptions, Recording
from hrvstudy.formats.signals import thinned
from hrvstudy.formats.timebase import Timebase
from hrvstudy.physio.signal import Event, Notice

_CHUNK_ROWS = 1 << 20
_TACHOGRAM = Notice(
    "heart_rate_trend",
    "The RR column has a row per tick of the clock, not per beat, so it gives no HRV. "
    "Export the beat-to-beat intervals instead.",
)


@dataclass(frozen=True)
class _Clock:
    base: Timebase
    warnings: tuple[Notice, ...] = ()
    doubts: tuple[Notice, ...] = ()


def read(
    times: list[Column],
    values: list[Column],
    texts: list[Column],
    options: ReadOptions,
    stated_hz: float | None,
    counter: Column | None = None,
) -> Recording:
    clock = _clock(times, values, options, stated_hz, counter)
    base, warnings = clock.base, list(clock.warnings)
    channels = [_channel(column, base) for column in values]
    if base.knots:
        warnings.append(Notice("uneven_sampling", "The rows are unevenly spaced in time and were resampled."))
    cardiac = any(channel.kind in ("ecg", "ppg", "rr") for channel in channels)
    if not cardiac and any(column.role == "rr" for column in values):
        warnings.append(_TACHOGRAM)
    elif not cardiac and base.rate_hz <= 5 and any(c.role == "unnamed" and _is_pulse_rate(c) for c in values):
        warnings.append(notices.HEART_RATE_TREND)
    duration_s = base.signal(values[0].read).duration_s
    events = tuple(event for column in texts for event in _marks(column, base))
    return Recording(
        "table", duration_s, tuple(channels), events, _start(times, texts), tuple(warnings), clock.doubts
    )


def _channel(column: Column, base: Timebase) -> Channel:
    signal = base.signal(column.read)
    head = column.head()
    unit = rr.interval_unit(head[head > 0]) if column.role == "rr" else None
    if unit and signal.rate_hz >= 3:
        # Beside a faster signal, an interval is written once, in the row where it ends.
        seconds = labels.SECONDS_IN[unit]
        covered_s = head[head > 0].sum() * seconds
        if covered_s < 1.1 * min(column.n_rows, len(column.read(0, Column.HEAD_ROWS))) / signal.rate_hz + 3:
            ends, lengths = [], []
            for start in range(0, signal.n_samples, _CHUNK_ROWS):
                held = signal.read(start, start + _CHUNK_ROWS)
                ends.append((start + np.flatnonzero(held > 0)) / signal.rate_hz)
                lengths.append(held[held > 0] * seconds)
            beats = rr.from_intervals(np.concatenate(lengths), np.concatenate(ends))
            return Channel(column.label, "rr", unit, beats=beats)
    kind = column.role if column.role in labels.SAMPLED_KINDS else "other"
    return Channel(column.label, kind, column.unit, thinned(signal))


def _clock(
    times: list[Column],
    values: list[Column],
    options: ReadOptions,
    stated_hz: float | None,
    counter: Column | None,
) -> _Clock:
    given_hz = options.rate_hz or stated_hz
    falls = [np.mean(np.diff(column.head(), prepend=-np.inf) < 0) for column in times]
    steps = [
        (timebase.typical_step(c.head()), c) for c, share in zip(times, falls, strict=True) if share < 0.4
    ]
    rising = sorted((pair for pair in steps if pair[0] > 0), key=lambda pair: _unevenness(*pair))
    if not rising:
        if times and values[0].n_rows > 1 and (not given_hz or max(falls) > 0.9):
            raise FormatError("The time column does not increase. Sort the rows by time, earliest first.")
        rate_hz, n_rows = _required(given_hz, values), filled_rows(values)
        return _Clock(
            timebase.counted(rate_hz, n_rows, counter.read) if counter else timebase.even(rate_hz, n_rows)
        )
    step, column = rising[0]
    scale, doubts = _seconds_in(column, step, given_hz, values)
    origin = column.head()[0]
    base = timebase.fit(
        lambda start, stop: (column.read(start, stop) - origin) * scale, filled_rows([column])
    )
    if not options.rate_hz:
        return _Clock(base, (), doubts)
    ratio = options.rate_hz / base.rate_hz
    message = f"The given rate, {options.rate_hz:g} Hz, was used; the time column says {base.rate_hz:.5g} Hz."
    warnings = (Notice("rate_mismatch", message),) if abs(ratio - 1) > 0.01 else ()
    return _Clock(base if base.knots and not warnings else replace(base, rate_hz=options.rate_hz), warnings)


def _unevenness(step: float, column: Column) -> tuple[float, bool]:
    """Of several clocks, the device's own has the least jitter and is a number rather than a date."""
    jitter = np.mean(np.abs(np.diff(column.head()) / step - 1) > 0.1)
    return round(float(jitter), 2), column.first_clock_s is not None


def _unix_scale(column: Column) -> float | None:
    first = column.head()[0]
    return next((scale for scale in (1, 1e-3, 1e-6, 1e-9) if 9e8 < first * scale < 2.6e9), None)


def _start(times: list[Column], texts: list[Column]) -> datetime | None:
    for column in times:
        scale = _unix_scale(column)
        if column.first_clock_s is not None:
            days = (cells.day_of(text.words[0]) for text in texts if text.words)
            start = column.start or cells.moment(next(filter(None, days), None), column.first_clock_s)
            if start:
                return start
        elif scale and labels.SECONDS_IN.get(column.unit, scale) == scale:
            return cells.from_unix(column.head()[0] * scale)
    return None


def _seconds_in(
    column: Column, step: float, given_hz: float | None, values: list[Column]
) -> tuple[float, tuple[Notice, ...]]:
    """The time column's unit in seconds, and the doubt if that had to be assumed."""
    if column.unit in labels.SECONDS_IN:
        return labels.SECONDS_IN[column.unit], ()
    for scale in (1, 1e-3, 1e-6, 1e-9, 60, 86_400):
        if given_hz and 0.8 < step * scale * given_hz < 1.25:
            return scale, ()
    unix = _unix_scale(column)
    if unix and step * unix <= 60:
        return unix, ()
    if step < 2e-5 and 30_000 < column.head()[0] < 80_000:
        return 86_400, ()  # a spreadsheet's days since 1900
    is_wave = any(map(_is_wave, values[:4]))
    is_trend = not is_wave and any(value.role in ("trend", "rr") for value in values)
    if step < 0.5 or (is_trend and step <= 60):
        return 1.0, ()
    if given_hz or abs(step - 1) < 1e-9:
        return 1 / (step * _required(given_hz, values)), ()
    unit = "ms" if step < (100 if is_wave else 1001) else "us" if step < 5e5 else "ns"
    scale = labels.SECONDS_IN[unit]
    message = f"The time column has no unit. It was taken as {unit}, which gives {1 / (step * scale):.5g} Hz."
    return scale, (Notice("rate_assumed", message),)


def _is_wave(column: Column) -> bool:
    return column.role in ("ecg", "ppg") or waveform.is_sampled_heartbeat(column.head())


def _is_pulse_rate(column: Column) -> bool:
    head = column.head()
    return bool(np.sum((head >= 30) & (head <= 220)) > 0.9 * len(head))


def _required(rate_hz: float | None, values: list[Column]) -> float:
    if rate_hz:
        return rate_hz
    head = values[0].head()
    if len(values) == 1 and _is_pulse_rate(values[0]) and not _is_wave(values[0]):
        if values[0].role == "trend":
            raise FormatError(notices.HEART_RATE_TREND.message)
        if values[0].role == "unnamed":
            raise NeedsInput(
                "The values look like heart rates, which give no HRV: export RR intervals instead. "
                "If they are a sampled signal, give its rate (--rate).",
                "rate_hz",
            )
    if len(values) == 1 and values[0].role == "unnamed" and rr.interval_unit(head):
        raise NeedsInput(
            "The column looks like a sampled signal: give its rate (--rate). "
            "If it holds RR intervals, say so (--signal rr).",
            "rate_hz",
        )
    raise NeedsInput("The file does not state its sampling rate. Give it in Hz (--rate).", "rate_hz")


def _marks(column: Column, base: Timebase) -> list[Event]:
    """Events from a column of markers or phases. A word repeated over rows lasts as long as they do."""
    if not re.search(r"event|marker|phase|condition|stimul|trigger|comment", column.label, re.IGNORECASE):
        return []
    events, word, since = [], -1, 0
    for start in range(0, base.n_rows + 1, _CHUNK_ROWS):
        stop = min(start + _CHUNK_ROWS, base.n_rows + 1)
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
    return events
