"""Statistics over a centred moving window. The series is mirrored at both ends."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from hrvstudy.physio.signal import FloatArray

_SORTED_AT_ONCE = 1 << 18


def running_quantiles(values: FloatArray, width: int, shares: Sequence[float]) -> FloatArray:
    """A row for each share: the nearest-rank quantile of the `width` (odd) values around each value."""
    result = np.empty((len(shares), len(values)))
    if not len(values):
        return result
    ranks = [round(share * (width - 1)) for share in shares]
    windows = sliding_window_view(np.pad(values, width // 2, mode="reflect"), width)
    step = _SORTED_AT_ONCE // width + 1
    for start in range(0, len(values), step):
        result[:, start : start + step] = np.sort(windows[start : start + step])[:, ranks].T
    return result


def running_median(values: FloatArray, width: int) -> FloatArray:
    return running_quantiles(values, width, [0.5])[0]


def running_mean(values: NDArray[np.float64 | np.bool_], width: int) -> FloatArray:
    """The mean of the `width` (odd) values around each value."""
    if not len(values):
        return np.empty(0)
    sums = np.concatenate([[0.0], np.cumsum(np.pad(values, width // 2, mode="reflect"), dtype=np.float64)])
    return (sums[width:] - sums[:-width]) / width


def shifted(values: NDArray, by: int, fill: float = np.nan) -> NDArray:
    """For each value, the one `by` places later (earlier if negative); `fill` beyond the ends."""
    result = np.full_like(values, fill)
    kept = max(len(values) - abs(by), 0)
    if by >= 0:
        result[:kept] = values[len(values) - kept :]
    else:
        result[len(values) - kept :] = values[:kept]
    return result
