"""Warnings about numbers that are right as computed and still easy to misread."""

import numpy as np

from hrvstudy.physio.signal import Notice
from hrvstudy.pipeline._measuring import Meter
from hrvstudy.pipeline._timeline import frequencies
from hrvstudy.pipeline.result import Analysis

_BREATHING_WINDOW_S = 64.0
_MOST_WINDOWS = 300
_PEAK_CELLS = 11  # of 0.005 Hz
_PEAK_SHARE = 0.85
_SLOW_SHARE = 0.3


def cautions(analysis: Analysis, meter: Meter) -> list[Notice]:
    found = []
    indices = analysis.indices
    if outside := [each for each in analysis.events if not 0 <= each.onset_s <= analysis.duration_s]:
        message = (
            f"{len(outside)} of the events begin outside the recording, first {outside[0].label!r}: "
            "check that their times are seconds from its start."
        )
        found.append(Notice("events_outside", message))
    if analysis.signal == "ppg":
        message = "These are pulse-rate variability results: pulse waves time beats less exactly than an ECG."
        found.append(Notice("pulse_rate_variability", message))
    if indices["mean_nn_ms"] is None:
        return found
    rmssd_ms, sdnn_ms = indices["rmssd_ms"], indices["sdnn_ms"]
    if sdnn_ms is not None and sdnn_ms <= analysis.noise_ms and (indices["n_nn"] or 0) >= 20:
        message = (
            "The intervals vary no more than the precision of their timing, as with a pacemaker or a "
            "simulator: PTA, WS and other ratios are left empty."
        )
        found.append(Notice("no_variability", message))
    elif rmssd_ms is not None and meter.step_ms > 2 and rmssd_ms < 2 * meter.step_ms:
        message = (
            f"The beats are timed in steps of {meter.step_ms:.1f} ms, coarse for so little variability: "
            "RMSSD, HF, PTA and WP come out too high."
        )
        found.append(Notice("coarse_timing", message))
    if indices["hf_ms2"] is not None and (used_pct := indices["spectrum_pct"] or 0) < 70:
        message = f"The spectra rest on {used_pct:.0f} % of the recording; the rest is broken or disturbed."
        found.append(Notice("partial_spectrum", message))
    if indices["ws_pct"] is not None:
        found += _slow_breathing(analysis, meter)
    return found


def _slow_breathing(analysis: Analysis, meter: Meter) -> list[Notice]:
    effect = (
        "Breathing slower than 9 a minute moves vagal activity into the LF band: PTA and HF then read low, "
        "and WS and LF/HF high, without any rise in sympathetic activity."
    )
    if any(event.label == "deep_breathing" for event in analysis.events):
        return [Notice("slow_breathing", f"The recording holds a deep-breathing test. {effect}")]
    window_s = min(_BREATHING_WINDOW_S, analysis.duration_s)
    count = min(int(analysis.duration_s / 30), _MOST_WINDOWS)
    spans = [(each, each + window_s) for each in np.linspace(0, analysis.duration_s - window_s, count)]
    frequency_hz = frequencies(analysis.settings, 0.005)
    power = meter.spectra.densities(spans, frequency_hz, "welch")[:, frequency_hz >= 0.04]
    power = power[np.isfinite(power[:, 0])]
    frequency_hz = frequency_hz[frequency_hz >= 0.04]
    # Slow breathing gathers nearly all power in one narrow peak; blood-pressure waves seldom do.
    peak = power.argmax(axis=1)
    near = np.abs(np.arange(len(frequency_hz)) - peak[:, None]) <= _PEAK_CELLS // 2
    slow = ((power * near).sum(axis=1) > _PEAK_SHARE * power.sum(axis=1)) & (frequency_hz[peak] < 0.1525)
    slow &= frequency_hz[peak] > 0.0525
    if np.count_nonzero(slow) <= _SLOW_SHARE * len(slow):
        return []
    per_minute = 60 * np.median(frequency_hz[peak[slow]])
    seen = f"The heart rate swings regularly {per_minute:.0f} times a minute, which suggests slow breathing."
    return [Notice("slow_breathing", f"{seen} {effect}")]
