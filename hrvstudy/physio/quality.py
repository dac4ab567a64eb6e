"""One verdict on a recording's beats, with advice for whoever made it."""

from dataclasses import dataclass

import numpy as np

from hrvstudy.physio.intervals import Flag, RRSeries
from hrvstudy.physio.signal import Notice


@dataclass(frozen=True)
class Verdict:
    """`verdict` is good, fair, poor or unusable; "unusable" means that no HRV index may be given."""

    verdict: str
    summary: str
    advice: str
    usable_pct: float
    corrected_pct: float
    notices: tuple[Notice, ...]


def judge(rr: RRSeries, duration_s: float, signal: str) -> Verdict:
    """`signal` is the source of the beats: "ecg", "ppg" or "rr"."""
    measured = rr.flag != Flag.GAP
    advice = "Check the sensor and record again."
    if not rr.is_nn.any():
        summary = "No heartbeat was found."
        return Verdict("unusable", summary, advice, 0.0, 0.0, (Notice("no_heartbeat", summary),))
    usable = min(float(np.sum(rr.rr_ms[measured])) / 10 / max(duration_s, 1e-9), 100.0)
    corrected = 100 * float(np.mean(~rr.is_nn[measured]))
    summary = f"{usable:.0f} % of the recording is usable; {corrected:.1f} % of intervals were corrected."
    notices = (Notice("high_correction", summary),) if corrected > 5 else ()
    if usable >= 90 and corrected <= 5:
        return Verdict("good", summary, "", usable, corrected, notices)
    verdict = "fair" if usable >= 70 and corrected <= 15 else "poor"
    return Verdict(verdict, summary, advice, usable, corrected, notices)
