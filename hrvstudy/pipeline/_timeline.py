"""The recording over time: hours, nights, sliding trends and the time-frequency picture."""

import math
from datetime import timedelta

import numpy as np

from hrvstudy.physio.catalogue import INDICES
from hrvstudy.physio.circadian import daily, seconds_since_midnight
from hrvstudy.physio.frequency_domain import Span
from hrvstudy.physio.settings import AnalysisSettings
from hrvstudy.physio.signal import FloatArray, Stretch
from hrvstudy.pipeline._measuring import Meter, no_heartbeat
from hrvstudy.pipeline.result import Analysis, Phase

_HOUR_S = 3600
_MOST_TREND_POINTS = 20_000
_SPECTROGRAM_WINDOW_S = 64.0
_MOST_SPECTROGRAM_COLUMNS = 720
_SPECTROGRAM_STEP_HZ = 0.005


def hourly(analysis: Analysis) -> tuple[Phase, ...]:
    """Clock hours if the start is known, else elapsed ones. A recording under an hour has none."""
    return analysis.hours


def nights(analysis: Analysis) -> tuple[Stretch, ...]:
    """The parts of the recording in the night hours; none if its start is unknown."""
    if analysis.start is None:
        return ()
    settings = analysis.settings
    return daily(analysis.start, analysis.duration_s, settings.night_start_h, settings.night_end_h, "night")


def hour_stretches(analysis: Analysis) -> list[Stretch]:
    """Labelled hours; a remnant under a minute is left out."""
    start, duration_s = analysis.start, analysis.duration_s
    if duration_s < _HOUR_S:
        return []
    past_s = seconds_since_midnight(start) % _HOUR_S if start else 0.0
    hours = []
    for number in range(math.ceil((duration_s + past_s) / _HOUR_S)):
        begin_s = number * _HOUR_S - past_s
        label = f"{start + timedelta(seconds=begin_s + 1):%H}:00" if start else f"Hour {number + 1}"
        hours.append(Stretch(max(begin_s, 0.0), min(begin_s + _HOUR_S, duration_s), label))
    return [hour for hour in hours if hour.duration_s >= 60]


def trend_window_s(duration_s: float, settings: AnalysisSettings) -> float:
    return settings.trend_window_s or (120.0 if duration_s < 900 else 300.0)


def trends(analysis: Analysis, meter: Meter) -> dict[str, FloatArray]:
    duration_s = analysis.duration_s
    step_s = analysis.settings.trend_step_s or (10 if duration_s < 900 else 30 if duration_s < 7200 else 60)
    step_s *= math.ceil(duration_s / step_s / _MOST_TREND_POINTS) or 1
    spans = _sliding(duration_s, analysis.trend_window_s, step_s)
    points = meter.trend(spans)
    series = {"trend.time_s": _middles(spans)}
    for name in (name for name, index in INDICES.items() if index.trend):
        values = (point.get(name, "") for point in points)
        series[f"trend.{name}"] = np.array(
            [np.nan if isinstance(each, str) else each for each in values], float
        )
    return series


def spectrogram(analysis: Analysis, meter: Meter) -> dict[str, FloatArray]:
    """Short-time Burg spectra. In a long recording the windows grow, so that none of it is skipped."""
    step_s = max(4, math.ceil(analysis.duration_s / _MOST_SPECTROGRAM_COLUMNS))
    spans = _sliding(analysis.duration_s, max(_SPECTROGRAM_WINDOW_S, step_s), step_s)
    if no_heartbeat(analysis) or not spans:
        return {}
    frequency_hz = frequencies(analysis.settings, _SPECTROGRAM_STEP_HZ)
    power = meter.spectra.densities(spans, frequency_hz, "burg")
    if np.isnan(power).all():
        return {}
    return {
        "spectrogram.time_s": _middles(spans),
        "spectrogram.frequency_hz": frequency_hz,
        "spectrogram.power": power,
    }


def frequencies(settings: AnalysisSettings, step_hz: float) -> FloatArray:
    return np.arange(round(max(0.5, settings.hf_high_hz) / step_hz) + 1, dtype=np.float64) * step_hz


def _sliding(duration_s: float, window_s: float, step_s: float) -> list[Span]:
    count = math.floor((duration_s - window_s) / step_s) + 1
    return [(number * step_s, number * step_s + window_s) for number in range(count)]


def _middles(spans: list[Span]) -> FloatArray:
    return np.array([(start_s + end_s) / 2 for start_s, end_s in spans], dtype=float)
