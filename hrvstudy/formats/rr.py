"""Lists of RR intervals or beat times, with or without labels."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from hrvstudy.formats import cells, labels, limits
from hrvstudy.formats.columns import Column
from hrvstudy.formats.recording import Channel, FormatError, Recording
from hrvstudy.physio.beats import DOUBTFUL, NORMAL, SUPRAVENTRICULAR, VENTRICULAR, Beats
from hrvstudy.physio.signal import FloatArray, IntArray, Notice, Stretch

_SHORTEST_S, _LONGEST_S = 0.24, 2.5  # of a list's median interval
_LOST_S = 3.0  # a lasting delay of arrival times that means lost intervals
BEAT_CODES = {
    **dict.fromkeys(("N", "L", "R", "B", "normal", "sinus"), NORMAL),
    **dict.fromkeys(
        ("A", "a", "J", "S", "e", "j", "n", "pac", "apc", "sve", "sveb", "svpb"), SUPRAVENTRICULAR
    ),
    **dict.fromkeys(("V", "r", "F", "E", "/", "f", "pvc", "vpc", "veb", "ectopic", "paced"), VENTRICULAR),
    **dict.fromkeys(("Q", "?", "X", "uncertain", "doubtful", "unknown", "artefact", "artifact"), DOUBTFUL),
}
_NOT_BEATS = frozenset('+~|x[]!"ptu^=@')


def interval_unit(values: FloatArray, stated: str = "") -> str | None:
    """The unit in which these are the intervals of a human heart, if there is one."""
    positive = values[values > 0]
    if not len(positive) or np.count_nonzero(values < 0) > 0.02 * len(values):
        return None
    median = np.median(positive)
    units = ("s", "ms", "us") if stated == "us" else ("s", "ms")
    return next((u for u in units if _SHORTEST_S <= median * labels.SECONDS_IN[u] <= _LONGEST_S), None)


def beat_time_unit(values: FloatArray, stated: str = "") -> str | None:
    steps = np.diff(values)
    if len(steps) < 2 or np.mean(steps > 0) < 0.9:
        return None
    return interval_unit(steps[steps > 0], "us" if values[0] > 1e14 else stated)


def from_intervals(intervals_s: FloatArray, ends_s: FloatArray | None = None, exact: bool = False) -> Beats:
    """Beats for intervals that end, or arrived, at `ends_s`. An empty interval leaves a hole."""
    return _placed(intervals_s, ends_s, exact)[0]


def _placed(
    intervals_s: FloatArray, ends_s: FloatArray | None, exact: bool = False
) -> tuple[Beats, IntArray]:
    """The beats, and for each the row whose interval it ends (-1 for the first of a run)."""
    limits.check_count(len(intervals_s), limits.MAX_BEATS, "intervals")
    rows = np.flatnonzero(intervals_s > 1e-4)
    if not len(rows):
        raise FormatError("The file holds no intervals. Check that the recording was saved completely.")
    lengths = intervals_s[rows]
    holes = np.concatenate([[0], np.diff(rows) - 1]) * np.median(lengths)
    if ends_s is not None:
        holes = _holes(lengths, ends_s[rows], holes, exact)
    ends = np.cumsum(lengths + holes)
    opens = np.flatnonzero((holes > 0) | (np.arange(len(rows)) == 0))
    firsts = np.maximum(ends[opens] - lengths[opens], 0)
    lost = zip(ends[opens[1:] - 1].tolist(), firsts[1:].tolist(), strict=True)
    unusable = tuple(Stretch(start, end, "missing") for start, end in lost)
    return Beats.from_times(np.insert(ends, opens, firsts), unusable), np.insert(rows, opens, -1)


def _holes(lengths: FloatArray, ends: FloatArray, unknown: FloatArray, exact: bool) -> FloatArray:
    """The time lost before each interval, from exact beat times or else from the times of arrival."""
    excess = np.diff(ends) - lengths[1:]
    holes = np.zeros(len(lengths))
    if exact or (len(excess) and np.mean(np.abs(excess) < 0.012) > 0.3 and np.mean(excess < -0.1) < 0.01):
        holes[1:] = np.where(excess > 0.15, excess, 0)
    elif len(excess):
        lag = ends - np.cumsum(lengths)
        for at in np.flatnonzero(excess > _LOST_S) + 1:
            delay = np.fmin.reduce(lag[at : at + 10]) - np.fmax.reduce(lag[max(at - 3, 0) : at])
            holes[at] = delay if delay > _LOST_S else 0
    holes[0] = max(0.0, ends[0] - lengths[0]) if ends[0] - lengths[0] > 0.012 else 0
    return np.where(holes > 0, holes, unknown)


def read_intervals(column: Column, unit: str, times: list[Column], texts: list[Column]) -> Recording:
    intervals = _whole(column) * labels.SECONDS_IN[unit]
    ends, start = _ends(intervals, times)
    beats, rows = _placed(intervals, ends)
    codes = _codes(texts)
    if codes is not None:
        label = np.where((rows < 0) | (codes[rows] == ""), NORMAL, codes[rows])
        beats = Beats(beats.time_s, label, beats.unusable, annotated=True)
    doubts = []
    if column.unit in labels.SECONDS_IN and column.unit != unit:
        message = (
            f"The header gives the intervals in {column.unit}, but they only fit {unit}, which was used."
        )
        doubts.append(Notice("unit_assumed", message))
    known = ends[np.isfinite(ends)] if ends is not None else np.zeros(1)
    clock_s, beats_s = float(np.ptp(known)), float(beats.time_s[-1] - beats.time_s[0])
    if clock_s and abs(clock_s - beats_s) > 5 + 0.1 * clock_s:
        message = (
            f"The intervals add up to {beats_s:.0f} s, but the time column spans {clock_s:.0f} s. "
            "The rows may not be successive beats: check how they were exported."
        )
        doubts.append(Notice("intervals_disagree_with_clock", message))
    channel = Channel(column.label if column.role == "rr" else "RR", "rr", unit, beats=beats)
    return replace(Recording.of("rr", [channel], (), start), doubts=tuple(doubts))


def read_beat_times(column: Column, unit: str, seconds_in: float, texts: list[Column]) -> Recording:
    times, start = _from_start(_whole(column) * seconds_in, column)
    codes = _codes(texts)
    rows = np.flatnonzero(np.isfinite(times) if codes is None else np.isfinite(times) & (codes != ""))
    steps = np.diff(times[rows])
    if (steps < 0).any():
        row = rows[np.argmax(steps < 0) + 1] + 1
        raise FormatError(f"The beat times run backwards at data row {row:,}. Sort or correct the rows.")
    if len(rows) < 2:
        raise FormatError("The file holds fewer than two beats. Check that it was saved completely.")
    rows = rows[np.concatenate([[True], steps > 0])]
    # An empty cell is a beat of unknown time, so the interval across it is no interval.
    empty = np.diff(np.cumsum(np.isnan(times))[rows]) > 0
    lost = [
        Stretch(float(times[rows[at]]), float(times[rows[at + 1]]), "missing") for at in np.flatnonzero(empty)
    ]
    label = np.full(len(rows), NORMAL) if codes is None else codes[rows]
    beats = Beats(times[rows], label, tuple(lost), codes is not None)
    return Recording.of("rr", [Channel("RR", "rr", unit, beats=beats)], (), start)


def _whole(column: Column) -> FloatArray:
    limits.check_count(column.n_rows, limits.MAX_BEATS, "beats")
    return column.read(0, column.n_rows)


def _from_start(seconds: FloatArray, column: Column) -> tuple[FloatArray, datetime | None]:
    """Times since the start of the recording; Unix times count from the first of them."""
    first = float(seconds[np.isfinite(seconds)][0])
    if first > limits.MAX_DURATION_S or first < 0:
        return np.round(seconds - first, 6), cells.from_unix(first)
    return seconds, column.start


def _ends(intervals: FloatArray, times: list[Column]) -> tuple[FloatArray | None, datetime | None]:
    """When each interval ended, by the time column that follows the intervals most closely."""
    typical = float(np.median(intervals[intervals > 0]))
    best, ends, start = np.inf, None, None
    for column in times:
        values = _whole(column)
        known = np.flatnonzero(np.isfinite(values))
        if len(known) < 3:
            continue
        lag = min(10, len(known) - 1)
        step = np.median(values[known[lag:]] - values[known[:-lag]]) / lag
        scale = next((s for s in (1, 1e-3, 1e-6, 1e-9, 60) if 0.7 < step * s / typical < 20), None)
        if scale is None or (step == 1 and column.first_clock_s is None and values[known[0]] < 2):
            continue
        seconds, began = _from_start(values * scale, column)
        if began and not start:
            start = began - timedelta(seconds=typical if np.isnan(intervals[0]) else min(intervals[0], 60))
        for candidate in (seconds, seconds + intervals):  # stamped at its end, or at its beginning
            errors = np.abs(np.diff(candidate) - intervals[1:])
            error = np.median(errors[np.isfinite(errors)]) if np.isfinite(errors).any() else np.inf
            if error < best - 1e-6:
                best, ends = error, candidate
    return ends, start


def _codes(texts: list[Column]) -> NDArray[np.str_] | None:
    """A beat label for each row, empty for marks that are no beats; None when no column holds labels."""
    for column in texts:
        places = np.nan_to_num(_whole(column), nan=len(column.words)).astype(int)
        lower_case = "N" not in column.words and "n" in column.words
        found = [_code(word.upper() if lower_case else word) for word in column.words]
        known = np.array([code is not None for code in found] + [False])
        has_normal = NORMAL in found or known[:-1].all() and "/" in column.words
        if has_normal and known[places].mean() > 0.5:
            return np.array([DOUBTFUL if code is None else code for code in found] + [DOUBTFUL])[places]
    return None


def _code(word: str) -> str | None:
    return "" if word in _NOT_BEATS else BEAT_CODES.get(word if len(word) == 1 else word.lower())
