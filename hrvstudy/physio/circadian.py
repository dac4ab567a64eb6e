"""Day and night by the clock."""

from datetime import datetime

from hrvstudy.physio.catalogue import Findings
from hrvstudy.physio.settings import AnalysisSettings
from hrvstudy.physio.signal import Stretch
from hrvstudy.physio.tachogram import NormalIntervals
from hrvstudy.physio.time_domain import log_ar_of
from hrvstudy.physio.unusable import inside

_DAY_S = 86400
_LEAST_S = 3300  # an hour, less what correction takes


def seconds_since_midnight(moment: datetime) -> float:
    return moment.hour * 3600 + moment.minute * 60 + moment.second + moment.microsecond / 1e6


def daily(start: datetime, duration_s: float, from_h: float, to_h: float, name: str) -> tuple[Stretch, ...]:
    """The parts of a recording between two times of day."""
    length_s = (to_h - from_h) % 24 * 3600
    first_s = (from_h * 3600 - seconds_since_midnight(start)) % _DAY_S - _DAY_S
    begins = (first_s + day * _DAY_S for day in range(int(duration_s // _DAY_S) + 2))
    cut = (Stretch(max(begin, 0.0), min(begin + length_s, duration_s), name) for begin in begins)
    return tuple(stretch for stretch in cut if stretch.duration_s > 0)


def day_and_night(nn: NormalIntervals, start: datetime | None, settings: AnalysisSettings) -> Findings:
    if start is None:
        reason = "The clock time at which the recording started is unknown: enter it."
        return dict.fromkeys(("log_ar_day", "log_ar_night", "dlog_ar"), reason)

    def log_ar(name: str, from_h: float, to_h: float) -> float | str:
        chosen = inside(nn.time_s, daily(start, nn.time_s.max(initial=0.0) + 1, from_h, to_h, name))
        if nn.ms[chosen].sum() / 1000 < _LEAST_S:
            return f"Needs an hour of normal intervals in the {name}."
        return log_ar_of(nn, chosen)

    day = log_ar("daytime", settings.day_start_h, settings.day_end_h)
    night = log_ar("night", settings.night_start_h, settings.night_end_h)
    if isinstance(day, str) or isinstance(night, str):
        return {"log_ar_day": day, "log_ar_night": night, "dlog_ar": "Needs both logAR day and logAR night."}
    return {"log_ar_day": day, "log_ar_night": night, "dlog_ar": day - night}
