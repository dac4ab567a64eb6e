"""Spectral estimators for evenly sampled series, one to a row.

Both give the power below each of the frequencies asked for, so that a band's power is a difference.
"""

import math
from collections.abc import Callable

import numpy as np

from hrvstudy.physio.signal import FloatArray

_TREND_HZ = 2.4 / 128  # where the sixth wavelet approximation ends
_FLUCTUATION_HZ = 2.4
_PREDICTION_ORDER = 16
_PREDICTED_S = 38
_DITHER = 1e-5  # of the standard deviation: a pure sine would otherwise put poles on the unit circle


def welch_power_below(
    rows: FloatArray, rate_hz: float, limits_hz: FloatArray, window_s: float, spread: bool
) -> FloatArray:
    """Hann windows overlap by half; if `spread`, by as much more as makes them cover the row."""
    length = rows.shape[1]
    size = min(round(window_s * rate_hz), length)
    if spread:
        starts = np.linspace(0, length - size, math.ceil(2 * (length - size) / size) + 1).round().astype(int)
    else:
        starts = np.arange(0, length - size + 1, size // 2)
    taper = np.hanning(size + 1)[:-1]
    points = max(1 << (size - 1).bit_length(), 1024) * (2 if spread else 1)
    centred = rows - rows.mean(axis=1, keepdims=True)
    spacing_hz = rate_hz / points
    cell, past = np.divmod(limits_hz / spacing_hz, 1)
    cell = cell.astype(int)
    density = np.zeros((len(rows), cell.max() + 2))
    for start in starts:
        amplitude = np.fft.rfft(centred[:, start : start + size] * taper, points)[:, : density.shape[1]]
        density += amplitude.real**2 + amplitude.imag**2
    density *= 2 / (len(starts) * rate_hz * (taper @ taper))
    # The area under the straight lines that join the points, up to each limit.
    whole_cells = density.cumsum(axis=1) - (density + density[:, :1]) / 2
    at_limit = density[:, cell] + past * (density[:, cell + 1] - density[:, cell])
    return (whole_cells[:, cell] + past * (density[:, cell] + at_limit) / 2) * spacing_hz


def burg_power_below(rows: FloatArray, rate_hz: float, limits_hz: FloatArray, order: int) -> FloatArray:
    """The model's spectrum is integrated in closed form, since a grid would miss a narrow peak."""
    coefficients, error = _burg(rows, order)
    companion = np.tile(np.eye(order, k=-1), (len(rows), 1, 1))
    companion[:, 0] = -coefficients[:, 1:]
    poles = np.linalg.eigvals(companion).astype(complex)
    apart = poles[:, :, None] - poles[:, None, :] + np.eye(order)
    mirrored = 1 - poles[:, :, None] * poles[:, None, :]
    # The autocovariance at lag k is the sum of weight * pole**k.
    weights = error[:, None] * poles ** (order - 1) / (apart * mirrored).prod(axis=2)
    angles = 2 * np.pi * limits_hz / rate_hz
    below = weights.real.sum(axis=1, keepdims=True) * angles
    for weight, pole in zip(weights.T[:, :, None], poles.T[:, :, None], strict=True):
        distance = 1 - pole * np.exp(1j * angles)
        below -= 2 * (weight.real * np.angle(distance) + weight.imag * np.log(np.abs(distance)))
    return np.maximum.accumulate(np.maximum(below, 0), axis=1) / np.pi


def _burg(rows: FloatArray, order: int) -> tuple[FloatArray, FloatArray]:
    """The coefficients of each row's model, the leading 1 included, and its error variance."""
    coefficients = np.zeros((len(rows), order + 1))
    coefficients[:, 0] = 1
    centred = rows - rows.mean(axis=1, keepdims=True)
    error = np.vecdot(centred, centred) / rows.shape[1]
    dither = _DITHER * np.sin(np.arange(rows.shape[1]) ** 2.0)
    forward = backward = centred / np.sqrt(np.maximum(error, 1e-24))[:, None] + dither
    for stage in range(1, order + 1):
        forward, backward = forward[:, 1:], backward[:, :-1]
        energy = np.vecdot(forward, forward) + np.vecdot(backward, backward)
        reflection = (-2 * np.vecdot(forward, backward) / energy)[:, None]
        forward, backward = forward + reflection * backward, backward + reflection * forward
        coefficients[:, : stage + 1] += reflection * coefficients[:, stage::-1]
        error = error * (1 - reflection[:, 0] ** 2)
    return coefficients, error


def continued(rows: FloatArray, count: int) -> FloatArray:
    """The rows with `count` predicted values at each end. A filter rings less on those than on a mirror."""
    order = min(_PREDICTION_ORDER, rows.shape[1] // 3)
    mean = rows.mean(axis=1, keepdims=True)
    weights = np.tile(-_burg(rows, order)[0][:, :0:-1], (2, 1))
    known = np.concatenate([(rows - mean)[:, ::-1], rows - mean])[:, -order:]
    ends = np.concatenate([known, np.empty((len(known), count))], axis=1)
    for step in range(count):
        ends[:, order + step] = np.vecdot(ends[:, step : step + order], weights)
    before, after = np.split(ends[:, order:], 2)
    return np.concatenate([before[:, ::-1] + mean, rows, after + mean], axis=1)


def restore_spline_loss(rows: FloatArray, rate_hz: float, interval_s: FloatArray) -> FloatArray:
    """Undo the damping by a cubic spline whose knots were `interval_s` apart, up to 0.4 cycles a beat."""

    def gain(frequency_hz: FloatArray) -> FloatArray:
        cycles = np.linspace(0, 0.4, 81)
        inverse = (2 + np.cos(2 * np.pi * cycles)) / (3 * np.sinc(cycles) ** 4)
        return np.interp(frequency_hz * interval_s[:, None], cycles, inverse)

    return _filtered(rows, rate_hz, gain)


def fluctuations(rows: FloatArray, rate_hz: float) -> tuple[FloatArray, float]:
    """The rows without their trend, and their new rate of about 2.4 Hz."""
    longer = continued(rows, round(_PREDICTED_S * rate_hz))
    length = round(longer.shape[1] * _FLUCTUATION_HZ / rate_hz)
    kept = _filtered(longer, rate_hz, lambda hz: 1 - 1 / (1 + (hz / _TREND_HZ) ** 12), length)
    slower_hz = rate_hz * length / longer.shape[1]
    margin = round(_PREDICTED_S * slower_hz)
    return kept[:, margin:-margin], slower_hz


def _filtered(
    rows: FloatArray, rate_hz: float, gain: Callable[[FloatArray], FloatArray], length: int | None = None
) -> FloatArray:
    """A zero-phase filter of rows that are mirrored at their ends, resampled to `length` points if given."""
    size = rows.shape[1]
    length = length or size
    spectrum = np.fft.rfft(np.concatenate([rows, rows[:, ::-1]], axis=1))
    spectrum *= gain(np.linspace(0, rate_hz / 2, size + 1, dtype=np.float64))
    return np.fft.irfft(spectrum, 2 * length)[:, :length] * (length / size)
