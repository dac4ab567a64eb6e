"""The indices of any stretch, from an analysis alone. The whole, phases, hours and trends all come here."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hrvstudy.errors import InputError
from hrvstudy.physio.balance import Balance
from hrvstudy.physio.beats import Beats
from hrvstudy.physio.breathing import slow_breaths_per_minute
from hrvstudy.physio.catalogue import INDICES, Findings
from hrvstudy.physio.circadian import day_and_night
from hrvstudy.physio.frequency_domain import Span, Spectra
from hrvstudy.physio.histogram import FEWEST_INTERVALS, histogram_indices
from hrvstudy.physio.intervals import Flag, RRSeries
from hrvstudy.physio.nonlinear import nonlinear_indices
from hrvstudy.physio.pta import mean_pta
from hrvstudy.physio.quality import Verdict, judge
from hrvstudy.physio.resolution import timing_step_ms
from hrvstudy.physio.signal import Notice, Stretch
from hrvstudy.physio.tachogram import NormalIntervals, Tachogram, ending_in
from hrvstudy.physio.time_domain import five_minute_statistics, time_domain
from hrvstudy.pipeline._cautions import non_sinus, slow_breathing
from hrvstudy.pipeline._skin import SKIN_INDICES, skin_indices
from hrvstudy.pipeline.result import Analysis, Phase

_CARDIAC_INDICES = [name for name in INDICES if name not in SKIN_INDICES]
_LEAST_SINUS_SHARE = 0.25  # a smaller rest of a fibrillating sample may be fibrillation that went unnoticed
_IRREGULAR = "The rhythm is irregularly irregular, as in atrial fibrillation; this index needs sinus rhythm."
_NO_HEART_HERE = "The heart was not being recorded in this stretch."
_OUTSIDE = "This stretch holds no part of the recording."


def measure(analysis: Analysis, start_s: float, end_s: float, label: str = "") -> Phase:
    """Every index of a stretch. What lies beyond the recording is ignored."""
    check_stretch(start_s, end_s)
    return Meter(analysis).phases([Stretch(start_s, end_s, label)])[0]


def check_stretch(start_s: float, end_s: float) -> None:
    if not (math.isfinite(start_s) and math.isfinite(end_s) and start_s <= end_s):
        raise InputError("The stretch has no proper limits: give a start and a later end, in seconds.")


def tachogram_of(analysis: Analysis) -> Tachogram:
    series = analysis.series
    beats = Beats(series["beats.time_s"], series["beats.label"], analysis.unusable, analysis.annotated)
    rr = RRSeries(
        beats, series["rr.ms"], series["rr.flag"], series["corrected.time_s"], series["corrected.ms"]
    )
    return Tachogram(rr, analysis.non_sinus, analysis.noise_ms, analysis.settings)


def no_heartbeat(analysis: Analysis) -> str:
    """Why no stretch of the recording has HRV, or an empty string."""
    if not analysis.signal:
        return "The recording has no ECG, pulse wave or RR intervals."
    return analysis.quality.summary if analysis.quality.verdict == "unusable" else ""


class Meter:
    """Prepares the recording once, for any number of stretches."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self._heart = analysis.cardiac_span_s or (0.0, analysis.duration_s)
        self.tachogram = tachogram_of(analysis)
        self.spectra = Spectra(self.tachogram)
        self.balance = Balance(
            *(analysis.series[f"balance.{column}"] for column in ("time_s", "lf_ms2", "hf_ms2", "ws"))
        )
        self.step_ms = timing_step_ms(self.tachogram.rr.rr_ms)

    def clipped(self, start_s: float, end_s: float) -> Span:
        return max(start_s, 0.0), min(end_s, self._analysis.duration_s)

    def phases(self, stretches: Sequence[Stretch]) -> tuple[Phase, ...]:
        """A stretch's reason is its label."""
        spans = [self.clipped(stretch.start_s, stretch.end_s) for stretch in stretches]
        hearts = [(max(start_s, self._heart[0]), min(end_s, self._heart[1])) for start_s, end_s in spans]
        spectra = iter(self.spectra.indices([heart for heart in hearts if heart[1] > heart[0]]))
        phases = []
        for stretch, span, heart in zip(stretches, spans, hearts, strict=True):
            found: Findings = dict.fromkeys(INDICES, no_heartbeat(self._analysis) or _OUTSIDE)
            warnings: list[Notice] = []
            if span[1] > span[0]:
                if stretch.duration_s - (span[1] - span[0]) > 1:
                    message = f"Only {span[1] - span[0]:.0f} s of this stretch lie within the recording."
                    warnings.append(Notice("cut_short", message))
                found = dict.fromkeys(INDICES, _NO_HEART_HERE) | skin_indices(self._analysis, *span)
            if heart[1] > heart[0]:
                found |= self._cardiac(heart, next(spectra), warnings)
            values = {name: None if isinstance(found[name], str) else _plain(found[name]) for name in INDICES}
            reasons = {name: str(found[name]) for name in INDICES if values[name] is None}
            phases.append(
                Phase(stretch.reason, stretch.start_s, stretch.end_s, values, reasons, tuple(warnings))
            )
        return tuple(phases)

    def trend(self, spans: Sequence[Span]) -> list[Findings]:
        """The indices that have a trend. A sample half empty gives none, as it would not compare."""
        points = []
        for span, spectral in zip(spans, self.spectra.indices(spans), strict=True):
            found = skin_indices(self._analysis, *span)
            if not no_heartbeat(self._analysis):
                nn = self.tachogram.normal.between(*span)
                if nn.ms.sum() / 1000 >= (span[1] - span[0]) / 2:
                    found |= spectral | self._short_term(nn, span)
                elif _covered_s(self.tachogram.irregular, *span) >= (span[1] - span[0]) / 2:
                    found["mean_hr_bpm"] = self._rate_of_all_beats(span)
            points.append(found)
        return points

    def refuses(self, span: Span) -> bool:
        """Whether this stretch of an otherwise usable recording has no variability indices."""
        return self._fibrillates(span) or self._judged(span).verdict == "unusable"

    def _judged(self, span: Span) -> Verdict:
        if span == self._heart:
            return judge(self.tachogram.rr, span[1] - span[0], self._analysis.signal)
        verdict = judge(self._cropped(span), span[1] - span[0], self._analysis.signal)
        wording = "of the recording", "of this stretch"
        notices = tuple(Notice(each.code, each.message.replace(*wording)) for each in verdict.notices)
        return replace(verdict, summary=verdict.summary.replace(*wording), notices=notices)

    def _cardiac(self, span: Span, spectral: Findings, warnings: list[Notice]) -> Findings:
        analysis, length_s = self._analysis, span[1] - span[0]
        if not analysis.signal:
            return dict.fromkeys(_CARDIAC_INDICES, no_heartbeat(analysis))
        verdict = self._judged(span)
        warnings += verdict.notices
        if no_heartbeat(analysis):
            return dict.fromkeys(_CARDIAC_INDICES, no_heartbeat(analysis)) | {
                "usable_pct": verdict.usable_pct
            }
        nn = self.tachogram.normal.between(*span)
        non_sinus_pct = min(100 * _covered_s(analysis.non_sinus, *span) / length_s, 100.0)
        if non_sinus_pct:
            kinds = {each.reason for each in analysis.non_sinus if _covered_s([each], *span)}
            warnings.append(non_sinus(kinds, non_sinus_pct, bool(self.tachogram.excluded)))
        beat_s = analysis.series["beats.time_s"]
        # The first beat of a list of intervals lies at 0.
        beats = ending_in(beat_s, span[0] or -math.inf, span[1])
        measured = np.isfinite(self.tachogram.rr.rr_ms[ending_in(beat_s[1:], *span)]).any()
        quality: Findings = {
            "n_beats": int(beats.stop - beats.start),
            "n_nn": len(nn),
            "usable_pct": verdict.usable_pct,
            "corrected_pct": verdict.corrected_pct if measured else "No interval was measured.",
            "non_sinus_pct": non_sinus_pct,
        }
        if self._fibrillates(span):
            rate: Findings = {"mean_hr_bpm": self._rate_of_all_beats(span)}
            return dict.fromkeys(_CARDIAC_INDICES, _IRREGULAR) | quality | rate
        if verdict.verdict == "unusable":
            return dict.fromkeys(_CARDIAC_INDICES, verdict.summary) | quality
        if len(nn) < FEWEST_INTERVALS:
            message = f"Statistics of so few normal intervals ({len(nn)}) are uncertain."
            warnings.append(Notice("short_sample", message))
        if breaths := slow_breaths_per_minute(self.spectra, *span):
            evidence = f"The heart rate swings regularly {breaths:.0f} times a minute, as in slow breathing."
            warnings.append(slow_breathing(evidence))
        first_s = max(span[0], float(beat_s[0])) if len(beat_s) else span[0]
        return {
            **quality,
            **spectral,
            **self._short_term(nn, span),
            **five_minute_statistics(nn, first_s, span[1], analysis.settings),
            **day_and_night(nn, analysis.start, analysis.settings),
        }

    def _short_term(self, nn: NormalIntervals, span: Span) -> Findings:
        series, settings, noise_ms = self._analysis.series, self._analysis.settings, self._analysis.noise_ms
        return {
            **time_domain(nn, settings),
            **histogram_indices(nn.ms, self.step_ms, noise_ms, settings),
            **nonlinear_indices(nn, *span, noise_ms, settings),
            **self.balance.shares(*span),
            "pta_mean": mean_pta(series["pta.time_s"], series["pta.pta"], *span),
        }

    def _fibrillates(self, span: Span) -> bool:
        irregular_s = _covered_s(self.tachogram.irregular, *span)
        sinus_s = self.tachogram.normal.between(*span).ms.sum() / 1000
        return bool(sinus_s < _LEAST_SINUS_SHARE * (sinus_s + irregular_s) and irregular_s)

    def _rate_of_all_beats(self, span: Span) -> float | str:
        rr = self.tachogram.rr
        part = ending_in(rr.beats.time_s[1:], *span)
        ms = rr.rr_ms[part][~np.isin(rr.flag[part], (Flag.GAP, Flag.OUT_OF_RANGE))]
        return 60000 / float(ms.mean()) if len(ms) else "No interval was measured."

    def _cropped(self, span: Span) -> RRSeries:
        """The intervals that end in the stretch, as a recording of their own."""
        rr, (start_s, end_s) = self.tachogram.rr, span
        intervals, corrected = ending_in(rr.beats.time_s[1:], *span), ending_in(rr.corrected_time_s, *span)
        beats = slice(intervals.start, intervals.stop + 1)
        unusable = tuple(
            Stretch(max(each.start_s, start_s) - start_s, min(each.end_s, end_s) - start_s, each.reason)
            for each in rr.beats.unusable
            if each.start_s < end_s and each.end_s > start_s
        )
        corrected_ms = rr.corrected_ms[corrected].copy()
        corrected_ms[:1] = np.nan
        return RRSeries(
            replace(
                rr.beats,
                time_s=rr.beats.time_s[beats] - start_s,
                label=rr.beats.label[beats],
                unusable=unusable,
            ),
            rr.rr_ms[intervals],
            rr.flag[intervals],
            rr.corrected_time_s[corrected] - start_s,
            corrected_ms,
        )


def _covered_s(stretches: Sequence[Stretch], start_s: float, end_s: float) -> float:
    return sum(max(min(each.end_s, end_s) - max(each.start_s, start_s), 0.0) for each in stretches)


def _plain(value: float | str) -> float:
    """Python's own number in place of NumPy's; a count stays whole."""
    return int(value) if isinstance(value, int | np.integer) else float(value)
