"""Polar .hrm files."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from hrvstudy.formats import cells, limits, notices, rr
from hrvstudy.formats.recording import Channel, FormatError, ReadOptions, Recording
from hrvstudy.formats.text import TextFile
from hrvstudy.physio.signal import Event, Signal

_BEAT_TO_BEAT = 238


def recognises(text: TextFile) -> bool:
    return text.starts(r"\[Params\]")


def read(text: TextFile, options: ReadOptions) -> Recording:
    parts = re.split(r"^\s*\[([\w-]+)\]\s*$", text.whole(), flags=re.MULTILINE)
    sections = {
        name.lower(): body.strip().splitlines() for name, body in zip(parts[1::2], parts[2::2], strict=True)
    }
    params = {
        key.strip().lower(): value for key, _, value in (line.partition("=") for line in sections["params"])
    }
    values = np.array([cells.number(line.split()[0]) for line in sections.get("hrdata", []) if line.strip()])
    interval = cells.number(params.get("interval", ""))
    if not len(values) or not interval > 0:
        raise FormatError("The Polar file holds no heart data. Transfer it from the monitor again.")
    day = re.sub(r"(\d{4})(\d\d)(\d\d)", r"\1-\2-\3", params.get("date", ""))
    start = cells.moment(cells.day_of(day), cells.clock_s(params.get("starttime", "")))
    if interval != _BEAT_TO_BEAT:
        signal = Signal.from_array(np.where(values > 0, values, np.nan), 1 / interval)
        return Recording.of(
            "hrm", [Channel("HR", "other", "bpm", signal)], (), start, [notices.HEART_RATE_TREND]
        )
    beats = rr.from_intervals(values / 1000)
    recording = Recording.of("hrm", [Channel("RR", "rr", "ms", beats=beats)], (), start)
    stated_s = cells.clock_s(params.get("length", ""))
    cut = (notices.TRUNCATED,) if recording.duration_s < 0.9 * stated_s else ()
    return replace(recording, events=_laps(sections.get("inttimes", [])), notices=cut)


def _laps(lines: list[str]) -> tuple[Event, ...]:
    ends = [end for line in lines if line.strip() and (end := cells.clock_s(line.split()[0])) > 0]
    limits.check_count(len(ends), limits.MAX_EVENTS, "laps")
    spans = [(start, end) for start, end in pairwise([0.0, *ends]) if end > start]
    laps = tuple(Event(start, round(end - start, 3), f"lap {at}") for at, (start, end) in enumerate(spans, 1))
    return laps if len(laps) > 1 else ()
