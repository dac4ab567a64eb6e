"""How finely the beats were timed. Normalised measures would make a rhythm out of mere rounding."""

import numpy as np

from hrvstudy.physio.signal import FloatArray

# The first two are times written with too few decimals.
_USUAL_RATES_HZ = (
    10,
    20,
    25,
    30,
    32,
    50,
    60,
    64,
    100,
    125,
    128,
    130,
    200,
    250,
    256,
    360,
    400,
    500,
    512,
    1000,
    1024,
)
_FEWEST_INTERVALS = 20
_JITTER_MS = {"ecg": 0.5, "ppg": 1.5}
_LEAST_MS = 0.01


def timing_step_ms(rr_ms: FloatArray) -> float:
    """The sampling period of which nearly all intervals are multiples, or 0."""
    known = rr_ms[np.isfinite(rr_ms)]
    if len(known) < _FEWEST_INTERVALS:
        return 0.0
    values, counts = np.unique(known, return_counts=True)
    # Beat times that were rounded again, to 1 ms or 0.1 ms, lie up to that far off the lattice.
    rounding = 1.001 if np.abs(values - values.round()).max() < 0.02 else 0.1
    for step in (1000 / rate for rate in _USUAL_RATES_HZ):
        multiples = np.rint(values / step)
        near = np.abs(values - step * multiples) <= (rounding if step > 3.5 and step % 1 else 0.02)
        if counts[near].sum() >= 0.98 * len(known) and np.ptp(multiples[near]):
            return step
    return 0.0


def timing_noise_ms(rr_ms: FloatArray, signal: str, rate_hz: float | None) -> float:
    """The standard deviation up to which a perfectly steady heart could seem to vary."""
    if signal in _JITTER_MS and rate_hz:
        return max(_JITTER_MS[signal], 100 / rate_hz)
    # A constant flips between two neighbouring steps, which gives half a step at most.
    return max(0.6 * timing_step_ms(rr_ms), _LEAST_MS)
