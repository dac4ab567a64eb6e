"""Parsed columns, kept in memory while small and in a nameless temporary file after that."""

import bisect
import tempfile
import threading
import weakref
from collections.abc import Callable, Sequence

import numpy as np

from hrvstudy.physio.signal import FloatArray, IntArray, Signal

Reader = Callable[[int, int], FloatArray]

_IN_MEMORY_BYTES = 32 << 20


class Store:
    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._lock = threading.Lock()
        self._first_rows = [0]
        self._width = 0

    @property
    def n_rows(self) -> int:
        return self._first_rows[-1]

    def append(self, rows: FloatArray) -> None:
        """Add a block of rows by columns. Infinite and absurdly large values become gaps."""
        if len(rows):
            self._width = rows.shape[1]
            with self._lock:
                self._file.seek(0, 2)
                self._file.write(np.where(np.abs(rows) < 1e30, rows, np.nan).T.astype(np.float64).tobytes())
            self._first_rows.append(self.n_rows + len(rows))

    def read(self, column: int, start: int, stop: int) -> FloatArray:
        stop = min(stop, self.n_rows)
        values = np.empty(max(stop - start, 0))
        block, row = bisect.bisect_right(self._first_rows, start) - 1, start
        with self._lock:
            while row < stop:
                first, after = self._first_rows[block : block + 2]
                count = min(stop, after) - row
                self._file.seek(8 * (first * self._width + column * (after - first) + row - first))
                values[row - start : row - start + count] = np.frombuffer(self._file.read(8 * count))
                block, row = block + 1, row + count
        return values

    def reader(self, column: int, first_row: int = 0) -> Reader:
        return lambda start, stop: self.read(column, first_row + start, first_row + stop)

    def signal(self, column: int, rate_hz: float) -> Signal:
        return Signal(rate_hz, self.n_rows, self.reader(column))


def with_gaps(source: Signal, rows: Sequence[int] | IntArray, places: Sequence[int] | IntArray) -> Signal:
    """The signal whose runs, starting at `rows` of the source, lie at the samples `places`."""
    firsts = np.append(rows, source.n_samples).astype(np.int64)
    lengths = np.diff(firsts)
    # A run never starts before the one ahead of it has ended.
    starts = firsts[:-1] + np.maximum.accumulate(np.maximum(np.asarray(places) - firsts[:-1], 0))
    if not len(starts) or starts[-1] == firsts[-2]:
        return source
    ends = starts + lengths

    def read(start: int, stop: int) -> FloatArray:
        values = np.full(stop - start, np.nan)
        runs = range(np.searchsorted(ends, start, side="right"), np.searchsorted(starts, stop))
        if runs:
            first = int(firsts[runs[0]] + max(start - starts[runs[0]], 0))
            held, used = source.read(first, first + stop - start), 0
            for run in runs:
                low, high = max(starts[run], start), min(ends[run], stop)
                values[low - start : high - start] = held[used : used + high - low]
                used += high - low
        return values

    return Signal(source.rate_hz, int(ends[-1]), read)


def converted(source: Signal, convert: Callable[[FloatArray], FloatArray]) -> Signal:
    return Signal(source.rate_hz, source.n_samples, lambda start, stop: convert(source.read(start, stop)))
