"""Each test and each score, declared once, with Ewing's limits."""

import re
from dataclasses import dataclass

from hrvstudy.physio.catalogue import Index


@dataclass(frozen=True)
class ReflexTest:
    """`label` is the event's label that calls for it; `usual_s`, its length when the event has none."""

    label: str
    title: str
    usual_s: float
    scores: tuple[str, ...]
    caution: str = ""


_RISK = "can provoke serious arrhythmia. Perform it only under a physician's care, with the ECG in view."
_VAGAL = ("longest_rr_ms", "hr_fall_bpm")

TESTS = {
    test.label: test
    for test in (
        ReflexTest("deep_breathing", "Deep breathing", 60, ("deep_breathing_bpm", "ei_ratio")),
        ReflexTest(
            "valsalva", "Valsalva manoeuvre", 15, ("valsalva_ratio",), f"The Valsalva manoeuvre {_RISK}"
        ),
        ReflexTest("standing", "Active standing", 180, ("ratio_30_15", "systolic_fall_mmhg")),
        ReflexTest("handgrip", "Handgrip", 60, ("diastolic_rise_mmhg",)),
        ReflexTest(
            "cold_pressor", "Cold pressor", 60, ("cold_hr_bpm", "cold_systolic_mmhg", "cold_diastolic_mmhg")
        ),
        ReflexTest("eyeball_pressure", "Eyeball pressure", 10, _VAGAL, f"Pressure on the eyeballs {_RISK}"),
        ReflexTest(
            "carotid_pressure", "Carotid-sinus pressure", 10, _VAGAL, f"Pressure on the carotid sinus {_RISK}"
        ),
    )
}

# Name, label, unit, decimals, what it needs; then the definition.
# fmt: off
_DECLARED = (
    ("deep_breathing_bpm", "Deep-breathing difference", "bpm", 1, "3 breaths",
     "Highest minus lowest heart rate in each 10 s breath, averaged over the breaths."),
    ("ei_ratio", "E:I ratio", "", 2, "3 breaths",
     "The breaths' mean longest interval divided by their mean shortest."),
    ("valsalva_ratio", "Valsalva ratio", "", 2, "20 s after release",
     "Longest interval in the 30 s after release over the shortest during strain or the 5 s after."),
    ("ratio_30_15", "30:15 ratio", "", 2, "39 intervals",
     "After standing up, the longest of intervals 21 to 39 over the shortest of intervals 6 to 24."),
    ("systolic_fall_mmhg", "Systolic fall on standing", "mmHg", 0, "75 s upright, or typed values",
     "Systolic pressure before standing minus that from the second minute upright."),
    ("diastolic_rise_mmhg", "Diastolic rise in handgrip", "mmHg", 0, "15 s, or typed values",
     "Highest diastolic pressure during the grip minus that before it."),
    ("cold_hr_bpm", "Heart-rate change in cold", "bpm", 1, "10 s",
     "Heart rate during the cold stimulus minus that of the minute before."),
    ("cold_systolic_mmhg", "Systolic rise in cold", "mmHg", 0, "15 s, or typed values",
     "Highest systolic pressure during the cold stimulus minus that before it."),
    ("cold_diastolic_mmhg", "Diastolic rise in cold", "mmHg", 0, "15 s, or typed values",
     "Highest diastolic pressure during the cold stimulus minus that before it."),
    ("longest_rr_ms", "Longest pause", "ms", 0, "1 interval",
     "The longest interval during eyeball or carotid pressure and the 10 s after it."),
    ("hr_fall_bpm", "Fall in heart rate", "bpm", 1, "10 s before",
     "Heart rate of the minute before the pressure minus that of the longest pause."),
    ("cardiac_output_l_min", "Cardiac output", "l/min", 1, "a typed stroke volume",
     "Stroke volume times heart rate."),
    ("resistance_mpa_s_m3", "Vascular resistance", "MPa·s/m³", 0, "a typed stroke volume and pressure",
     "Mean arterial pressure divided by cardiac output; 1 MPa·s/m³ is 10 dyn·s/cm⁵."),
)
# fmt: on

SCORES = {
    name: Index(name, label, unit, definition, "Autonomic tests", decimals, shortest, trend=False)
    for name, label, unit, decimals, shortest, definition in _DECLARED
}

# The last value that is still normal, the first that is abnormal, and the decimals that they are stated to.
_EWING = {
    "valsalva_ratio": (1.21, 1.10, 2),
    "deep_breathing_bpm": (15, 10, 0),
    "ratio_30_15": (1.04, 1.00, 2),
    "systolic_fall_mmhg": (10, 30, 0),
    "diastolic_rise_mmhg": (16, 10, 0),
}
_EI_FROM_AGE_20 = (1.17, 1.15, 1.13, 1.12, 1.10, 1.08, 1.07, 1.06, 1.04, 1.03, 1.02)
PAUSE_MS = 3000


def reflex_test(label: str) -> ReflexTest | None:
    """The test that an event's label names, as "deep_breathing", "Deep breathing" and "Valsalva 2" do."""
    joined = re.sub(r"[\s_#-]+", "_", label.strip().lower())
    return TESTS.get(re.sub(r"(_(test|manoeuvre|maneuver))?(_?\d+)?$", "", joined, count=1))


def ei_lower_limit(age_years: float | None) -> float | None:
    """Known for ages 20 to 75, in bands of five years."""
    if age_years is None or not 20 <= age_years < 76:
        return None
    return _EI_FROM_AGE_20[min(int(age_years - 20) // 5, len(_EI_FROM_AGE_20) - 1)]


def grade(name: str, value: float, age_years: float | None = None) -> str:
    """One of normal, borderline and abnormal; empty where there is no grade."""
    if name == "ei_ratio" and (limit := ei_lower_limit(age_years)):
        return "normal" if round(value, 2) >= limit else "abnormal"
    if name == "longest_rr_ms" and value > PAUSE_MS:
        return "abnormal"
    if name not in _EWING:
        return ""
    normal, abnormal, decimals = _EWING[name]
    sign, stated = (1 if normal > abnormal else -1), round(value, decimals)
    return (
        "normal"
        if sign * stated >= sign * normal
        else "abnormal"
        if sign * stated <= sign * abnormal
        else "borderline"
    )


def limits(name: str, age_years: float | None = None) -> str:
    """What `grade` goes by, in words."""
    if name == "ei_ratio":
        limit = ei_lower_limit(age_years)
        return f"normal ≥ {limit:.2f} at this age" if limit else "limits need an age of 20 to 75"
    if name == "longest_rr_ms":
        return f"flagged above {PAUSE_MS}"
    if name not in _EWING:
        return ""
    normal, abnormal, decimals = _EWING[name]
    good, bad = "≥≤" if normal > abnormal else "≤≥"
    return f"normal {good} {normal:.{decimals}f}, abnormal {bad} {abnormal:.{decimals}f}"
