"""One verdict on a recording's beats, with advice for whoever made it."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from hrvstudy.physio.beats import DOUBTFUL, UNUSABLE_REASONS
from hrvstudy.physio.intervals import Flag, RRSeries
from hrvstudy.physio.rhythm import non_sinus_stretches
from hrvstudy.physio.signal import BoolArray, Notice
from hrvstudy.physio.unusable import inside

_GOOD_USABLE_PCT, _FAIR_USABLE_PCT = 90, 70
_GOOD_CORRECTED_PCT, _FAIR_CORRECTED_PCT = 5, 15
_MOST_FAULTY_PCT = 50
_FEW_FAULTS = 0.1  # of the corrected intervals
_SCRAP_PCT, _SCRAP_S = 20, 30  # less normal rhythm than both of these could be chance
_DROPOUT_MS = 3000
_PLAUSIBLE_BPM = (38, 160)
_SHORTEST_S, _BRIEF_S = 5, 30

_SENSOR = {
    "ecg": "Press the electrodes on firmly, or replace them on cleaned, dry skin, and check the leads.",
    "ppg": "Warm the hand, refit the sensor snugly but not tightly, and shield it from bright light.",
    "rr": "Moisten and tighten the strap, check its battery, and keep the receiver close.",
}
_CHANNEL = "Check that the right channel was chosen."
_CLIPPED = "Lower the amplifier's gain or widen its range."
_ADVICE = {
    ("ecg", "flat"): "A lead is probably off: check each electrode and cable, and that the amplifier is on.",
    ("ppg", "flat"): "The sensor is probably off the skin or unplugged: refit it and check its cable.",
    ("ecg", "clipped"): f"{_CLIPPED} Replace dried-out electrodes.",
    ("ppg", "clipped"): f"{_CLIPPED} Shield the sensor from bright light.",
    ("ecg", "noise"): f"Ask the subject to keep still and relax the arms. {_SENSOR['ecg']}",
    ("ppg", "noise"): f"Rest the arm on a support and ask the subject to keep it still. {_SENSOR['ppg']}",
    ("ecg", "mains"): "Check the ground electrode, and move the leads away from power cables and chargers.",
    ("ppg", "mains"): "Shield the sensor from room light, and move its cable away from power cables.",
    ("ecg", "no_beats"): f"{_CHANNEL} {_SENSOR['ecg']}",
    ("ppg", "no_beats"): f"{_CHANNEL} {_SENSOR['ppg']}",
    ("ecg", "missing"): "Samples were lost: check the recorder's cable or wireless link, and its battery.",
    ("ppg", "missing"): "Samples were lost: check the recorder's cable or wireless link, and its battery.",
    ("ecg", "artificial"): f"Switch the device out of its test or calibration mode. {_CHANNEL}",
    ("ppg", "artificial"): f"Switch the device out of its test or calibration mode. {_CHANNEL}",
    (
        "ecg",
        "rhythm",
    ): "The cause is the heart's rhythm, not the recording. Ask a clinician to look at the ECG.",
    ("ppg", "rhythm"): "The cause seems to be the heart's rhythm. Record an ECG for a clinician to look at.",
    ("rr", "rhythm"): "The cause seems to be the heart's rhythm. Record an ECG for a clinician to look at.",
}
_BOTH = (
    "Both the recording and the heart's rhythm may be the cause. {} "
    "If irregular beats remain, ask a clinician to look at an ECG."
)
_RATE_ADVICE = "Compare with the subject's pulse. If it differs, correct the {}."
_LONGER = "Record for longer: five minutes is usual."
_NO_VARIABILITY = (
    "The intervals hardly vary, as with a pacemaker or a simulator, so they say nothing about autonomic tone."
)


@dataclass(frozen=True)
class Verdict:
    """`verdict` is good, fair, poor or unusable; "unusable" means that no HRV index may be given.

    `usable_pct` is the share of the time in which beats were measured, and `corrected_pct` the share of
    those intervals that are not normal. `advice` is empty when there is nothing to do.
    """

    verdict: str
    summary: str
    advice: str
    usable_pct: float
    corrected_pct: float
    notices: tuple[Notice, ...]


@dataclass(frozen=True)
class _Tally:
    usable_pct: float
    corrected_pct: float
    faulty_pct: float  # corrected for the recording's sake rather than the heart's
    lost_to: str  # the main reason why time was lost
    bpm: float


def judge(rr: RRSeries, duration_s: float, signal: str) -> Verdict:
    """`signal` is the source of the beats: "ecg", "ppg" or "rr"."""
    tally = _tally(rr, duration_s)
    if refusal := _refusal(rr, duration_s, signal, tally):
        code, summary, advice = refusal
        notice = Notice(code, f"{summary} {advice}")
        return Verdict("unusable", summary, advice, tally.usable_pct, tally.corrected_pct, (notice,))

    usable, corrected = tally.usable_pct, tally.corrected_pct
    lost = f"{100 - usable:.0f} % of the recording is left out ({UNUSABLE_REASONS[tally.lost_to]})."
    cause, remedy = _blame(tally, signal)
    mended = f"{corrected:.1f} % of the intervals needed correction, mostly for {cause}."
    findings = []  # code, message and advice, the most pressing first
    if usable < _GOOD_USABLE_PCT:
        findings.append(("unusable_signal", lost, _advice(signal, tally.lost_to)))
    if corrected > _GOOD_CORRECTED_PCT:
        finding = ("high_correction", mended, remedy)
        findings.insert(0 if corrected > 100 - usable else 1, finding)
    if not _PLAUSIBLE_BPM[0] <= tally.bpm <= _PLAUSIBLE_BPM[1]:
        findings.insert(0, _implausible_rate(tally.bpm, signal))
    if rr.is_nn.sum() >= 20 and np.std(rr.rr_ms[rr.is_nn]) < 1:
        findings.append(("no_variability", _NO_VARIABILITY, "Check the source of the signal."))

    notices = [Notice(code, f"{message} {advice}") for code, message, advice in findings]
    if usable >= _GOOD_USABLE_PCT and (100 - usable) * duration_s / 100 >= 1 and np.any(rr.flag == Flag.GAP):
        seconds = (100 - usable) * duration_s / 100
        reason = UNUSABLE_REASONS[tally.lost_to]
        notices.append(
            Notice("unusable_signal", f"{seconds:.0f} s of the recording are left out ({reason}).")
        )
    if not findings:
        # No notice: a short phase of a longer recording is judged here too, and is short by design.
        if (normal_s := rr.rr_ms[rr.is_nn].sum() / 1000) < _BRIEF_S:
            summary = f"Only {normal_s:.1f} s of normal intervals were recorded, too few for steady values."
            return Verdict("fair", summary, _LONGER, usable, corrected, tuple(notices))
        summary = f"{usable:.0f} % of the recording is usable; {corrected:.1f} % of intervals were corrected."
        return Verdict("good", summary, "", usable, corrected, tuple(notices))
    verdict = "fair" if usable >= _FAIR_USABLE_PCT and corrected <= _FAIR_CORRECTED_PCT else "poor"
    summary = " ".join(message for _, message, _ in findings[:2])
    return Verdict(verdict, summary, findings[0][2], usable, corrected, tuple(notices))


def _refusal(rr: RRSeries, duration_s: float, signal: str, tally: _Tally) -> tuple[str, str, str] | None:
    """The code, the reason and the advice, when no index may be given."""
    known = rr.flag != Flag.GAP
    if known.sum() >= 5 and np.mean(rr.flag[known] == Flag.OUT_OF_RANGE) > 0.5:
        return _implausible_rate(60000 / max(float(np.median(rr.rr_ms[known])), 1e-3), signal)
    normal_s = rr.rr_ms[rr.is_nn].sum() / 1000
    fewest = 1 if signal == "rr" else 2  # two detected beats could be anything
    if rr.is_nn.sum() >= fewest and (normal_s >= _SCRAP_S or 100 * normal_s >= _SCRAP_PCT * duration_s):
        if tally.faulty_pct <= _MOST_FAULTY_PCT:
            return None
    elif duration_s < _SHORTEST_S:
        return "too_short", f"{duration_s:.1f} s is too short for heart-rate variability.", _LONGER
    reason = UNUSABLE_REASONS[tally.lost_to]
    if not tally.usable_pct:
        detail = f" ({reason})" if rr.beats.unusable and tally.lost_to != "no_beats" else ""
        return "no_heartbeat", f"No heartbeat was found{detail}.", _advice(signal, tally.lost_to)
    if tally.usable_pct < 50 or not tally.corrected_pct:
        summary = f"Only {normal_s:.0f} s of the recording have usable beats ({reason})."
        return "unusable_signal", summary, _advice(signal, tally.lost_to)
    if tally.faulty_pct < tally.corrected_pct / 2:
        summary = "Nearly every interval borders on an ectopic beat, so too few normal ones are left."
        return "high_correction", summary, _blame(tally, signal)[1]
    summary = f"{tally.corrected_pct:.0f} % of the intervals are faulty, too many to correct."
    return "high_correction", summary, _advice(signal, "noise")


def _tally(rr: RRSeries, duration_s: float) -> _Tally:
    measured = rr.is_nn | (rr.rr_ms <= _DROPOUT_MS)
    lost_s: defaultdict[str, float] = defaultdict(float)
    for stretch in rr.beats.unusable:
        lost_s[stretch.reason] += stretch.duration_s
    lost_s["no_beats"] += np.nansum(rr.rr_ms[~measured]) / 1000
    lost_to = max(lost_s, key=lost_s.__getitem__)
    if not measured.any():
        return _Tally(0.0, 0.0, 0.0, lost_to, 0.0)

    typical_s = float(np.median(rr.rr_ms[measured])) / 1000
    # A recording starts and ends between beats, which is no loss.
    time_s = rr.beats.time_s
    ends_s = np.clip(duration_s - (time_s[-1] - time_s[0]), 0, 2 * typical_s)
    usable_pct = min(100 * (rr.rr_ms[measured].sum() / 1000 + ends_s) / max(duration_s, 1e-9), 100)
    corrected_pct = 100 * np.mean(~rr.is_nn[measured])
    faulty_pct = 100 * np.mean(_faulty(rr, corrected_pct > _GOOD_CORRECTED_PCT)[measured])
    return _Tally(
        float(usable_pct), float(corrected_pct), float(faulty_pct), lost_to, 60 / max(typical_s, 1e-6)
    )


def _faulty(rr: RRSeries, worth_asking: bool) -> BoolArray:
    """Intervals that the recording spoiled. In fibrillation, true ones look missed or extra as well."""
    faulty = ~rr.is_nn & (rr.flag != Flag.ECTOPIC)
    if worth_asking and faulty.any():
        doubtful = rr.beats.label == DOUBTFUL
        by_shape = (doubtful[:-1] | doubtful[1:]) & (rr.flag == Flag.DOUBTFUL)
        faulty &= by_shape | ~inside(rr.beats.time_s[:-1], non_sinus_stretches(rr))
    return faulty


def _blame(tally: _Tally, signal: str) -> tuple[str, str]:
    """What the corrections were for, and the advice.

    Noise also makes normal beats look ectopic, so only a recording with few faults of its own is cleared.
    """
    faulty, corrected = tally.faulty_pct, tally.corrected_pct
    if faulty >= min(corrected / 2, _FAIR_CORRECTED_PCT):
        return "missed, extra or doubtful beats", _advice(signal, "noise")
    intact = tally.usable_pct >= _GOOD_USABLE_PCT or tally.lost_to == "excluded"
    if intact and faulty <= min(_FEW_FAULTS * corrected, _GOOD_CORRECTED_PCT):
        return "ectopic or irregular beats", _advice(signal, "rhythm")
    return "beats that are ectopic or disturbed by noise", _BOTH.format(_advice(signal, "noise"))


def _implausible_rate(bpm: float, signal: str) -> tuple[str, str, str]:
    doubted = "unit of the intervals" if signal == "rr" else "sampling rate"
    message = f"A heart rate of {bpm:.0f} a minute is unlikely at rest: the {doubted} may be wrong."
    return "implausible_rate", message, _RATE_ADVICE.format(doubted)


def _advice(signal: str, reason: str) -> str:
    if reason == "excluded":
        return "A reviewer chose to leave it out: see the beat edits."
    return _ADVICE.get((signal, reason), _SENSOR.get(signal, _SENSOR["rr"]))
