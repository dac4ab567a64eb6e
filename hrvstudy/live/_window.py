"""Analyses the last minutes of a recording as a recording of their own."""

import math
from dataclasses import dataclass, replace

from hrvstudy.formats.recording import Channel, Recording
from hrvstudy.physio.beats import Beats
from hrvstudy.physio.ecg import detect_beats
from hrvstudy.physio.ppg import detect_pulses
from hrvstudy.physio.settings import AnalysisSettings
from hrvstudy.physio.signal import FloatArray, Signal, Stretch
from hrvstudy.pipeline import Analysis, analyse

_WINDOW_S = 316  # holds the 240 windows of 64 s behind PTAm, and fits one epoch of the ECG detector
# Whole seconds and whole periods of the decimated wavelet transform, whose curve depends on where it starts.
_ORIGIN_STEP_S = 80
REACH_S = _WINDOW_S + _ORIGIN_STEP_S + 1


@dataclass(frozen=True)
class Window:
    """Time 0 of `analysis` is `origin_s` of the recording; `end_s` is now, in the analysis's time."""

    analysis: Analysis
    origin_s: float
    end_s: float


def analyse_window(recording: Recording, settings: AnalysisSettings) -> Window:
    now_s = recording.duration_s
    start_s = max(math.ceil(now_s - _WINDOW_S), 0)
    origin_s = start_s // _ORIGIN_STEP_S * _ORIGIN_STEP_S
    channels = []
    if recording.cardiac:
        leads = [recording.channels[place] for place in recording.cardiac]
        channels.append(_heart(leads, start_s, origin_s, settings))
    if recording.eda is not None and (skin := recording.channels[recording.eda]).signal:
        channels.append(replace(skin, signal=_from(skin.signal, origin_s)))
    part = Recording(
        recording.format,
        now_s - origin_s,
        tuple(channels),
        cardiac=(0,) if recording.cardiac else (),
        eda=len(channels) - 1 if recording.eda is not None else None,
        cardiac_span_s=(start_s - origin_s, now_s - origin_s),
    )
    return Window(analyse(part, settings, series_only=True), origin_s, now_s - origin_s)


def _heart(leads: list[Channel], start_s: float, origin_s: float, settings: AnalysisSettings) -> Channel:
    """The first lead, with the beats since `start_s` counted from `origin_s`."""
    first = leads[0]
    if first.signal is None:
        beats = first.beats or Beats.from_times([])
        recent = slice(beats.time_s.searchsorted(start_s), None)
        gaps = tuple(each for each in beats.unusable if each.end_s > start_s)
        return replace(first, beats=_moved(Beats(beats.time_s[recent], beats.label[recent], gaps), -origin_s))
    signals = [_from(lead.signal, start_s) for lead in leads if lead.signal]
    if signals[0].duration_s < 1:
        beats = Beats.from_times([])
    elif first.kind == "ppg":
        beats = detect_pulses(signals[0], reduce_jitter=settings.pulse_jitter == "reduce")
    else:
        beats = detect_beats(signals)
    first_sample_s = round(start_s * first.signal.rate_hz) / first.signal.rate_hz
    return replace(first, beats=_moved(beats, first_sample_s - origin_s))


def _from(signal: Signal, start_s: float) -> Signal:
    first = min(round(start_s * signal.rate_hz), signal.n_samples)

    def read(start: int, stop: int) -> FloatArray:
        return signal.read(first + start, first + stop)

    return Signal(signal.rate_hz, signal.n_samples - first, read)


def _moved(beats: Beats, by_s: float) -> Beats:
    gaps = tuple(Stretch(each.start_s + by_s, each.end_s + by_s, each.reason) for each in beats.unusable)
    return replace(beats, time_s=beats.time_s + by_s, unusable=gaps)
