"""Applies what the user said to a file's channels, and chooses those to analyse."""

import re
from dataclasses import replace

import numpy as np

from hrvstudy.formats import labels, notices, waveform
from hrvstudy.formats.recording import CHANNEL_KINDS, Channel, FormatError, NeedsInput, ReadOptions, Recording
from hrvstudy.formats.signals import converted
from hrvstudy.physio.signal import FloatArray, Notice

CARDIAC_KINDS = ("ecg", "ppg", "rr")
_SLOWEST_HZ = {"ecg": 40.0, "ppg": 10.0}  # a slower channel of that name is a trend
_MAX_GUESSED = 16
_FREELY_LABELLED = ("table", "xlsx", "mat")
_POSSIBLE_BPM = (28, 230)


def settle(recording: Recording, options: ReadOptions) -> Recording:
    channels, doubts = list(recording.channels), list(recording.doubts)
    told = {at: kind for at, kind in options.kinds.items() if 0 <= at < len(channels)}
    for at, unit in options.units.items():
        if 0 <= at < len(channels) and channels[at].signal and unit != channels[at].unit:
            channels[at] = replace(channels[at], unit=unit)
    named = _named(channels, options.channel) if options.channel else None
    if options.signal and channels:
        meant = named if named is not None else _meant(channels, options.signal)
        if meant is not None:
            told[meant] = options.signal
    for at, kind in told.items():
        channels[at] = _as_kind(channels[at], kind)
    doubts += _guess(channels, told, named, recording.format in _FREELY_LABELLED)
    if named is not None and channels[named].kind not in (*CARDIAC_KINDS, "eda"):
        raise NeedsInput(
            f"It is not clear what kind of signal {options.channel!r} is. Say so (--signal).", "signal"
        )
    channels = [_in_microsiemens(channel) if channel.kind == "eda" else channel for channel in channels]
    cardiac, eda = choose(channels, options.signal)
    if named is not None:
        cardiac, eda = (cardiac, named) if channels[named].kind == "eda" else ((named,), eda)
    if eda is not None and labels.unit_of(channels[eda].unit, "eda") != "uS" and eda not in options.units:
        message = "The file does not give skin conductance in a known unit. Say if it is µS or kOhm."
        doubts.append(Notice("eda_unit_unknown", message))
    warnings = list(recording.notices)
    trend = any(labels.role_of(channel.label, channel.unit) == "trend" for channel in channels)
    if trend and not cardiac and all(notice.code != notices.HEART_RATE_TREND.code for notice in warnings):
        warnings.append(notices.HEART_RATE_TREND)
    return replace(
        recording,
        channels=tuple(channels),
        start=options.start or recording.start,
        notices=tuple(dict.fromkeys(warnings)),
        doubts=tuple(doubts),
        cardiac=cardiac,
        eda=eda,
    )


def choose(channels: list[Channel], wanted: str | None = None) -> tuple[tuple[int, ...], int | None]:
    """The cardiac channels and the skin conductance to analyse."""

    def of_kind(kind: str) -> list[int]:
        found = [at for at, channel in enumerate(channels) if channel.kind == kind]
        fast = [at for at in found if (channels[at].rate_hz or np.inf) >= _SLOWEST_HZ.get(kind, 0)]
        return sorted(fast or found, key=lambda at: _rank(channels[at]))

    kinds = (wanted, *CARDIAC_KINDS) if wanted in CARDIAC_KINDS else CARDIAC_KINDS
    cardiac = next((found for kind in kinds if kind and (found := of_kind(kind))), [])
    leads = tuple(at for at in cardiac if channels[at].rate_hz == channels[cardiac[0]].rate_hz)
    return leads, next(iter(of_kind("eda")), None)


def question_rate(recording: Recording) -> Recording:
    """Adds a doubt when the sampling rate gives a heart rate that no one has."""
    signal = recording.channels[recording.cardiac[0]].signal if recording.cardiac else None
    period = waveform.beat_period(signal) if signal else None
    if not signal or not period or _POSSIBLE_BPM[0] <= 60 * signal.rate_hz / period <= _POSSIBLE_BPM[1]:
        return recording
    if 60 * signal.rate_hz / period < _POSSIBLE_BPM[0] and waveform.guess_kind(signal) in ("ecg", "ppg"):
        return recording  # the beats are plain at this rate, so the period was that of something slower
    message = (
        f"At {signal.rate_hz:g} Hz the heart would beat about {60 * signal.rate_hz / period:.0f} times a "
        "minute. Check the sampling rate."
    )
    return replace(recording, doubts=(*recording.doubts, Notice("implausible_rate", message)))


def _rank(channel: Channel) -> tuple[bool, ...]:
    if channel.kind == "eda":
        is_part = bool(
            re.search(r"\b(phasic|tonic|scr|different\w*|deriv\w*)\b", labels.words(channel.label))
        )
        return (is_part, labels.is_derived(channel.label), labels.unit_of(channel.unit, "eda") != "uS")
    return (not re.search(r"\b(ml ?)?ii\b", labels.words(channel.label)), labels.is_derived(channel.label))


def _named(channels: list[Channel], wanted: str) -> int:
    names = [channel.label for channel in channels]
    for fold in (str, labels.words, lambda name: labels.words(labels.split_unit(name)[0])):
        folded = [fold(name) for name in names]
        if fold(wanted) and fold(wanted) in folded:
            return folded.index(fold(wanted))
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise NeedsInput(f"The file has no channel {wanted!r}. Choose from {_listed(channels)}.", "channel")


def _listed(channels: list[Channel]) -> str:
    names = [channel.label or str(at + 1) for at, channel in enumerate(channels)]
    return ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")


def _meant(channels: list[Channel], kind: str) -> int | None:
    """The channel that the user means by naming only a kind; None if the labels already give that kind."""
    if any(channel.kind == kind for channel in channels):
        return None
    if len(channels) == 1:
        return 0
    others = [at for at, channel in enumerate(channels) if channel.kind == "other"]
    unnamed = [at for at in others if labels.role_of(channels[at].label) == "unnamed"]
    alike = [at for at in (unnamed or others)[:_MAX_GUESSED] if _shape(channels[at]) == kind]
    for candidates in (alike[:1], unnamed, others):
        if len(candidates) == 1 and kind != "rr":
            return candidates[0]
    raise NeedsInput(
        f"No channel is labelled as {CHANNEL_KINDS[kind]}. Name one (--channel) of {_listed(channels)}.",
        "channel",
    )


def _as_kind(channel: Channel, kind: str) -> Channel:
    if kind not in CHANNEL_KINDS:
        raise FormatError(f"{kind!r} is no kind of channel. Choose from {', '.join(CHANNEL_KINDS)}.")
    if kind != "other" and (kind == "rr") != (channel.beats is not None):
        holds = "RR intervals" if channel.beats is not None else "a sampled signal"
        raise FormatError(f"The channel holds {holds}, so it cannot be {CHANNEL_KINDS[kind]}.")
    return replace(channel, kind=kind)


def _shape(channel: Channel) -> str | None:
    return waveform.guess_kind(channel.signal) if channel.signal else None


def _guess(
    channels: list[Channel], told: dict[int, str], named: int | None, free_labels: bool
) -> list[Notice]:
    """Gives a kind to channels whose label says nothing, if the recording lacks that kind."""
    has_cardiac = any(channel.kind in ("ecg", "ppg") for channel in channels)
    has_eda = any(channel.kind == "eda" for channel in channels)
    doubts, unclear = [], False
    for at, channel in enumerate(channels[:_MAX_GUESSED] if named is None else channels):
        role = labels.role_of(channel.label, channel.unit)
        role = "unnamed" if role == "ecg" else role  # a lone I or V that was not taken for a lead
        fast_trend = role == "trend" and (channel.rate_hz or 0) >= 20
        unknown = free_labels and role == "other" and labels.is_unknown(channel.label)
        nameless = role == "unnamed" or fast_trend or unknown
        if channel.kind != "other" or at in told or not (nameless or at == named):
            continue
        may_be_eda = not has_eda and role == "unnamed" and len(channels) <= 3
        if has_cardiac and not may_be_eda and at != named:
            continue
        kind = _shape(channel)
        if kind and (at == named or (may_be_eda if kind == "eda" else not has_cardiac)):
            channels[at] = replace(channel, kind=kind)
            name = f"Channel {channel.label!r}" if channel.label else f"Column {at + 1}"
            message = (
                f"{name} is not labelled with its kind. By its shape it was taken as {CHANNEL_KINDS[kind]}."
            )
            doubts.append(Notice("kind_assumed", message))
        else:
            unclear = unclear or (
                (role == "unnamed" or (unknown and not has_eda)) and (channel.rate_hz or 0) >= 10
            )
    if unclear and not any(channel.kind in CARDIAC_KINDS for channel in channels) and not told:
        message = "Neither label nor shape shows a heartbeat in any channel. Say which kind it is (--signal)."
        doubts.append(Notice("kind_unknown", message))
    return doubts


def _in_microsiemens(channel: Channel) -> Channel:
    unit = labels.unit_of(channel.unit, "eda") or ""
    if not channel.unit and re.search(r"resist|widerstand|opor|сопротив", labels.words(channel.label)):
        # Taken for conductance, resistance would show every response upside down.
        return replace(channel, unit="some unit of resistance", stored_unit="")
    if channel.signal is None or unit not in labels.OHMS_IN | labels.MICROSIEMENS_IN:
        return channel
    if unit == "uS":
        return channel if channel.unit == "microsiemens" else replace(channel, unit="uS")

    def convert(values: FloatArray) -> FloatArray:
        if unit in labels.OHMS_IN:
            return 1e6 / labels.OHMS_IN[unit] / np.where(values > 1e-9, values, np.nan)
        return values * labels.MICROSIEMENS_IN[unit]

    return replace(channel, unit="uS", stored_unit=channel.unit, signal=converted(channel.signal, convert))
