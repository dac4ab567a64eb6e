"""Made-up RR series whose indices are known, and a short way to analyse them."""

import math
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from hrvstudy.formats.recording import Channel, Recording
from hrvstudy.physio.beats import Beats
from hrvstudy.physio.settings import preset
from hrvstudy.physio.signal import Event, FloatArray
from hrvstudy.pipeline import Analysis, analyse


def modulated(*sines: tuple[float, float], duration_s: float = 300, mean_ms: float = 800) -> FloatArray:
    """Intervals that follow sines of (frequency in Hz, amplitude in ms), read at each one's ending beat."""
    intervals, time_s = [], 0.0
    while time_s < duration_s:
        ms = mean_ms
        for _ in range(8):
            ms = mean_ms + sum(size * math.sin(2 * math.pi * hz * (time_s + ms / 1000)) for hz, size in sines)
        intervals.append(ms)
        time_s += ms / 1000
    return np.array(intervals)


def lifelike(duration_s: float = 300, seed: int = 1) -> FloatArray:
    """Breathing, a blood-pressure wave, a slow wander and a little noise."""
    intervals = modulated((0.25, 35), (0.095, 30), (0.017, 25), duration_s=duration_s, mean_ms=850)
    # RandomState promises the same numbers in every NumPy release, which pinned results need.
    noise = np.random.RandomState(seed).normal(0, 1, (2, len(intervals)))
    wander = np.convolve(noise[0], 0.9 ** np.arange(60))[: len(intervals)]
    return np.round(intervals + 8 * wander + 5 * noise[1], 3)


def analysed(
    beats: Beats | Sequence[float] | FloatArray,
    *,
    events: Sequence[Event] = (),
    start: datetime | None = None,
    base: str = "default",
    **changes: object,
) -> Analysis:
    """Of beats or of intervals in ms, with a preset and changes to it."""
    beats = beats if isinstance(beats, Beats) else Beats.from_intervals(beats)
    duration_s = float(beats.time_s.max(initial=0.0))
    channel = Channel("RR", "rr", "ms", beats=beats)
    recording = Recording("rr", duration_s, (channel,), tuple(events), start, cardiac=(0,))
    return analyse(recording, preset(base).changed(changes))
