"""The methods as a paper would give them, in words that follow the settings."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from apps.analyses.models import Result
from apps.cohorts.selection import among
from hrvstudy.physio.reflexes import SCORES
from hrvstudy.physio.settings import AnalysisSettings

_BEATS = {
    "ecg": "In the ECG ({}), R waves were detected by wavelet correlation and a matched filter, and timed "
    "between samples by parabolic interpolation.",
    "ppg": "In the photoplethysmogram ({}), pulses were timed between samples; these values are "
    "pulse-rate variability.",
    "rr": "Beat times were taken as the device or database listed them ({}).",
}


@dataclass(frozen=True)
class Batch:
    """Results that one version made with the same settings."""

    version: str
    stored: dict[str, Any]
    results: list[Result]

    @property
    def names(self) -> str:
        return ", ".join(dict.fromkeys(each.settings_name for each in self.results))


def batches_of(results: Sequence[Result]) -> list[Batch]:
    """The largest first."""
    by_id = {each.pk: each for each in results}
    batches: dict[tuple[object, ...], Batch] = {}
    for pk, settings in Result.objects.filter(pk__in=among(by_id)).values_list("pk", "settings").iterator():
        version, listed = by_id[pk].software_version, sorted(settings.items())
        batches.setdefault((version, *listed), Batch(version, dict(listed), [])).results.append(by_id[pk])
    return sorted(batches.values(), key=lambda each: -len(each.results))


def methods_text(batches: Sequence[Batch]) -> str:
    paragraphs = [" ".join(_sentences(each)) for each in batches]
    if len(batches) > 1:
        caution = (
            f"CAUTION: these sessions were analysed in {len(batches)} different ways, and their values "
            "should not be pooled. settings.json lists the sessions of each. Analyse the study again with "
            "one set of settings to get one paragraph."
        )
        paragraphs = [caution, *(f"[{b.names}] {text}" for b, text in zip(batches, paragraphs, strict=True))]
    return "\n\n".join(paragraphs) + "\n"


def counted(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def _sentences(batch: Batch) -> Iterator[str]:
    results, settings = batch.results, AnalysisSettings.from_dict(batch.stored)
    subjects = counted(len({each.session.subject_id for each in results}), "subject")
    yield (
        f"We analysed {counted(len(results), 'recording')} of {subjects}, lasting {_lengths(results)}, "
        f"with hrvstudy {batch.version}."
    )
    if simulated := sum(each.session.from_simulator for each in results):
        yield f"{counted(simulated, 'recording')} came from a simulated device."
    signals = Counter(each.signal for each in results if each.signal)
    yield from (_BEATS[signal].format(counted(n, "recording")) for signal, n in signals.most_common())
    if "ppg" in signals and batch.stored.get("pulse_jitter") == "reduce":
        yield (
            "Timing noise, estimated from the disagreement between the landmarks of each pulse, was reduced "
            "by a Wiener filter on the pulse times."
        )
    if signals:
        yield from _correction(settings, results)
        yield from _variability(settings, results)
    if _any_has(results, *SCORES):
        yield "Reflex tests were scored on measured intervals, and repeats averaged (of pauses, the longest)."
    if _any_has(results, "scl_mean_us", "scr_count"):
        yield (
            "Skin conductance was split into tonic and phasic parts by a Daubechies wavelet transform at "
            f"about {settings.eda_tonic_hz:g} Hz, and responses of at least {settings.eda_threshold_us:g} µS "
            "were measured from trough to peak."
        )
    yield "An index that a recording could not support was left missing."


def _correction(settings: AnalysisSettings, results: Sequence[Result]) -> Iterator[str]:
    if settings.artefacts == "off":
        yield "No artefact correction was applied."
    else:
        yield (
            "Ectopic, missed and extra beats were identified from the beat labels of files that had them, "
            "and otherwise by a method adapted from Lipponen and Tarvainen (2019). They, and intervals "
            f"outside {settings.rr_min_ms:g}–{settings.rr_max_ms:g} ms, were replaced by linear "
            f"interpolation; disturbed runs over {settings.max_interpolation_s:g} s were treated as gaps."
        )
        if shares := sorted(s for each in results if (s := each.indices.get("corrected_pct")) is not None):
            median = (shares[len(shares) // 2] + shares[(len(shares) - 1) // 2]) / 2
            yield f"A median of {median:.2f} % of intervals was corrected (at most {shares[-1]:.2f} %)."
        if settings.non_sinus == "exclude":
            yield "Irregularly irregular rhythm was excluded, as was frequent ectopy from spectra."
    if edited := sum(each.is_edited for each in results):
        yield f"Beats or responses were edited in review in {counted(edited, 'recording')}."


def _variability(settings: AnalysisSettings, results: Sequence[Result]) -> Iterator[str]:
    intervals = "measured normal intervals" if settings.nn_intervals == "measured" else "the corrected series"
    yield (
        f"Time-domain and non-linear indices were computed from {intervals}; standard deviations were "
        f"divided by {settings.sd_divisor}, and histogram bins were {settings.bin_width_ms:g} ms wide."
    )
    if settings.detrend == "none":
        yield "Statistics were computed without detrending."
    else:
        yield (
            f"A smoothness-priors trend (λ = {settings.detrend_lambda:g}) was removed before SDNN, the SDNN "
            "index, RMSSD, pNN50, Poincaré indices, fractal scaling, entropy and spectra."
        )
    if _any_has(results, "hf_ms2"):
        bands = ", ".join(f"{name} {low:g}–{high:g} Hz" for name, (low, high) in settings.bands.items())
        restored = ", corrected for the power lost in resampling" if settings.spline_loss == "restore" else ""
        modelled = (
            "the same series" if settings.burg_input == "tachogram" else "the fluctuations above 0.019 Hz"
        )
        yield (
            f"Spectral power ({bands}) was estimated by Welch's method ({settings.welch_window_s:g} s Hann "
            f"windows) from the corrected series resampled at 4 Hz{restored}, and by a Burg autoregressive "
            f"model of order {settings.ar_order} from {modelled}."
        )
    if any(each.duration_s > settings.segment_above_s for each in results):
        yield (
            f"In samples over {settings.segment_above_s / 60:g} min, spectra, detrended fluctuation analysis "
            "and entropy were averaged over segments of about 5 min."
        )
    if _any_has(results, "log_ar_day", "log_ar_night"):
        day = f"{_clock(settings.day_start_h)}–{_clock(settings.day_end_h)}"
        yield f"Day was {day} and night {_clock(settings.night_start_h)}–{_clock(settings.night_end_h)}."
    if _any_has(results, "pta_mean"):
        yield (
            "Parasympathetic tone activity (PTA) was computed from the envelopes of the normalised "
            "0.15–0.5 Hz RR series in 64 s windows, following the published ANI method."
        )
    if _any_has(results, "ws_pct"):
        yield (
            "WS and WP are the shares of 0.0375–0.15 Hz and 0.15–0.6 Hz in the power of the heart-timing "
            f"signal, by a {settings.ws_transform} db10 wavelet transform."
        )


def _any_has(results: Sequence[Result], *names: str) -> bool:
    return any(each.indices.get(name) is not None for each in results for name in names)


def _lengths(results: Sequence[Result]) -> str:
    lengths = [each.duration_s for each in results]
    return " to ".join(dict.fromkeys(map(_length, (min(lengths), max(lengths)))))


def _length(seconds: float) -> str:
    if seconds < 60:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def _clock(hours: float) -> str:
    return "{:02d}:{:02d}".format(*divmod(round(hours * 60), 60))
