"""Puts a beat that a person points at where the detector would have timed it."""

import numpy as np

from hrvstudy.physio.signal import FloatArray

_REACH_S = {"ecg": 0.08, "ppg": 0.25}
_BASELINE_S = 0.4
_SMOOTHING_S = {"ecg": 0.008, "ppg": 0.04}
_UNLIKE_RATIO = 2


def snap(times: FloatArray, values: FloatArray, near_s: float, neighbours_s: FloatArray, kind: str) -> float:
    """The peak near `near_s`, timed as the normal beats `neighbours_s` are timed against their peaks.

    `times` and `values` are the samples of some seconds around. Without a peak, `near_s` is returned.
    """
    if len(times) < 5:
        return near_s
    half = round(_SMOOTHING_S[kind] / (times[1] - times[0]))
    if 0 < 2 * half < len(values) - 2:
        window = np.hanning(2 * half + 3)[1:-1]
        values = np.convolve(np.pad(values, half, mode="edge"), window / window.sum(), "valid")
    reach_s = _REACH_S[kind]
    known = {
        sign: [
            (beat, *found) for beat in neighbours_s if (found := _peak(times, values, beat, reach_s, sign))
        ]
        for sign in (1, -1)
    }
    heights = {
        sign: np.median([height for _, _, height in peaks]) if peaks else 0.0 for sign, peaks in known.items()
    }
    usual = -1 if heights[-1] > heights[1] and kind == "ecg" else 1
    alike, unlike = (_peak(times, values, near_s, reach_s, sign) for sign in (usual, -usual))
    # An ectopic beat may point the other way.
    if kind == "ecg" and unlike and (not alike or unlike[1] > _UNLIKE_RATIO * alike[1]):
        return unlike[0]
    if not alike:
        return near_s
    return alike[0] + (
        float(np.median([beat - peak for beat, peak, _ in known[usual]])) if known[usual] else 0.0
    )


def _peak(
    times: FloatArray, values: FloatArray, near_s: float, reach_s: float, sign: int
) -> tuple[float, float] | None:
    """The time and height above the baseline of the highest local peak within reach."""
    first, stop = np.clip(np.searchsorted(times, [near_s - reach_s, near_s + reach_s]), 1, len(times) - 1)
    before, at, after = (sign * values[first + shift : stop + shift] for shift in (-1, 0, 1))
    peaks = np.flatnonzero((at > before) & (at >= after))
    if not len(peaks):
        return None
    top = peaks[at[peaks].argmax()]
    vertex = (before[top] - after[top]) / (2 * (before[top] - 2 * at[top] + after[top]))
    baseline = sign * np.nanmedian(values[np.abs(times - near_s) < _BASELINE_S])
    return float(times[first + top] + vertex * (times[1] - times[0])), float(at[top] - baseline)
