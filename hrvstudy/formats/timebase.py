"""Finds the sampling rate and the holes in a time column that may be rounded, jittered or batched."""

from dataclasses import dataclass

import numpy as np

from hrvstudy.formats import limits
from hrvstudy.formats.recording import FormatError
from hrvstudy.formats.signals import with_gaps
from hrvstudy.formats.store import Reader
from hrvstudy.physio.signal import FloatArray, IntArray, Signal

_CHUNK_ROWS = 1 << 20
_FIT_POINTS = 500_000
_HOUR_S = 3600


@dataclass(frozen=True)
class Timebase:
    """Runs of even samples start at `rows` and lie at the samples `places`.

    `knots` (rows, and their places) is set when the rate itself changes, so that rows must be resampled.
    """

    rate_hz: float
    n_rows: int
    rows: IntArray
    places: IntArray
    knots: tuple[FloatArray, FloatArray] | None = None

    def signal(self, reader: Reader) -> Signal:
        source = Signal(self.rate_hz, self.n_rows, reader)
        return (
            self._resampled(source, *self.knots) if self.knots else with_gaps(source, self.rows, self.places)
        )

    def time_of(self, row: int) -> float:
        if self.knots:
            return float(np.interp(row, *self.knots)) / self.rate_hz
        run = np.searchsorted(self.rows, row, side="right") - 1
        return float(self.places[run] + row - self.rows[run]) / self.rate_hz

    def _resampled(self, source: Signal, rows: FloatArray, places: FloatArray) -> Signal:
        def read(start: int, stop: int) -> FloatArray:
            wanted = np.interp(np.arange(start, stop), places, rows)
            first = int(wanted[0])
            held = source.read(first, int(wanted[-1]) + 2)
            values = np.interp(wanted - first, np.arange(len(held)), held)
            values[np.isin(np.ceil(wanted), self.rows[1:]) & (wanted % 1 > 0)] = np.nan
            return values

        return Signal(self.rate_hz, int(places[-1]) + 1, read)


def even(rate_hz: float, n_rows: int) -> Timebase:
    return Timebase(rate_hz, n_rows, np.zeros(1, np.int64), np.zeros(1, np.int64))


def counted(rate_hz: float, n_rows: int, counter: Reader) -> Timebase:
    """A sample counter that skips has lost samples. One that wraps round does so at its highest value."""
    head = counter(0, min(n_rows, _CHUNK_ROWS))
    if len(head) < 10 or np.mean(np.diff(head) == 1) < 0.9:
        return even(rate_hz, n_rows)
    rows, lost = [np.zeros(1, np.int64)], [np.zeros(1)]
    highest = -np.inf
    for start in range(0, n_rows, _CHUNK_ROWS):
        counts = counter(start, min(start + _CHUNK_ROWS + 1, n_rows))
        highest = np.fmax.reduce(counts, initial=highest)
        skipped = np.nan_to_num(np.diff(counts) - 1)
        wrapped = skipped < -1
        skipped[wrapped] += highest - np.nanmin(head) + 1
        at = np.flatnonzero(skipped >= 1)
        rows.append(start + at + 1)
        lost.append(skipped[at])
        limits.check_count(sum(map(len, rows)), limits.MAX_BEATS, "skips in its sample counter")
    firsts = np.concatenate(rows)
    places = firsts + np.cumsum(np.concatenate(lost))
    limits.check_count(int(min(places[-1], 1e18)), limits.MAX_SAMPLES, "samples")
    return Timebase(rate_hz, n_rows, firsts, places.astype(np.int64))


def typical_step(times: FloatArray) -> float:
    """The time from one row to the next, whatever holes and repeated stamps there are."""
    steps = np.diff(times[np.isfinite(times)])
    if not len(steps):
        return 0.0
    median = np.median(steps)
    usual = np.abs(steps - median) <= 0.05 * median
    if median > 0 and usual.mean() > 0.7 and (steps > 0.6 * median).mean() > 0.99:
        longer = np.flatnonzero(~usual)
        # Evenly spaced double steps come from rounding: 960 Hz written in whole milliseconds.
        rounded = len(longer) >= 5 and np.ptp(np.diff(longer)) <= 2 and steps[longer].max() < 2.1 * median
        if not rounded and ((steps[longer] > 1.8 * median).all() or usual.mean() > 0.99):
            return float(steps[usual].mean())
    batch = len(steps) / max(int(np.sum(steps > 0)), 1)
    lag = int(max(min(max(200, 20 * batch), len(steps) // 4), min(batch, len(steps)), 1))
    elapsed = np.concatenate([[0], np.cumsum(steps)])
    spans = elapsed[lag:] - elapsed[:-lag]
    middle = np.median(spans)
    near = spans[np.abs(spans - middle) <= 0.08 * abs(middle)]
    return float(near.mean() if len(near) else middle) / lag


def fit(seconds: Reader, n_rows: int) -> Timebase:
    head = seconds(0, min(n_rows, _CHUNK_ROWS))
    step = typical_step(head)
    if not step > 0.5 / limits.MAX_RATE_HZ:
        raise FormatError("The time column does not increase. Sort the rows by time, or remove that column.")
    batch = len(head) / max(int(np.sum(np.diff(head) > step / 2)), 1)
    firsts, shifts = _runs(seconds, n_rows, step, int(min(max(25, 3 * batch), 20_000)))
    rows, times = _points(seconds, n_rows, firsts)
    run = np.searchsorted(firsts, rows, side="right") - 1
    times += shifts[run]
    step, offsets, residual = _line(rows, times, run, step)
    spread = float(np.percentile(np.abs(residual), 99))
    noise = float(np.percentile(np.abs(np.diff(residual)), 95)) if len(residual) > 1 else 0.0
    rate_hz = _round_rate(1 / step, (0.3 * spread + 0.1 * step) / (step * n_rows))
    places = (offsets + firsts * step - offsets[0]) * rate_hz
    limits.check_count(int(min(places.max(), 1e18)) + n_rows - firsts[-1], limits.MAX_SAMPLES, "samples")
    knots = None
    if spread > max(0.03, 3 * noise, 2 * batch * step) + 1e-4 * n_rows * step:
        kept = np.concatenate([[True], times[1:] > np.maximum.accumulate(times)[:-1]])
        knots = (rows[kept].astype(float), (times[kept] - times[0]) * rate_hz)
    return Timebase(rate_hz, n_rows, firsts, np.round(places).astype(np.int64), knots)


def _runs(seconds: Reader, n_rows: int, step: float, reach: int) -> tuple[IntArray, FloatArray]:
    """Each run's first row and the seconds to add to it. A hole delays all later rows; jitter does not."""
    firsts, shifts = [0], [0.0]
    for start in range(0, n_rows, _CHUNK_ROWS):
        low = max(start - reach, 0)
        times = seconds(low, min(start + _CHUNK_ROWS + reach, n_rows))
        known = np.flatnonzero(np.isfinite(times))
        lag = times[known] - known * step
        jumps = np.diff(lag)
        rows = low + known[1:]
        odd = np.flatnonzero(((jumps > 0.5 * step) | (jumps < -max(1.0, reach * step))) & (rows >= start))
        odd = odd[rows[odd] < start + _CHUNK_ROWS]
        if not len(odd):
            continue
        before, after = _running(np.maximum, lag, reach), _running(np.minimum, lag[::-1], reach)[::-1]
        # At the very ends there are too few rows to tell a small jump from jitter.
        scatter = np.percentile(np.abs(jumps), 75)
        least = 0.25 * step + np.where(np.minimum(odd, len(jumps) - odd) < reach, 3 * scatter * reach**0.5, 0)
        for at in odd[(after[odd + 1] - before[odd] > least) | (jumps[odd] < 0)]:
            shift = shifts[-1]
            if jumps[at] < 0:
                later, earlier = lag[at + 1 : at + 1 + reach], lag[max(at + 1 - reach, 0) : at + 1]
                back = np.median(earlier) - np.median(later)
                if back < -jumps[at] / 2 or len(later) < 3 or -jumps[at] < back / 2:
                    continue  # one stray stamp
                if abs(back - _HOUR_S) > 2:
                    raise FormatError(
                        f"Time runs backwards at data row {rows[at] + 1:,}. Sort the rows by time, "
                        "or save each recording in a file of its own."
                    )
                shift += _HOUR_S  # the end of summer time
            firsts.append(int(rows[at]))
            shifts.append(shift)
        limits.check_count(len(firsts), limits.MAX_BEATS, "holes in its time column")
    return np.array(firsts), np.array(shifts)


def _running(extreme: np.ufunc, values: FloatArray, reach: int) -> FloatArray:
    """The extreme of each value and of at least `reach` - 1 before it."""
    values, span = values.copy(), 1
    while span < reach:
        values[span:] = extreme(values[span:], values[:-span])
        span *= 2
    return values


def _points(seconds: Reader, n_rows: int, firsts: IntArray) -> tuple[IntArray, FloatArray]:
    """Enough rows and their times to fit a line, the ends of every run among them."""
    wanted = np.arange(0, n_rows, n_rows // _FIT_POINTS + 1)
    if len(wanted) < n_rows:
        wanted = np.unique(np.concatenate([wanted, firsts, firsts[1:] - 1, [n_rows - 1]]))
    parts = []
    for start in range(0, n_rows, _CHUNK_ROWS):
        low, high = np.searchsorted(wanted, [start, start + _CHUNK_ROWS])
        parts.append(seconds(start, min(start + _CHUNK_ROWS, n_rows))[wanted[low:high] - start])
    times = np.concatenate(parts)
    return wanted[np.isfinite(times)], times[np.isfinite(times)]


def _line(
    rows: IntArray, times: FloatArray, run: IntArray, step: float
) -> tuple[float, FloatArray, FloatArray]:
    """One slope for all runs and an offset for each, by least squares without the stray stamps."""
    lag = times - rows * step
    padded = np.pad(lag, 2, mode="reflect") if len(lag) > 2 else np.pad(lag, 2, mode="edge")
    stray = (np.abs(lag - padded[1:-3]) > 2 + 5 * step) & (np.abs(lag - padded[3:-1]) > 2 + 5 * step)
    # Rows that repeat a stamp came in one packet or one second: only the first of them is on time.
    repeats = (
        np.concatenate([np.diff(times[:2]) == 0, np.diff(times) == 0])[: len(times)]
        if len(times) > 1
        else stray
    )
    stray |= repeats & (np.count_nonzero(~repeats) > 2)
    weight = np.where(stray, 1e-12, 1.0)
    total = np.maximum(np.bincount(run, weight), 1e-300)
    mean_row, mean_lag = np.bincount(run, weight * rows) / total, np.bincount(run, weight * lag) / total
    x, y = rows - mean_row[run], lag - mean_lag[run]
    slope = float(np.sum(weight * x * y) / max(np.sum(weight * x * x), 1e-9))
    if not step + slope > 0:
        raise FormatError("The time column does not increase. Sort the rows by time, or remove that column.")
    return step + slope, mean_lag - slope * mean_row, np.where(stray, 0, y - slope * x)


def _round_rate(rate_hz: float, tolerance: float) -> float:
    """The roundest rate that the times cannot tell from the fitted one."""
    for digits in range(6):
        if abs(round(rate_hz, digits) / rate_hz - 1) <= min(tolerance, 0.002):
            return round(rate_hz, digits)
    return rate_hz
