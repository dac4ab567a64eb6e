"""Blood-pressure responses, typed or from a pressure channel, and what follows from a stroke volume."""

from dataclasses import dataclass

import numpy as np

from hrvstudy.physio.catalogue import Findings
from hrvstudy.physio.signal import FloatArray, Signal

_PA_PER_MMHG = 133.3
_BEFORE_S = (35, 5)  # The last seconds are left out, as the subject braces.
_SUSTAINED_S = 15
_UPRIGHT_S = (60, 180)  # The dip of the first minute is normal, and a cuff would never see it.

# Each score's pressure, and whether a rise (1) or a fall (-1) counts.
_RESPONSES = {
    "standing": {"systolic_fall_mmhg": ("systolic", -1)},
    "handgrip": {"diastolic_rise_mmhg": ("diastolic", 1)},
    "cold_pressor": {"cold_systolic_mmhg": ("systolic", 1), "cold_diastolic_mmhg": ("diastolic", 1)},
}


@dataclass(frozen=True)
class Entry:
    """What was typed for the event with this onset and label, or with no onset for the whole recording.

    Pressures are in mmHg.
    """

    onset_s: float | None = None
    label: str = ""
    systolic_before: float | None = None
    diastolic_before: float | None = None
    systolic: float | None = None
    diastolic: float | None = None
    mean_pressure: float | None = None
    stroke_volume_ml: float | None = None


def score_pressure(
    label: str, start_s: float, end_s: float, entry: Entry, pressure: Signal | None, beats_s: FloatArray
) -> tuple[Findings, list[str]]:
    """The pressure scores of the test `label`, and a line for each on where it came from.

    `pressure` is in mmHg. Typed values go before it.
    """
    found: Findings = {}
    sources = []
    for name, (which, sign) in _RESPONSES.get(label, {}).items():
        before, during, source = getattr(entry, f"{which}_before"), getattr(entry, which), "typed"
        if (before is None or during is None) and pressure is not None:
            window = (
                (start_s + _UPRIGHT_S[0], min(end_s, start_s + _UPRIGHT_S[1]))
                if sign < 0
                else (start_s, end_s)
            )
            before = _median(
                *_beat_by_beat(pressure, beats_s, which, start_s - _BEFORE_S[0], start_s - _BEFORE_S[1])
            )
            during = _sustained(*_beat_by_beat(pressure, beats_s, which, *window), *window, sign)
            source = "from the pressure channel"
        if before is None or during is None:
            too_little = "The pressure channel has too few clean beats. " * (pressure is not None)
            found[name] = f"{too_little}No {which} pressure was typed for before and during the test."
        else:
            found[name] = sign * (during - before)
            sources.append(
                f"{which.title()} pressure {before:.0f} mmHg before and {during:.0f} during, {source}."
            )
    return found, sources


def haemodynamics(entry: Entry, heart_rate_bpm: float | None) -> Findings:
    """Empty without a stroke volume."""
    if entry.stroke_volume_ml is None:
        return {}
    if heart_rate_bpm is None:
        return dict.fromkeys(
            ("cardiac_output_l_min", "resistance_mpa_s_m3"), "This stretch has no heart rate."
        )
    output_l_min = entry.stroke_volume_ml / 1000 * heart_rate_bpm
    resistance: float | str = "No mean pressure was typed."
    if entry.mean_pressure is not None:
        resistance = entry.mean_pressure * _PA_PER_MMHG / (output_l_min / 60_000) / 1e6
    return {"cardiac_output_l_min": output_l_min, "resistance_mpa_s_m3": resistance}


def _beat_by_beat(
    pressure: Signal, beats_s: FloatArray, which: str, start_s: float, end_s: float
) -> tuple[FloatArray, FloatArray]:
    """The time and pressure of each heart cycle that holds a plausible pulse."""
    times = beats_s[(beats_s >= max(start_s, 0)) & (beats_s <= min(end_s, pressure.duration_s))]
    edges = np.unique(np.minimum(np.round(times * pressure.rate_hz).astype(np.int64), pressure.n_samples))
    if len(edges) < 2 or pressure.rate_hz < 25:
        return np.empty(0), np.empty(0)
    samples = pressure.read(int(edges[0]), int(edges[-1]))
    high, low = (extreme.reduceat(samples, edges[:-1] - edges[0]) for extreme in (np.maximum, np.minimum))
    # A finger cuff that recalibrates draws flat steps, and a knock or a flush goes far out of range.
    plausible = (low > 20) & (high < 280) & (high - low > 12) & (high - low < 150)
    return edges[:-1][plausible] / pressure.rate_hz, (high if which == "systolic" else low)[plausible]


def _median(times: FloatArray, values: FloatArray) -> float | None:
    return float(np.median(values)) if len(times) >= 8 else None


def _sustained(
    times: FloatArray, values: FloatArray, start_s: float, end_s: float, sign: int
) -> float | None:
    """The furthest that the median of 15 s goes. A window with many pulses missing could hide more."""
    firsts = np.arange(start_s, end_s - _SUSTAINED_S + 1e-6, 1.0)
    parts = (slice(*np.searchsorted(times, [first, first + _SUSTAINED_S])) for first in firsts)
    levels = [level for part in parts if (level := _median(times[part], values[part])) is not None]
    return (
        sign * max(sign * level for level in levels) if levels and len(levels) >= 0.7 * len(firsts) else None
    )
