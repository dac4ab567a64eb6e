"""Parsed columns, kept in memory while small and in a nameless temporary file after that."""

import bisect
import tempfile
import threading
import weakref
from collections.abc import Callable

import numpy as np

from hrvstudy.physio.signal import FloatArray, Signal

Reader = Callable[[int, int], FloatArray]


class Store:
    def __init__(self, in_memory_bytes: int = 32 << 20) -> None:
        self._file = tempfile.SpooledTemporaryFile(in_memory_bytes)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._lock = threading.Lock()
        self._first_rows = [0]
        self.width = 0

    @property
    def n_rows(self) -> int:
        return self._first_rows[-1]

    def append(self, rows: FloatArray) -> None:
        """Add rows of one or more columns. Infinite and absurdly large values become gaps."""
        if len(rows):
            rows = rows.reshape(len(rows), -1)
            self.width = rows.shape[1]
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
                self._file.seek(8 * (first * self.width + column * (after - first) + row - first))
                values[row - start : row - start + count] = np.frombuffer(self._file.read(8 * count))
                block, row = block + 1, row + count
        return values

    def reader(self, column: int, first_row: int = 0) -> Reader:
        return lambda start, stop: self.read(column, first_row + start, first_row + stop)

    def signal(self, column: int, rate_hz: float) -> Signal:
        return Signal(rate_hz, self.n_rows, self.reader(column))
