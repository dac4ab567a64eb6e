"""Like with like: how a reference was recorded, and where a session differs from that."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from apps.analyses import selectors, tables
from apps.analyses.models import Result
from apps.studies.models import Session
from hrvstudy.figures import text
from hrvstudy.formats.recording import CHANNEL_KINDS
from hrvstudy.physio.catalogue import Index
from hrvstudy.physio.settings import SETTING_INFO, AnalysisSettings
from hrvstudy.pipeline.result import Analysis, Phase

LONG_S = 3600
LENGTH_TOLERANCE = 0.2
_TRUSTED = (Result.Verdict.GOOD, Result.Verdict.FAIR)
_LEAST_USABLE_PCT = 90
_MOST_NON_SINUS_PCT = 1
_SPECTRA = ("Spectrum (Welch)", "Spectrum (Burg)")
_CLOCK = ("day_start_h", "day_end_h", "night_start_h", "night_end_h")
# The indices, or groups of them, that a setting bears on. Any other setting bears on all.
_BEARS_ON: dict[str, Sequence[str]] = {
    **{name: _SPECTRA for name, info in SETTING_INFO.items() if info.group == "Spectra"},
    **dict.fromkeys(_CLOCK, ("log_ar_day", "log_ar_night", "dlog_ar")),
    **dict.fromkeys(("ws_transform", "ws_window_s"), ("ws_pct", "wp_pct")),
    **dict.fromkeys(("ws_rise_pct", "rebalance_hold_s", "trend_window_s", "trend_step_s"), ()),
    **dict.fromkeys(("eda_threshold_us", "eda_tonic_hz"), ("Skin conductance",)),
    "pta_filter_order": ("pta_mean",),
    "bin_width_ms": ("Histogram",),
    "segment_above_s": (*_SPECTRA, "Non-linear"),
}
_DEFINE_INDICES = ("lf_low_hz", "hf_low_hz", "hf_high_hz", "bin_width_ms", *_CLOCK)


@dataclass(frozen=True)
class Conditions:
    """The first of `signals` and of `postures` is the reference's own; `settings` are those that must agree.

    With `phases`, whole recordings with just those phases are compared, and `has_events` must agree too.
    Without, a short reference is of rest, which a phase or segment can supply.
    """

    signals: Sequence[str]
    postures: Sequence[str]
    length_s: float
    shortest_s: float
    longest_s: float
    settings: Mapping[str, Any]
    phases: Sequence[str] | None = None
    has_events: bool = False

    @property
    def is_of_rest(self) -> bool:
        return self.phases is None and self.length_s <= LONG_S

    def described(self) -> dict[str, str]:
        detrended = self.settings["detrend"] != "none"
        return {
            "Signal": " or ".join(CHANNEL_KINDS[each] for each in self.signals),
            "Posture": " or ".join(_posture(each) for each in self.postures).capitalize(),
            "Length": f"{text.duration(self.shortest_s)} to {text.duration(self.longest_s)}",
            "Compared": "Rest"
            if self.is_of_rest
            else "Whole recordings" + _with(self.phases, self.has_events),
            "Detrending": f"Smoothness priors, λ {self.settings['detrend_lambda']:g}"
            if detrended
            else "None",
        }


def reported(
    signals: Sequence[str], posture: str, length_s: float, detrend_lambda: float | None
) -> Conditions:
    """Those of figures from elsewhere, which are taken to define their indices as our defaults do."""
    slack_s = length_s * (0.25 if length_s > LONG_S else 0.1)
    settings = {name: getattr(AnalysisSettings(), name) for name in _DEFINE_INDICES} | {"detrend": "none"}
    if detrend_lambda is not None:
        settings |= {"detrend": "smoothness_priors", "detrend_lambda": detrend_lambda}
    postures = [posture, *[Session.Posture.MIXED.value] * (posture == Session.Posture.AMBULATORY)]
    return Conditions(signals, postures, length_s, length_s - slack_s, length_s + slack_s, settings)


def untrusted(
    signal: str, verdict: str, non_sinus_pct: float | None, settings: AnalysisSettings
) -> list[str]:
    """Why a result is compared with nothing, and serves nobody as a reference."""
    if not signal:
        return ["there is no heart signal"]
    is_left_out = (settings.artefacts, settings.non_sinus) == ("on", "exclude")
    is_sinus = (non_sinus_pct or 0) <= _MOST_NON_SINUS_PCT * is_left_out
    reasons = [] if verdict in _TRUSTED else [f"the signal quality is {verdict}"]
    return reasons + ["the rhythm is not sinus throughout"] * (not is_sinus)


def doubts_about(result: Result) -> list[str]:
    settings = AnalysisSettings.from_dict(result.settings)
    return untrusted(result.signal, result.verdict, result.indices.get("non_sinus_pct"), settings)


def phases_of(result: Result) -> list[str]:
    return sorted({each.label.strip().casefold() for each in result.phases.all()})


def sample_for(conditions: Conditions, result: Result) -> tuple[Phase | None, list[str]]:
    """The stretch of the result that is like the reference, and every way in which the two differ."""
    analysis, posture = selectors.analysis_of(result), result.session.posture
    differences = doubts_about(result)
    if result.signal and result.signal not in conditions.signals:
        known = "not known to be" if result.signal == "rr" else f"from {CHANNEL_KINDS[result.signal]}"
        differences.append(
            f"the reference is from {CHANNEL_KINDS[conditions.signals[0]]}, and these beats are {known}"
        )
    if posture not in conditions.postures:
        ours = f"is {_posture(posture)}" if posture else "was not recorded"
        differences.append(f"the reference is {_posture(conditions.postures[0])}, and this posture {ours}")
    sample = _at_rest(conditions, result, analysis) if conditions.is_of_rest else tables.whole(analysis)
    if sample is None:
        minutes = "five" if conditions.length_s == 300 else f"{conditions.length_s / 60:g}"
        differences.append(
            f"it needs {minutes} clean minutes at rest (a segment of that length named “rest” serves)"
        )
    elif not conditions.is_of_rest:
        differences += _unlike_whole(conditions, result)
    return sample, differences + _unlike_processing(conditions, analysis.settings)


def other_settings(conditions: Conditions, settings: AnalysisSettings, index: Index) -> list[str]:
    """The labels of the settings that make this one index unlike the reference's."""
    return [
        SETTING_INFO[name].label
        for name in _differing(conditions, settings)
        if {index.name, index.group} & set(_BEARS_ON.get(name, ()))
    ]


def _differing(conditions: Conditions, settings: AnalysisSettings) -> list[str]:
    ours = settings.as_dict()
    if "ppg" not in conditions.signals:
        del ours["pulse_jitter"]
    return [name for name in ours if conditions.settings.get(name, ours[name]) != ours[name]]


def _unlike_processing(conditions: Conditions, settings: AnalysisSettings) -> list[str]:
    differing = [name for name in _differing(conditions, settings) if name not in _BEARS_ON]
    if "detrend" in differing:
        if settings.detrend == "none":
            return ["the reference is detrended, and this result is not"]
        return ["the reference is not detrended, and this result is"]
    labels = [
        SETTING_INFO[name].label
        for name in differing
        if name != "detrend_lambda" or settings.detrend != "none"
    ]
    return [f"the reference was analysed with other settings ({', '.join(labels)})"] * bool(labels)


def _unlike_whole(conditions: Conditions, result: Result) -> list[str]:
    differences, usable_s = [], result.duration_s * (result.indices.get("usable_pct") or 0) / 100
    if not conditions.shortest_s <= result.duration_s <= conditions.longest_s:
        wanted = conditions.described()["Length"]
        differences.append(
            f"it takes recordings of {wanted}, and this lasts {text.duration(result.duration_s)}"
        )
    elif conditions.phases is None and usable_s < conditions.shortest_s:
        differences.append(
            f"it needs {text.duration(conditions.shortest_s)} of usable signal, "
            f"and this has {text.duration(usable_s)}"
        )
    if conditions.phases is not None:
        theirs, ours = (
            (list(conditions.phases), conditions.has_events),
            (phases_of(result), bool(result.n_events)),
        )
        if theirs != ours:
            differences.append(f"the reference was recorded{_with(*theirs)}, and this{_with(*ours)}")
    return differences


def _at_rest(conditions: Conditions, result: Result, analysis: Analysis) -> Phase | None:
    named = [*(phase for _, phase in selectors.segments_of(result)), *analysis.phases]
    is_supine = conditions.postures[0] == Session.Posture.SUPINE
    candidates = [
        phase
        for phase in named
        if tables.AT_REST.fullmatch(phase.label.strip())
        and (is_supine or "supine" not in phase.label.lower())
    ]
    for sample in (*candidates, tables.whole(analysis)):
        is_disturbed = any(
            not tables.AT_REST.fullmatch(event.label.strip())
            and event.onset_s < sample.end_s - 1
            and event.onset_s + event.duration_s > sample.start_s + 1
            for event in analysis.events
        )
        is_clean = (sample.indices.get("usable_pct") or 0) >= _LEAST_USABLE_PCT
        fits = conditions.shortest_s <= sample.end_s - sample.start_s <= conditions.longest_s
        if fits and is_clean and not is_disturbed:
            return sample
    return None


def _posture(value: str) -> str:
    return Session.Posture(value).label.lower() if value else "of unrecorded posture"


def _with(phases: Sequence[str] | None, has_events: bool) -> str:
    if phases is None:
        return ""
    if phases:
        return f" with the phases {', '.join(phases)[:200]}"
    return " with marked stimuli" if has_events else " without events"
