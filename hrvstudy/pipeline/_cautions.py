"""Warnings about numbers that are right as computed and still easy to misread."""

from collections.abc import Collection, Iterable, Iterator

import numpy as np

from hrvstudy.physio.reflexes import PAUSE_MS, TESTS, reflex_test
from hrvstudy.physio.signal import Notice
from hrvstudy.pipeline.result import Analysis, Quality

_ROUNDED_MS = 50  # no device times beats so coarsely
_JITTER_AS_RMSSD = 6**0.5  # a difference of two intervals holds three beats, the middle one twice
_MUCH_JITTER = 0.5
_STEADY_THE_PULSE = "Warm the hand, keep it still and refit the sensor, or record an ECG."
_CAUSES = {
    "irregular": "irregularly irregular beats, as in atrial fibrillation",
    "ectopy": "frequent ectopic beats",
}


def non_sinus(kinds: Collection[str], share_pct: float, excluded: bool) -> Notice:
    if not excluded:
        effect = "PTA and WS leave that time out; with these settings the other indices include it."
    elif "irregular" in kinds:
        effect = "PTA, WS and spectra leave that time out, and statistics leave out the irregular part."
    else:
        effect = "PTA, WS and spectra leave that time out; statistics use its normal intervals."
    share = f"{share_pct:.0f} %" if share_pct >= 1 else "under 1 %"
    causes = "; ".join(cause for kind, cause in _CAUSES.items() if kind in kinds)
    return Notice(
        "non_sinus", f"The rhythm seems not to be sinus for {share} of the time ({causes}). {effect}"
    )


def slow_breathing(evidence: str) -> Notice:
    return Notice(
        "slow_breathing",
        f"{evidence} Breathing slower than 9 a minute moves vagal activity into the LF band: PTA and HF then "
        "read low, and WS and LF/HF high, without any rise in sympathetic activity.",
    )


def cautions(analysis: Analysis, step_ms: float) -> Iterator[Notice]:
    """Those that concern the whole recording. `step_ms` is the step in which the intervals come."""
    outside = [each for each in analysis.events if not 0 <= each.onset_s <= analysis.duration_s]
    if outside and analysis.channels:
        yield Notice(
            "events_outside",
            f"{len(outside)} of the events begin outside the recording, first {outside[0].label!r}: "
            "check that their times are seconds from its start.",
        )
    if analysis.signal == "ppg":
        yield Notice(
            "pulse_rate_variability",
            "These results are pulse-rate variability: a pulse wave times beats less exactly than an ECG.",
        )
    yield from _about_pauses(analysis)
    yield from _about_variation(analysis, step_ms)
    yield from _about_spectra(analysis)
    if analysis.indices["ws_pct"] is not None and not _has(analysis.warnings, "slow_breathing"):
        for phase in analysis.phases:
            if reflex_test(phase.label) is TESTS["deep_breathing"] or _has(phase.warnings, "slow_breathing"):
                yield slow_breathing(f"Breathing seems to be slow in the phase {phase.label!r}.")
                break


def _about_pauses(analysis: Analysis) -> Iterator[Notice]:
    """Correction bridges a pause as if beats were missed, so it must be said that there was one."""
    lengths_ms = np.nan_to_num(analysis.series["rr.ms"])
    count = int((lengths_ms > PAUSE_MS).sum())
    if not count or analysis.quality.verdict == "unusable":
        return
    minutes, seconds = divmod(round(analysis.series["rr.time_s"][lengths_ms.argmax()]), 60)
    which = "One interval lasts" if count == 1 else f"{count} intervals last over 3 s, the longest"
    found = f"{which} {lengths_ms.max() / 1000:.1f} s, ending {minutes} min {seconds} s after the start."
    if analysis.signal == "ecg":
        yield Notice("long_pause", f"{found} This may be a pause of the heart: look at the ECG there.")
    else:
        yield Notice("long_interval", f"{found} Without an ECG, a pause cannot be told from missed beats.")


def _about_variation(analysis: Analysis, step_ms: float) -> Iterator[Notice]:
    rmssd_ms, sdnn_ms = analysis.indices["rmssd_ms"], analysis.indices["sdnn_ms"]
    if rmssd_ms is None or sdnn_ms is None or _has(analysis.warnings, "short_sample", "no_variability"):
        return
    if sdnn_ms <= analysis.noise_ms and step_ms < _ROUNDED_MS:
        yield Notice(
            "no_variability",
            "The intervals vary no more than the precision of their timing, as with a pacemaker or a "
            "simulator: PTA, WS and other ratios are left empty.",
        )
    elif analysis.jitter_ms * _JITTER_AS_RMSSD > _MUCH_JITTER * rmssd_ms:
        yield _noisy_pulses(analysis, rmssd_ms)
    elif step_ms > 2 and rmssd_ms < 2 * step_ms:
        yield Notice(
            "coarse_timing",
            f"The beats are timed in steps of {step_ms:.1f} ms, coarse for so little variability: "
            "RMSSD, HF, PTA and WP come out too high."
            + " Export the times with more decimals."
            * (step_ms >= _ROUNDED_MS),
        )


def _noisy_pulses(analysis: Analysis, rmssd_ms: float) -> Notice:
    effect = "are uncertain, though the jitter was reduced"
    if analysis.settings.pulse_jitter == "keep":
        effect = "come out too high"
    return Notice(
        "pulse_jitter",
        f"Noise moves each pulse by about {analysis.jitter_ms:.1f} ms, which is much for an RMSSD of "
        f"{rmssd_ms:.1f} ms: RMSSD, pNN50, HF, PTA and WP {effect}. {_STEADY_THE_PULSE}",
    )


def tempered(quality: Quality, warnings: Iterable[Notice]) -> Quality:
    """A recording whose every beat was found is still not good if noise rivals its variability."""
    for warning in warnings:
        if warning.code == "pulse_jitter" and quality.verdict == "good":
            return Quality("fair", warning.message.removesuffix(_STEADY_THE_PULSE).strip(), _STEADY_THE_PULSE)
    return quality


def _about_spectra(analysis: Analysis) -> Iterator[Notice]:
    used_pct, rate_bpm = analysis.indices["spectrum_pct"], analysis.indices["mean_hr_bpm"]
    if not used_pct or rate_bpm is None:
        return
    if used_pct < 70:
        yield Notice(
            "partial_spectrum",
            f"The spectra rest on {used_pct:.0f} % of the recording; the rest is broken or disturbed.",
        )
    if rate_bpm / 120 < analysis.settings.hf_high_hz:
        yield Notice(
            "slow_heart",
            f"At {rate_bpm:.0f} bpm the beats cannot follow anything faster than {rate_bpm / 120:.2f} Hz, "
            "which is inside the HF band: fast breathing would be measured too weak, or in the wrong band.",
        )


def _has(notices: tuple[Notice, ...], *codes: str) -> bool:
    return any(notice.code in codes for notice in notices)
