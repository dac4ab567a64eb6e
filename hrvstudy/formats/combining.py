"""Several files of one session on one clock."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

from hrvstudy.formats import limits
from hrvstudy.formats.choose import CARDIAC_KINDS
from hrvstudy.formats.recording import CHANNEL_KINDS, Channel, FormatError, Recording
from hrvstudy.formats.signals import delayed
from hrvstudy.physio.signal import Notice, Stretch


def combine(parts: Sequence[tuple[Recording, float]]) -> Recording:
    """Each recording starts at its offset in seconds; time 0 of the result is the earliest of them.

    Beats come from one file, the first with the best kind of signal, and skin conductance from the first
    that has it.
    """
    if not parts or not all(math.isfinite(offset) for _, offset in parts):
        raise FormatError("A session needs at least one file, each with an offset in seconds.")
    earliest = min(offset for _, offset in parts)
    placed = [(part, offset - earliest) for part, offset in parts]
    duration_s = max(part.duration_s + delay for part, delay in placed)
    if duration_s > limits.MAX_DURATION_S:
        raise FormatError("The files lie weeks apart. Check their start times, or type the offset.")
    channels: list[Channel] = []
    cardiac, eda, spans = [], [], []
    for part, delay in placed:
        cardiac += [tuple(len(channels) + at for at in part.cardiac)] if part.cardiac else []
        eda += [] if part.eda is None else [len(channels) + part.eda]
        channels += [_later(channel, delay) for channel in part.channels]
        spans += [(delay, delay + part.duration_s)] * len(part.channels)
    cardiac.sort(key=lambda group: CARDIAC_KINDS.index(channels[group[0]].kind))
    warnings = [notice for part, _ in placed for notice in part.notices]
    if cardiac:
        warnings = [notice for notice in warnings if notice.code not in ("no_signals", "heart_rate_trend")]
    for kinds in ([channels[group[0]].kind for group in cardiac], ["eda"] * len(eda)):
        if kinds[1:2] and kinds[0] == kinds[1]:
            message = f"Several files hold {CHANNEL_KINDS[kinds[0]]}; only the first one's is analysed."
            warnings.append(Notice("files_left_out", message))
    heart = spans[cardiac[0][0]] if cardiac else None
    if heart and eda and min(heart[1], spans[eda[0]][1]) <= max(heart[0], spans[eda[0]][0]):
        message = (
            "The heart and skin recordings do not overlap in time. If a clock was wrong, type the offset."
        )
        warnings.append(Notice("files_do_not_overlap", message))
    events = [replace(e, onset_s=e.onset_s + delay) for part, delay in placed for e in part.events]
    return Recording(
        "+".join(dict.fromkeys(part.format for part, _ in placed)),
        duration_s,
        tuple(channels),
        tuple(sorted(events, key=lambda event: event.onset_s)),
        next((part.start - timedelta(seconds=delay) for part, delay in placed if part.start), None),
        tuple(dict.fromkeys(warnings)),
        tuple(dict.fromkeys(doubt for part, _ in placed for doubt in part.doubts)),
        cardiac[0] if cardiac else (),
        eda[0] if eda else None,
        heart,
    )


def _later(channel: Channel, seconds: float) -> Channel:
    if channel.signal:
        return replace(channel, signal=delayed(channel.signal, seconds))
    if channel.beats is None:
        return channel
    unusable = tuple(
        Stretch(s.start_s + seconds, s.end_s + seconds, s.reason) for s in channel.beats.unusable
    )
    return replace(
        channel, beats=replace(channel.beats, time_s=channel.beats.time_s + seconds, unusable=unusable)
    )
