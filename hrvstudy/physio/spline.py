"""A natural cubic spline. Importing SciPy's takes longer than analysing a short recording."""

import numpy as np

from hrvstudy.physio.signal import FloatArray

_REDUCTIONS = 6  # coupling starts at 1/2 or less and is squared by each: 2**-64 is left


class Spline:
    """Through two or more points with increasing `x`. It holds its end values beyond them."""

    def __init__(self, x: FloatArray, y: FloatArray) -> None:
        width = np.diff(x)
        chord = np.diff(y) / width
        curvature = np.concatenate([[0.0], _inner_curvatures(width, chord), [0.0]])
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
        at = np.clip(at, self._x[0], self._x[-1])
        piece = np.searchsorted(self._x[1:-1], at, side="right")
        return piece, at - self._x[piece]


def _inner_curvatures(width: FloatArray, chord: FloatArray) -> FloatArray:
    """Solves the tridiagonal system by parallel cyclic reduction."""
    diagonal = 2 * (width[:-1] + width[1:])
    below, above, value = width[:-1] / diagonal, width[1:] / diagonal, 6 * np.diff(chord) / diagonal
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
