"""From a recording to its analysis."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hrvstudy import __version__
from hrvstudy.errors import InputError
from hrvstudy.formats.recording import Channel, Recording
from hrvstudy.physio.artefacts import correct, honour_review
from hrvstudy.physio.balance import RATE_HZ, Balance, balance_curves
from hrvstudy.physio.beats import Beats
from hrvstudy.physio.edits import Edits, apply_edits
from hrvstudy.physio.intervals import RRSeries
from hrvstudy.physio.pta import pta_curves
from hrvstudy.physio.quality import judge
from hrvstudy.physio.reflexes import Entry
from hrvstudy.physio.resolution import timing_noise_ms
from hrvstudy.physio.rhythm import non_sinus_stretches
from hrvstudy.physio.settings import AnalysisSettings
from hrvstudy.physio.signal import FloatArray, Notice, Progress, Stretch
from hrvstudy.physio.tachogram import Tachogram
from hrvstudy.physio.unusable import as_stretches, merge_stretches
from hrvstudy.pipeline._cautions import cautions, tempered
from hrvstudy.pipeline._measuring import Meter
from hrvstudy.pipeline._reflexes import with_scores, with_usual_lengths
from hrvstudy.pipeline._skin import skin_quality
from hrvstudy.pipeline._stimuli import response_to
from hrvstudy.pipeline._timeline import hour_stretches, spectrogram, trend_window_s, trends
from hrvstudy.pipeline.result import SERIES, Analysis, ChannelInfo, Quality, empty_series

_LONGEST_DAYS = 100
_LONGEST_INTERVAL_S = 10
_FIRST_BEAT_S = 2  # a lost stretch reaches to the next beat

_Series = dict[str, NDArray[Any]]
_Report = Callable[[str, float], None]


def analyse(
    recording: Recording,
    settings: AnalysisSettings,
    progress: _Report | None = None,
    *,
    edits: Edits | None = None,
    entries: Sequence[Entry] = (),
    series_only: bool = False,
) -> Analysis:
    """`progress` is told the stage and the finished share of the whole.

    `edits` are a person's corrections, and `entries` the pressures and stroke volumes that they typed.
    `series_only` leaves out all indices, phases, trends and scores; `measure` still works on the result.
    """
    edits = edits or Edits()
    report = progress or (lambda stage, share: None)
    if not recording.duration_s <= _LONGEST_DAYS * 86400:
        raise InputError(
            f"The recording would last over {_LONGEST_DAYS} days: check its rate and the unit of its times."
        )
    analysis = _described(recording, settings)
    if recording.cardiac:
        analysis = _with_heart(
            analysis, [recording.channels[place] for place in recording.cardiac], edits, report
        )
    if recording.eda is not None:
        report("Analysing skin conductance", 0.7)
        analysis = _with_skin(analysis, recording.channels[recording.eda], edits)
    if not recording.cardiac:
        message = "The recording has no ECG, pulse wave or RR intervals, so it gives no HRV."
        quality = analysis.quality if recording.eda is None else skin_quality(analysis)
        warnings = (*analysis.warnings, Notice("no_cardiac_channel", message))
        analysis = replace(analysis, quality=quality, warnings=warnings)
    if not series_only:
        analysis = with_scores(_measured(analysis, report), recording, entries)
    report("Finished", 1.0)
    return analysis


def _described(recording: Recording, settings: AnalysisSettings) -> Analysis:
    """What is known before any signal is read."""
    channels = tuple(
        ChannelInfo(
            each.label, each.kind, each.rate_hz, each.unit if each.stored_unit is None else each.stored_unit
        )
        for each in recording.channels
    )
    events, assumed = with_usual_lengths(recording.events)
    advice = "If one of the channels is an ECG, a pulse wave or skin conductance, say which."
    return Analysis(
        format=recording.format,
        duration_s=float(recording.duration_s),
        start=recording.start,
        channels=channels,
        events=tuple(sorted(events, key=lambda event: event.onset_s)),
        signal="",
        eda_unit="",
        settings=settings,
        quality=Quality("unusable", "The recording has no signal that can be analysed.", advice),
        warnings=(*recording.notices, *recording.doubts, *assumed),
        unusable=(),
        eda_unusable=(),
        non_sinus=(),
        indices={},
        reasons={},
        phases=(),
        stimuli=(),
        series=empty_series(),
        version=__version__,
        cardiac_span_s=recording.cardiac_span_s,
    )


def _with_heart(analysis: Analysis, channels: list[Channel], edits: Edits, report: _Report) -> Analysis:
    settings, signal = analysis.settings, channels[0].kind
    report("Finding beats", 0.0)
    beats = _beats(channels, settings, lambda share: report("Finding beats", 0.55 * share))
    duration_s = float(beats.time_s.max(initial=analysis.duration_s))
    first_s, last_s = analysis.cardiac_span_s or (0.0, duration_s)
    # The time before another device's file begins is no loss of signal.
    own = (
        replace(each, start_s=max(each.start_s, first_s))
        for each in beats.unusable
        if each.start_s >= first_s or each.end_s > first_s + _FIRST_BEAT_S
    )
    beats = replace(beats, unusable=tuple(own))
    report("Correcting artefacts", 0.55)
    rr = _corrected(beats, edits, settings)
    verdict = judge(rr, last_s - first_s, signal)
    usable = verdict.verdict != "unusable"
    noise_ms = timing_noise_ms(rr.rr_ms, signal, channels[0].rate_hz)
    tachogram = Tachogram(rr, non_sinus_stretches(rr), noise_ms, settings)
    report("Computing PTA and WS/WP", 0.6)
    series: _Series = {
        **analysis.series,
        "beats.time_s": rr.beats.time_s,
        "beats.label": rr.beats.label,
        "rr.time_s": rr.beats.time_s[1:],
        "rr.ms": rr.rr_ms,
        "rr.flag": rr.flag,
        "corrected.time_s": rr.corrected_time_s,
        "corrected.ms": rr.corrected_ms,
        "corrected.interpolated": tachogram.interpolated,
        **_joined("pta", pta_curves(tachogram) if usable else [], 1.0),
        **_joined("balance", balance_curves(tachogram) if usable else [], 1 / RATE_HZ),
    }
    balance = Balance(*(series[f"balance.{column}"] for column in ("time_s", "lf_ms2", "hf_ms2", "ws")))
    series |= {f"dominance.{column}": values for column, values in balance.dominance().items()}
    return replace(
        analysis,
        duration_s=duration_s,
        signal=signal,
        quality=Quality(verdict.verdict, verdict.summary, verdict.advice),
        warnings=(*analysis.warnings, *verdict.notices),
        unusable=rr.beats.unusable,
        non_sinus=tachogram.non_sinus,
        annotated=rr.beats.annotated,
        noise_ms=noise_ms,
        jitter_ms=beats.jitter_ms,
        series=series,
    )


def _corrected(beats: Beats, edits: Edits, settings: AnalysisSettings) -> RRSeries:
    if not edits.changes_beats:
        return correct(beats, settings)
    edited, is_placed = apply_edits(beats, edits)
    return honour_review(correct(edited, settings), edited, is_placed, settings)


def _beats(channels: list[Channel], settings: AnalysisSettings, progress: Progress) -> Beats:
    signals = [channel.signal for channel in channels if channel.signal is not None]
    if channels[0].beats is not None:
        beats = channels[0].beats
    elif not signals:
        beats = Beats.from_times([])
    elif channels[0].kind == "ppg":
        from hrvstudy.physio.ppg import detect_pulses

        beats = detect_pulses(signals[0], progress, reduce_jitter=settings.pulse_jitter == "reduce")
    else:
        from hrvstudy.physio.ecg import detect_beats

        beats = detect_beats(signals, progress)
    # Even with correction off, a silence this long is a gap in the recording and no interval.
    silent = np.flatnonzero(beats.intervals_ms() > 1000 * _LONGEST_INTERVAL_S)
    if not len(silent):
        return beats
    gaps = as_stretches(beats.time_s[silent], beats.time_s[silent + 1], "no_beats")
    return replace(beats, unusable=merge_stretches([*beats.unusable, *gaps]))


def _joined(group: str, curves: list[dict[str, FloatArray]], step_s: float) -> _Series:
    """The curves of all runs end to end, with a NaN between one and the next."""
    joined = {}
    for column in SERIES[group]:
        parts: list[Any] = []
        for curve in curves:
            parts += [curve[column], [curve["time_s"][-1] + step_s / 2 if column == "time_s" else np.nan]]
        joined[f"{group}.{column}"] = np.concatenate(parts[:-1]) if parts else np.empty(0)
    return joined


def _with_skin(analysis: Analysis, channel: Channel, edits: Edits) -> Analysis:
    from hrvstudy.physio.eda import analyse_eda

    if channel.signal is None:
        return analysis
    stimuli_s = [event.onset_s for event in analysis.events]
    skin = analyse_eda(channel.signal, channel.unit, stimuli_s, analysis.settings)
    accepted = (response for response in skin.responses if not edits.rejects(response.peak_s))
    # The reader's question about the unit is superseded by what was then made of the values.
    answered = any(each.code.startswith("eda_unit_") for each in skin.notices)
    said_before = [each for each in analysis.warnings if not (answered and each.code == "eda_unit_unknown")]
    responses = sorted(accepted, key=lambda response: response.onset_s)
    series = {**analysis.series, **{f"eda.{column}": getattr(skin, column) for column in SERIES["eda"]}}
    for column in SERIES["scr"]:
        values = [getattr(response, column) for response in responses]
        series[f"scr.{column}"] = np.array(values, dtype=bool if column == "specific" else float)
    return replace(
        analysis,
        eda_unit=skin.unit,
        eda_unusable=skin.unusable,
        counts_responses=bool(skin.counts_responses),
        warnings=(*said_before, *skin.notices),
        series=series,
    )


def _measured(analysis: Analysis, report: _Report) -> Analysis:
    report("Computing indices", 0.75)
    analysis = replace(analysis, trend_window_s=trend_window_s(analysis.duration_s, analysis.settings))
    meter = Meter(analysis)
    lasting = [event for event in analysis.events if event.duration_s > 0]
    phases = [Stretch(event.onset_s, event.onset_s + event.duration_s, event.label) for event in lasting]
    (whole,) = meter.phases([Stretch(0.0, analysis.duration_s)])
    analysis = replace(
        analysis,
        indices=whole.indices,
        reasons=whole.reasons,
        warnings=(*analysis.warnings, *whole.warnings),
        phases=meter.phases(phases),
        hours=meter.phases(hour_stretches(analysis)),
        stimuli=tuple(response_to(event, analysis, meter.balance) for event in analysis.events),
    )
    report("Computing trends", 0.85)
    warnings = _once([*analysis.warnings, *cautions(analysis, meter.step_ms)])
    return replace(
        analysis,
        quality=tempered(analysis.quality, warnings),
        warnings=warnings,
        series={**analysis.series, **trends(analysis, meter), **spectrogram(analysis, meter)},
    )


def _once(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    return tuple(dict.fromkeys(notices))
