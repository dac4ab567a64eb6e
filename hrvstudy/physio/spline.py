"""A cubic spline with not-a-knot ends. Importing SciPy's takes longer than analysing a short recording."""

import numpy as np

from hrvstudy.physio.signal import FloatArray

_REDUCTIONS = 6  # coupling starts at about 1/2 and is squared by each: 2**-64 is left


class Spline:
    """Through two or more points with increasing `x`."""

    def __init__(self, x: FloatArray, y: FloatArray) -> None:
        width = np.diff(x)
        chord = np.diff(y) / width
        curvature = _curvatures(width, chord)
        self._x, self._y = x, y
        self._linear = chord - width * (2 * curvature[:-1] + curvature[1:]) / 6
        self._square = curvature[:-1] / 2
        self._cubic = np.diff(curvature) / (6 * width)

    def __call__(self, at: FloatArray) -> FloatArray:
        i, past = self._locate(at)
        return self._y[i] + past * (self._linear[i] + past * (self._square[i] + past * self._cubic[i]))

    def slope(self, at: FloatArray) -> FloatArray:
        i, past = self._locate(at)
        return self._linear[i] + past * (2 * self._square[i] + 3 * past * self._cubic[i])

    def _locate(self, at: FloatArray) -> tuple[np.ndarray, FloatArray]:
        piece = np.searchsorted(self._x[1:-1], at, side="right")
        return piece, at - self._x[piece]


def _curvatures(width: FloatArray, chord: FloatArray) -> FloatArray:
    if len(width) < 3:  # a line or a parabola
        return np.full(len(width) + 1, 2 * (chord[-1] - chord[0]) / width.sum())
    below, diagonal, above = width[:-1].copy(), 2 * (width[:-1] + width[1:]), width[1:].copy()
    # The curvature at either end continues the line through its two neighbours.
    first, last = width[0] / width[1], width[-1] / width[-2]
    diagonal[0] += width[0] * (1 + first)
    above[0] -= width[0] * first
    diagonal[-1] += width[-1] * (1 + last)
    below[-1] -= width[-1] * last
    inner = _solved(below / diagonal, above / diagonal, 6 * np.diff(chord) / diagonal)
    ends = inner[0] + first * (inner[0] - inner[1]), inner[-1] + last * (inner[-1] - inner[-2])
    return np.concatenate([ends[:1], inner, ends[1:]])


def _solved(below: FloatArray, above: FloatArray, value: FloatArray) -> FloatArray:
    """Parallel cyclic reduction of a tridiagonal system whose diagonal is 1."""
    for step in (1 << power for power in range(_REDUCTIONS) if 1 << power < len(value)):
        scale, reduced = np.ones_like(value), value.copy()
        scale[step:] -= below[step:] * above[:-step]
        scale[:-step] -= above[:-step] * below[step:]
        reduced[step:] -= below[step:] * value[:-step]
        reduced[:-step] -= above[:-step] * value[step:]
        below[step:] = -below[step:] * below[:-step]
        above[:-step] = -above[:-step] * above[step:]
        below, above, value = below / scale, above / scale, reduced / scale
    return value
