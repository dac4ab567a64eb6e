"""Array operations for the detector. SciPy has most of them, but takes longer to import than they to run."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hrvstudy.physio.signal import IntArray

Values = NDArray[np.floating[Any]]

TINY = 1e-9  # far below any signal, which is scaled to about 1


def windows(values: NDArray[Any], width: int) -> NDArray[Any]:
    """A view with one row for each run of `width` values."""
    values = np.ascontiguousarray(values)
    return np.ndarray((len(values) - width + 1, width), values.dtype, values, strides=(values.itemsize,) * 2)


def around(values: NDArray[Any], centres: IntArray, reach: int) -> NDArray[Any]:
    """One row for each centre, from `reach` before to `reach` after it. Rows near an end are moved inward."""
    rows = windows(values, 2 * reach + 1)
    return rows[np.minimum(np.maximum(centres - reach, 0), len(rows) - 1)]


def median(values: NDArray[Any], axis: int = -1) -> Any:
    """The median, several times faster than NumPy's on short rows."""
    ordered = np.sort(values, axis=axis)
    count = ordered.shape[axis]
    return (ordered.take(count // 2, axis) + ordered.take((count - 1) // 2, axis)) / 2


def neighbourhoods(values: NDArray[Any], reach: int) -> NDArray[Any]:
    """For each value, the 2 * reach + 1 values nearest to it in order, or all if there are fewer."""
    if len(values) <= 2 * reach:
        return np.broadcast_to(values, (len(values), len(values)))
    return around(values, np.arange(len(values)), reach)


def running_median(values: Values, reach: int) -> Values:
    return median(neighbourhoods(values, reach)) if len(values) else values


def running_max(values: Values, reach: int) -> Values:
    """The highest of the values within `reach` of each."""
    highest = np.concatenate([values[:1].repeat(reach), values, values[-1:].repeat(reach)])
    covered = 1
    while covered <= 2 * reach:
        step = min(covered, 2 * reach + 1 - covered)
        highest = np.maximum(highest[step:], highest[:-step])
        covered += step
    return highest


def peaks(values: Values, reach: int, lowest: float = 0) -> IntArray:
    """Positions of the values above `lowest` that are the highest within `reach`."""
    tops = np.flatnonzero((values == running_max(values, reach)) & (values > lowest))
    return tops[values[tops] > values[tops - 1]]


def nearest(known: NDArray[Any], wanted: NDArray[Any]) -> IntArray:
    """For each wanted position, the index of the nearest of the sorted known ones."""
    return np.searchsorted((known[1:] + known[:-1]) / 2, wanted)


def vertex(values: Values, tops: IntArray) -> Values:
    """The position of the vertex of the parabola through each top and its two neighbours."""
    before, at, after = around(values, tops, 1).astype(np.float64).T
    bend = 2 * at - before - after
    return tops + np.clip((after - before) / np.where(bend == 0, np.inf, 2 * bend), -1, 1)


def unit_rows(rows: Values) -> Values:
    """Rows scaled to length 1, so that their products are correlations."""
    return rows / (np.sqrt(np.einsum("...i,...i", rows, rows))[..., None] + TINY)
