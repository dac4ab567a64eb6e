"""Garmin FIT activities with beat-to-beat intervals."""

import math
import warnings
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np

from hrvstudy.formats import cells, limits, notices, rr
from hrvstudy.formats.recording import Channel, FormatError, ReadOptions, Recording
from hrvstudy.formats.text import TextFile
from hrvstudy.physio.signal import Notice

_NO_INTERVALS = Notice(
    "no_intervals",
    "The file has no beat-to-beat intervals. "
    "Switch on HRV logging in the watch and record with a chest strap.",
)
_LEAST_PAUSE_S = 5.0


@dataclass
class _Activity:
    intervals: list[float] = field(default_factory=list)
    pauses: dict[int, float] = field(default_factory=dict)  # seconds lost before the interval of that number
    first_s: float = math.nan
    last_s: float = math.nan
    stopped: tuple[float, int] | None = None
    utc_offset_s: float | None = None
    named: bool = False

    def take(self, message: Any) -> None:
        def value(name: str) -> Any:
            return message.get_value(name, fallback=None)

        stamp = value("timestamp")
        now_s = stamp.timestamp() if isinstance(stamp, datetime) else math.nan
        if message.name == "hrv":
            times = value("time")
            self.intervals += [time for time in (times if isinstance(times, tuple) else (times,)) if time]
            limits.check_count(len(self.intervals), limits.MAX_BEATS, "intervals")
        elif message.name == "record" and not math.isnan(now_s):
            self.first_s, self.last_s = now_s if math.isnan(self.first_s) else self.first_s, now_s
        elif message.name == "event" and value("event") == "timer":
            self._timer(value("event_type") == "start", now_s)
        elif message.name == "activity" and isinstance(local := value("local_timestamp"), datetime):
            self.utc_offset_s = local.timestamp() - now_s
        elif message.name == "user_profile":
            self.named = notices.is_name(str(value("friendly_name") or ""))

    def _timer(self, starts: bool, now_s: float) -> None:
        if not starts:
            self.stopped = self.stopped or (now_s, len(self.intervals))
        elif self.stopped:
            # Some watches go on logging intervals while the timer is stopped.
            lost_s = now_s - self.stopped[0] - sum(self.intervals[self.stopped[1] :])
            if lost_s > _LEAST_PAUSE_S:
                self.pauses[len(self.intervals)] = lost_s
            self.stopped = None


def recognises(file: TextFile) -> bool:
    return file.head_bytes[8:12] == b".FIT"


def read(file: TextFile, options: ReadOptions) -> Recording:
    import fitdecode

    activity, found = _Activity(), []
    with file.path.open("rb") as stream, warnings.catch_warnings(action="ignore"):
        try:
            for frame in fitdecode.FitReader(stream, check_crc=fitdecode.CrcCheck.RAISE):
                if frame.frame_type == fitdecode.FIT_FRAME_DATA:
                    activity.take(frame)
        except fitdecode.FitCRCError:
            found.append(
                Notice("checksum", "The file's checksum is wrong, so some values may be. Copy it again.")
            )
        except fitdecode.FitError:
            found.append(notices.TRUNCATED)
    if found and not activity.intervals:
        raise FormatError("The FIT file is damaged before its first interval. Copy it from the watch again.")
    found += [notices.IDENTITY] * activity.named
    start = cells.from_unix(activity.first_s, activity.utc_offset_s)
    if not activity.intervals:
        duration_s = activity.last_s - activity.first_s
        return Recording("fit", duration_s if duration_s > 0 else 0.0, (), (), start, (_NO_INTERVALS, *found))
    lengths = np.array(activity.intervals, dtype=float)
    lost = np.array([activity.pauses.get(at, 0.0) for at in range(len(lengths))])
    beats = rr.from_intervals(lengths, np.cumsum(lengths + lost), exact=True)
    return Recording.of("fit", [Channel("hrv", "rr", "s", beats=beats)], (), start, found)
