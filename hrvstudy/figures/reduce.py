"""Cuts long curves down to what a plot can show."""

import numpy as np

from hrvstudy.physio.signal import FloatArray


def within(x: FloatArray, start: float, end: float) -> slice:
    """The range and one point on either side, so that a line reaches the plot's edges."""
    return slice(max(0, int(np.searchsorted(x, start)) - 1), int(np.searchsorted(x, end, side="right")) + 1)


def extremes(x: FloatArray, y: FloatArray, columns: int) -> tuple[FloatArray, FloatArray]:
    """Each column's lowest and highest value. No peak is lost, and no line crosses a gap."""
    if len(x) <= 3 * columns:
        return x, y
    firsts = _column_starts(x, columns)
    lasts = np.append(firsts[1:], len(x)) - 1
    low, high = np.fmin.reduceat(y, firsts), np.fmax.reduceat(y, firsts)
    falls = y[firsts] > y[lasts]
    broken = np.full(len(firsts), np.nan)
    values = np.column_stack([broken, np.where(falls, high, low), np.where(falls, low, high), broken])
    times = np.linspace(x[firsts], x[lasts], 4, axis=1)
    always = np.ones(len(firsts), bool)
    keep = np.column_stack([np.isnan(y[firsts]), always, always, np.isnan(y[lasts])])
    return times[keep], values[keep]


def means(x: FloatArray, y: FloatArray, run: int) -> tuple[FloatArray, FloatArray]:
    """The mean of each `run` points of an evenly sampled curve; NaN where most are missing."""
    if run <= 1 or not len(x):
        return x, y
    firsts = np.arange(0, len(x), run)
    sizes = np.diff(np.append(firsts, len(x)))
    known = np.isfinite(y)
    counts = np.add.reduceat(known.astype(np.int64), firsts)
    sums = np.add.reduceat(np.where(known, y, 0.0), firsts)
    # A run across a gap that the curve skips over has no one place in time.
    spans = x[firsts + sizes - 1] - x[firsts]
    whole = (2 * counts > sizes) & (spans <= 1.5 * np.median(spans) + 1e-9)
    return np.add.reduceat(x, firsts) / sizes, np.where(whole, sums / np.maximum(counts, 1), np.nan)


def ceiling(intervals: FloatArray) -> float:
    """The top of an axis that a few very long intervals cannot stretch."""
    known = intervals[np.isfinite(intervals)]
    return float(min(1.3 * np.percentile(known, 99.5), 5 * np.median(known))) if len(known) else np.inf


def thin(x: FloatArray, columns: int) -> np.ndarray:
    """The position of the first point in each column."""
    return np.arange(len(x)) if len(x) <= columns else _column_starts(x, columns)


def _column_starts(x: FloatArray, columns: int) -> np.ndarray:
    return np.unique(np.searchsorted(x, np.linspace(x[0], x[-1], columns, endpoint=False)))
