"""Tells ECG, pulse wave and skin conductance apart by their shape, where the shape is plain."""

from collections import Counter

import numpy as np

from hrvstudy.physio.signal import FloatArray, Signal

_WINDOW_S = 8.0
_WINDOWS = 9


def guess_kind(signal: Signal) -> str | None:
    votes = Counter(_kind(window, signal.rate_hz) for window in _windows(signal, _WINDOW_S * signal.rate_hz))
    for kind, share in (("ecg", 0.5), ("ppg", 0.5), ("eda", 0.75)):
        if votes[kind] and votes[kind] >= share * votes.total():
            return kind if kind != "eda" or _drifts(signal) else None
    return None


def beat_period(signal: Signal) -> float | None:
    """Samples from one beat to the next, found without using the rate; None unless the beats are plain."""
    for length in (2_000, 10_000, 60_000):
        periods = [_period(window) for window in _windows(signal, length)]
        found = sorted(period for period in periods if period)
        if (
            found
            and 2 * len(found) > len(periods)
            and found[len(found) * 3 // 4] < 1.4 * found[len(found) // 4]
        ):
            return found[len(found) // 2]
        if length >= signal.n_samples:
            break
    return None


def is_sampled_heartbeat(values: FloatArray) -> bool:
    """Whether a column that could be RR intervals is rather an ECG or a pulse wave."""
    if len(values) < 500:
        return False
    period = beat_period(Signal.from_array(values[:60_000], 1.0))
    if not period or period < 25:
        return False
    # A waveform rises over several samples, and not as it falls. Regular ectopics or a test sine do neither.
    span = max(int(period) // 100, 1)
    steps = np.diff(values[: min(len(values), 60_000) // span * span].reshape(-1, span).mean(axis=1))
    lopsided = abs(np.mean(steps**3)) > 0.2 * steps.std() ** 3 or _kurtosis(steps) > 4
    lopsided = lopsided or np.mean((values - values.mean()) ** 3) > 0.8 * values.std() ** 3
    return bool(lopsided and np.dot(steps[1:], steps[:-1]) > 0.1 * np.dot(steps, steps))


def _windows(signal: Signal, length: float) -> list[FloatArray]:
    size = int(min(max(length, 16), signal.n_samples, 400_000))
    count = min(_WINDOWS, 2 * signal.n_samples // max(size, 1) - 1)
    starts = np.linspace(0, signal.n_samples - size, max(count, 1)).astype(int)
    windows = []
    for start in starts:
        values = signal.read(int(start), int(start) + size)
        known = np.flatnonzero(np.isfinite(values))
        if len(known) >= max(16, 0.9 * size) and np.ptp(values[known]) > 0:
            windows.append(np.interp(np.arange(size), known, values[known]))
    return windows


def _kind(values: FloatArray, rate_hz: float) -> str | None:
    if len(values) < 3 * rate_hz:
        return None
    spectrum = np.fft.rfft(values - np.linspace(values[0], values[-1], len(values)))
    hz = np.fft.rfftfreq(len(values), 1 / rate_hz)

    def band(low: float, high: float) -> FloatArray:
        return np.fft.irfft(np.where((hz >= low) & (hz < high), spectrum, 0), len(values))

    pulse, sharp = band(0.6, 8), band(8, 35)
    stands_out = sharp.var() > 0.1 * pulse.var() and np.ptp(sharp) > 0.1 * np.ptp(values)
    if rate_hz >= 60 and stands_out and _kurtosis(sharp) > 4.5:
        high = np.flatnonzero(np.abs(sharp) > 0.5 * np.abs(sharp).max())
        quiet = np.diff(high)[np.diff(high) > 0.25 * rate_hz]
        if len(quiet) >= 0.4 * len(values) / rate_hz - 1 and quiet.sum() > 0.55 * len(values):
            return "ecg"
    if rate_hz >= 15 and sharp.var() < 0.02 * pulse.var() and pulse.var() > 0.1 * values.var():
        likeness = _autocorrelation(pulse)[int(0.3 * rate_hz) : int(1.6 * rate_hz)]
        if likeness.max() > 0.45 and likeness.argmax() > 0:
            return "ppg"
    return "eda" if values.min() > 0 and pulse.std() < 0.02 * values.mean() else None


def _drifts(signal: Signal) -> bool:
    """Skin conductance wanders over tens of seconds; breathing comes back every few."""
    second = max(round(signal.rate_hz), 1)
    values = signal.read(0, min(120 * second, 2_000_000))
    means = values[: len(values) // second * second].reshape(-1, second).mean(axis=1)
    means = means[np.isfinite(means)]
    return len(means) >= 8 and bool(np.diff(means).var() < 0.5 * means.var())


def _period(values: FloatArray) -> float | None:
    """The first strong repeat of the steepest slopes, given that at least five fit in the window."""
    span = max(len(values) // 1000, 1)
    slope = np.diff(values[: len(values) // span * span].reshape(-1, span).mean(axis=1))
    slope -= np.median(slope)
    steep = np.maximum(slope if np.sum(slope**3) >= 0 else -slope, 0) ** 2
    likeness = _autocorrelation(np.convolve(steep, np.hanning(13), "same"))[: len(slope) // 5]
    below = np.flatnonzero(likeness < 0)
    if not len(below) or likeness[below[0] :].max() < 0.4:
        return None
    lag = below[0] + np.argmax(likeness[below[0] :] > 0.6 * likeness[below[0] :].max())
    lag += np.argmax(likeness[lag : lag + lag // 3 + 1])
    return float(lag * span) if lag >= 20 else None


def _autocorrelation(values: FloatArray) -> FloatArray:
    power = np.abs(np.fft.rfft(values - values.mean(), 2 * len(values))) ** 2
    sums = np.fft.irfft(power)[: len(values)]
    return sums / max(sums[0], 1e-300)


def _kurtosis(values: FloatArray) -> float:
    deviations = values - values.mean()
    return float(np.mean(deviations**4) / max(np.mean(deviations**2) ** 2, 1e-300))
