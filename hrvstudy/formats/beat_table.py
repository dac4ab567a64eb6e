"""Decides whether a table's rows are heartbeats, as intervals or as times."""

import re
from dataclasses import replace

import numpy as np

from hrvstudy.formats import labels, rr, waveform
from hrvstudy.formats.columns import Column
from hrvstudy.formats.recording import FormatError, NeedsInput, ReadOptions, Recording
from hrvstudy.physio.signal import FloatArray, Notice

_TOO_SMOOTH = Notice(
    "kind_assumed",
    "The column was taken as RR intervals, but it changes as little as a sampled signal does. "
    "If it is one, give its rate and kind.",
)


def read(
    times: list[Column],
    values: list[Column],
    texts: list[Column],
    options: ReadOptions,
    rate_hz: float | None,
) -> Recording | None:
    """None when the rows are samples."""
    kind = options.signal or (options.kinds.get(0) if len(values) <= 1 else None)
    told = kind == "rr"
    if (kind and not told) or any(column.role in ("ecg", "ppg") for column in values):
        return None
    named = [column for column in values if column.role == "rr"]
    named = [_in_seconds(column, rate_hz) for column in named]
    values = [next((each for each in named if each.header == column.header), column) for column in values]
    named.sort(key=lambda column: (options.channel or "").lower() != column.label.lower())
    unnamed = [column for column in values if column.role == "unnamed" or labels.is_unknown(column.label)]
    alone = len(values) == 1 and not times
    lone = (values or times)[0] if len(values) + len(times) == 1 and (named or unnamed or times) else None
    if lone and rate_hz and _are_sample_numbers(lone, rate_hz):
        return rr.read_beat_times(lone, "", 1 / rate_hz, texts)
    if lone and alone and _rises(lone):
        return _beat_times(lone, texts)
    if lone and times and re.search(r"sample|index", lone.label, re.IGNORECASE) and not rate_hz:
        raise NeedsInput("The beats are given as sample numbers. Give the sampling rate (--rate).", "rate_hz")
    for column in named + unnamed:
        head = column.head()
        unit = rr.interval_unit(head, column.unit)
        if not unit or (times and _by_the_clock(times[0], head)):
            continue
        timed = bool(times) and _follows(times[0], head * labels.SECONDS_IN[unit])
        certain = told or column.role == "rr" or timed or _beside_its_rate(head, unit, values)
        certain = certain or (alone and column.unit in labels.SECONDS_IN)
        if certain or (alone and not rate_hz and not waveform.is_sampled_heartbeat(head)):
            recording = rr.read_intervals(column, unit, times, texts)
            doubts = () if certain else (_TOO_SMOOTH,) if _is_smooth(head) else _unlabelled(column)
            return replace(
                recording,
                notices=recording.notices + _unread(values, column),
                doubts=recording.doubts + doubts,
            )
    if times and (not values or (told and not named) or _are_beat_times(times[0], texts)):
        if rr.beat_time_unit(times[0].head(), times[0].unit) and (not values or _is_uneven(times[0])):
            return _beat_times(times[0], texts)
        if not values and times[0].first_clock_s is None and (unit := rr.interval_unit(times[0].head())):
            return rr.read_intervals(times[0], unit, [], texts)
    if len(values) > 1 and not (times or rate_hz) and all(_could_be_intervals(each) for each in values[:8]):
        raise NeedsInput(
            "The table seems to hold several columns of RR intervals. Save one series, one interval a row, "
            "in a file of its own. If they are sampled signals, give their rate (--rate).",
            "rate_hz",
        )
    if (told or named) and alone:
        raise FormatError(
            "The values are not RR intervals or beat times in seconds or milliseconds. "
            "Export the intervals in one of those units; a heart rate in beats/min gives no HRV."
        )
    return None


def _in_seconds(column: Column, rate_hz: float | None) -> Column:
    """Intervals counted in samples, or in a chest strap's 1/1024 s, look just like milliseconds."""
    if re.search(r"\b1 ?/ ?1024", column.header):
        rate_hz = 1024
    elif not re.search(
        r"\b(samples?|samp|smp|points|ticks)\b", labels.words(f"{column.header} {column.unit}")
    ):
        return column
    if not rate_hz:
        raise NeedsInput("The intervals are counted in samples. Give the sampling rate (--rate).", "rate_hz")
    return replace(column, unit="s", read=lambda start, stop: column.read(start, stop) / rate_hz)


def _could_be_intervals(column: Column) -> bool:
    head = column.head()
    is_named_otherwise = column.role != "unnamed" and not labels.is_unknown(column.label)
    return (
        not is_named_otherwise
        and bool(rr.interval_unit(head))
        and not (waveform.is_sampled_heartbeat(head) or _is_smooth(head))
    )


def _rises(column: Column) -> bool:
    """Whether a lone column is beat times. A short list of lengthening intervals is not."""
    head = column.head()
    if not rr.beat_time_unit(head, column.unit):
        return False
    return not rr.interval_unit(head) or head[-1] > 2 * head[0] or len(head) > 20


def _are_sample_numbers(column: Column, rate_hz: float) -> bool:
    head = column.head()
    return (
        not column.unit
        and head[0] < 1e11
        and not (head % 1).any()
        and rr.beat_time_unit(head / rate_hz) == "s"
    )


def _are_beat_times(column: Column, texts: list[Column]) -> bool:
    labelled = any("N" in text.words and all(len(word) == 1 for word in text.words) for text in texts)
    return labelled or bool(re.search(r"\b(beats?|peaks?|r|qrs)\b", labels.words(column.label)))


def _beside_its_rate(intervals: FloatArray, unit: str, values: list[Column]) -> bool:
    """Whether another column is the heart rate that these intervals give."""
    bpm = 60 / labels.SECONDS_IN[unit] / intervals
    others = (column.head() for column in values[:8])
    return any(len(rate) == len(bpm) and np.mean(np.abs(rate - bpm) < 1) > 0.9 for rate in others)


def _unlabelled(column: Column) -> tuple[Notice, ...]:
    message = f"By its values, the column {column.label!r} was taken as RR intervals."
    return (Notice("kind_assumed", message),) if column.role == "other" else ()


def _beat_times(column: Column, texts: list[Column]) -> Recording:
    head = column.head()
    unit = rr.beat_time_unit(head, column.unit) or "s"
    could_be_samples = unit == "ms" and not column.unit and head[0] < 1e11 and not (head % 1).any()
    recording = rr.read_beat_times(column, unit, labels.SECONDS_IN[unit], texts)
    message = "The beat times were taken as milliseconds. If they are sample numbers, give the rate."
    return replace(recording, doubts=(Notice("unit_assumed", message),)) if could_be_samples else recording


def _is_uneven(time: Column) -> bool:
    steps = np.diff(time.head())
    usual = np.median(steps)
    return bool(np.mean(np.abs(steps - usual) <= 2e-3 * usual) < 0.9)


def _by_the_clock(time: Column, intervals: FloatArray) -> bool:
    """Whether rows come at a fixed rate, as in a resampled tachogram, and not one a beat."""
    stamps = time.head()
    if len(stamps) < 10:
        return False
    if len(stamps) > 2 * np.count_nonzero(intervals > 0):
        return True
    steps = np.diff(stamps)
    if _is_uneven(time) or not np.median(steps) > 0 or np.std(intervals) <= 0.005 * np.mean(intervals):
        return False
    # Stamps in whole seconds look even too when the heart beats about once a second, but then they keep up.
    unit = rr.beat_time_unit(stamps, time.unit)
    if not unit or len(stamps) != len(intervals) or np.ptp(steps) < 1e-3 * np.median(steps):
        return True
    elapsed_s = np.cumsum(intervals) * labels.SECONDS_IN[rr.interval_unit(intervals) or "s"]
    return bool(np.ptp(stamps * labels.SECONDS_IN[unit] - elapsed_s) > 2.5)


def _follows(time: Column, intervals_s: FloatArray) -> bool:
    unit = rr.beat_time_unit(time.head(), time.unit)
    step_s = np.median(np.diff(time.head())) * labels.SECONDS_IN[unit] if unit else 0
    return bool(abs(step_s / np.median(intervals_s[intervals_s > 0]) - 1) < 0.1)


def _is_smooth(values: FloatArray) -> bool:
    """Skin conductance can have the size of intervals, but it glides where they jump."""
    steps = np.diff(values)
    small = np.mean(np.abs(steps) <= 0.004 * np.median(values)) if len(steps) >= 60 else 0
    glides = np.dot(steps[1:], steps[:-1]) > 0.5 * np.dot(steps, steps)
    return bool((small > 0.4 and glides) or (small > 0.95 and len(steps) >= 500 and steps.any()))


def _unread(values: list[Column], used: Column) -> tuple[Notice, ...]:
    others = [column.label for column in values if column is not used and column.role in ("rr", "eda")]
    message = f"The intervals came from the column {used.label!r}. Not read: {', '.join(others[:10])}."
    return (Notice("columns_left_out", message),) if others else ()
