"""Skin conductance in a result: its series, its indices over a stretch, and its quality."""

import numpy as np

from hrvstudy.physio.catalogue import INDICES, Findings
from hrvstudy.physio.tachogram import ending_in
from hrvstudy.pipeline.result import Analysis, Quality

SKIN_INDICES = [name for name, index in INDICES.items() if index.group == "Skin conductance"]
_SHORTEST_RATE_S = 10


def usable_level(analysis: Analysis, start_s: float, end_s: float) -> tuple[np.ndarray, float]:
    """The known values of the tonic level in a stretch, and the time that they cover."""
    time_s = analysis.series["eda.time_s"]
    if len(time_s) < 2:
        return np.empty(0), 0.0
    tonic = analysis.series["eda.tonic"][slice(*time_s.searchsorted([start_s, end_s]))]
    known = tonic[np.isfinite(tonic)]
    return known, len(known) * float(time_s[-1] - time_s[0]) / (len(time_s) - 1)


def skin_indices(analysis: Analysis, start_s: float, end_s: float) -> Findings:
    if not len(analysis.series["eda.time_s"]):
        return dict.fromkeys(SKIN_INDICES, "The recording has no usable skin conductance.")
    if not analysis.eda_unit:
        return dict.fromkeys(SKIN_INDICES, "The unit of the skin conductance is unknown: enter it.")
    tonic, usable_s = usable_level(analysis, start_s, end_s)
    if usable_s < 1:
        return dict.fromkeys(SKIN_INDICES, "The skin conductance is not usable here.")
    found: Findings = dict.fromkeys(SKIN_INDICES, "The signal cannot support a count of responses.")
    found["scl_mean_us"] = float(tonic.mean())
    if analysis.counts_responses:
        amplitudes = analysis.series["scr.amplitude"][
            ending_in(analysis.series["scr.onset_s"], start_s, end_s)
        ]
        count = len(amplitudes)
        found["scr_count"] = count
        found["scr_amplitude_us"] = float(amplitudes.mean()) if count else "There is no response."
        too_short = f"Needs {_SHORTEST_RATE_S} s of usable skin conductance."
        found["scr_per_min"] = 60 * count / usable_s if usable_s >= _SHORTEST_RATE_S - 0.5 else too_short
    return found


def skin_quality(analysis: Analysis) -> Quality:
    """For a recording that has skin conductance and no cardiac channel."""
    if not analysis.eda_unit:
        summary = "Skin conductance only, in an unknown unit: no level or response can be measured."
        return Quality("poor", summary, "Enter the channel's unit.")
    share_pct = min(100 * usable_level(analysis, 0, analysis.duration_s)[1] / (analysis.duration_s or 1), 100)
    summary = f"Skin conductance only; {share_pct:.0f} % of it is usable."
    if share_pct >= 90 and analysis.counts_responses:
        return Quality("good", summary, "")
    if not analysis.counts_responses:
        summary += " Responses cannot be counted."
    verdict = (
        "unusable" if not share_pct else "fair" if share_pct >= 70 and analysis.counts_responses else "poor"
    )
    return Quality(verdict, summary, "Check that both electrodes hold, and keep the hand still.")
