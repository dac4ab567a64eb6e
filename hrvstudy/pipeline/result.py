"""What one run of the pipeline gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hrvstudy.physio.catalogue import INDICES
from hrvstudy.physio.reflexes import Mark
from hrvstudy.physio.settings import AnalysisSettings
from hrvstudy.physio.signal import Event, Notice, Stretch

SERIES = {
    "beats": ("time_s", "label"),
    "rr": ("time_s", "ms", "flag"),
    "corrected": ("time_s", "ms", "interpolated"),
    "pta": ("time_s", "pta", "ptai", "ptam"),
    "balance": ("time_s", "period_ms", "trend_ms", "fluctuation_ms", "lf_ms2", "hf_ms2", "ws", "wp"),
    "dominance": ("start_s", "end_s", "is_ws"),
    "eda": ("time_s", "level", "tonic", "phasic"),
    "scr": ("onset_s", "peak_s", "amplitude", "rise_s", "half_recovery_s", "specific"),
    "spectrogram": ("time_s", "frequency_hz", "power"),
    "trend": ("time_s",),
}
"""The arrays in Analysis.series, named "group.column".

All are present, and empty where they do not apply. NaN is a value that the signal cannot support, and a
curve holds a NaN wherever it is broken. "trend" has a further column for each index, named after it.
"spectrogram.power" has a row for each time, in ms²/Hz. Both are stamped at the middle of their sample,
PTA at the end of its window, and an interval at its ending beat.
"""

_NOT_FLOAT = {"label": "U1", "flag": "uint8", "interpolated": "bool", "is_ws": "bool", "specific": "bool"}


def empty_series(trend_points: int = 0) -> dict[str, NDArray[Any]]:
    series = {
        f"{group}.{column}": np.empty((0, 0) if column == "power" else 0, _NOT_FLOAT.get(column, "float64"))
        for group, columns in SERIES.items()
        for column in columns
    }
    trended = (name for name, index in INDICES.items() if index.trend)
    return series | {f"trend.{name}": np.full(trend_points, np.nan) for name in trended}


@dataclass(frozen=True)
class ChannelInfo:
    label: str
    kind: str
    rate_hz: float | None
    unit: str


@dataclass(frozen=True)
class Quality:
    """`verdict` is "good", "fair", "poor" or "unusable"; `advice` is empty when there is nothing to mend."""

    verdict: str
    summary: str
    advice: str


@dataclass(frozen=True)
class Phase:
    """The indices of a stretch. `reasons` says, for each that is None, why."""

    label: str
    start_s: float
    end_s: float
    indices: Mapping[str, float | None]
    reasons: Mapping[str, str]
    warnings: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class StimulusResponse:
    """What followed a stimulus or the start of a phase. None is absent or unknown."""

    label: str
    onset_s: float
    ws_rose: bool | None
    ws_latency_s: float | None
    rebalance_s: float | None
    scr_latency_s: float | None
    scr_amplitude: float | None
    agree: bool | None
    pta_drop: float | None = None


@dataclass(frozen=True)
class Scored:
    """The scores of an event. `test` is a key of reflexes.TESTS, or empty for a stroke volume alone.

    `reasons` says why a score is None, and `marks` are the intervals that the scores came from.
    """

    label: str
    test: str
    start_s: float
    end_s: float
    scores: Mapping[str, float | None]
    reasons: Mapping[str, str]
    marks: tuple[Mark, ...] = ()
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Analysis:
    """Complete in itself: any stretch can be measured from it without the original file.

    `signal` is the kind that the beats came from ("ecg", "ppg", "rr", or empty), and `eda_unit` is "µS",
    or empty when the unit is unknown or there is no skin conductance. `noise_ms` is the variation that the
    timing of the beats alone could cause, and `jitter_ms` how far the noise of a pulse wave moved its beats.
    `version` is that of the software which made the result.
    """

    format: str
    duration_s: float
    start: datetime | None
    channels: tuple[ChannelInfo, ...]
    events: tuple[Event, ...]
    signal: str
    eda_unit: str
    settings: AnalysisSettings
    quality: Quality
    warnings: tuple[Notice, ...]
    unusable: tuple[Stretch, ...]
    eda_unusable: tuple[Stretch, ...]
    non_sinus: tuple[Stretch, ...]
    indices: Mapping[str, float | None]
    reasons: Mapping[str, str]
    phases: tuple[Phase, ...]
    stimuli: tuple[StimulusResponse, ...]
    series: Mapping[str, NDArray[Any]]
    hours: tuple[Phase, ...] = ()
    annotated: bool = False
    counts_responses: bool = False
    noise_ms: float = 0.0
    trend_window_s: float = 0.0
    version: str = ""
    scored: tuple[Scored, ...] = ()
    cardiac_span_s: tuple[float, float] | None = None
    jitter_ms: float = 0.0
