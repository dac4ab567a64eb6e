"""Polar Sensor Logger: ECG, PPG, RR and PPI tables that start with the phone's time."""

import re
from dataclasses import replace

import numpy as np

from hrvstudy.formats import table
from hrvstudy.formats.columns import Column
from hrvstudy.formats.layout import find_layout
from hrvstudy.formats.recording import ReadOptions, Recording
from hrvstudy.formats.text import TextFile
from hrvstudy.physio.beats import Beats
from hrvstudy.physio.signal import Stretch


def recognises(text: TextFile) -> bool:
    return text.starts("Phone (Data RX )?timestamp")


def read(text: TextFile, options: ReadOptions) -> Recording:
    columns, warnings = table.parse(text, find_layout(text.head))
    optical = [
        replace(c, role="ppg") if re.fullmatch(r"channel \d+", c.label.lower()) else c for c in columns
    ]
    recording = table.interpret(optical, options)
    blocker = next((column for column in columns if column.label.lower() == "blocker"), None)
    intervals = next((column for column in columns if column.role == "rr"), None)
    if blocker and intervals and (beats := recording.channels[0].beats):
        channel = replace(recording.channels[0], beats=_without_blocked(beats, intervals, blocker))
        recording = replace(recording, channels=(channel,))
    return replace(recording, format="polar_logger", notices=(*recording.notices, *warnings))


def _without_blocked(beats: Beats, intervals: Column, blocker: Column) -> Beats:
    """The sensor sets `blocker` on intervals that it measured during movement."""
    blocked = blocker.read(0, blocker.n_rows)[intervals.read(0, intervals.n_rows) > 0] > 0
    measured = np.flatnonzero(~beats.spans_unusable())
    lost = [
        Stretch(float(beats.time_s[at]), float(beats.time_s[at + 1]), "noise") for at in measured[blocked]
    ]
    return replace(
        beats, unusable=tuple(sorted((*beats.unusable, *lost), key=lambda stretch: stretch.start_s))
    )
