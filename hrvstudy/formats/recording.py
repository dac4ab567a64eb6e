"""What every file format gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Self

from hrvstudy.errors import InputError
from hrvstudy.physio.beats import Beats
from hrvstudy.physio.signal import Event, Notice, Signal

CHANNEL_KINDS = {
    "ecg": "ECG",
    "ppg": "PPG",
    "rr": "RR intervals",
    "eda": "Skin conductance",
    "resp": "Respiration",
    "abp": "Blood pressure",
    "other": "Other",
}


class FormatError(InputError):
    """The file cannot be read."""


class NeedsInput(FormatError):
    """The file leaves something out that only the user knows. `option` names the field of ReadOptions."""

    def __init__(self, message: str, option: str) -> None:
        super().__init__(message)
        self.option = option


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about a file. It overrides what the file implies.

    `signal` is the kind of the channel labelled `channel`, or else of the one that can be meant.
    `kinds` and `units` correct single channels, by their position in Recording.channels.
    `own_folder` says that the folder holds this recording alone: loose Empatica files are then read as one.
    """

    rate_hz: float | None = None
    signal: str | None = None
    channel: str | None = None
    start: datetime | None = None
    kinds: Mapping[int, str] = field(default_factory=dict)
    units: Mapping[int, str] = field(default_factory=dict)
    own_folder: bool = False


@dataclass(frozen=True)
class Channel:
    """Samples in `unit` (empty when unknown), or `beats` when the kind is "rr".

    `stored_unit` is the file's own unit (empty for raw counts) when the samples were converted from it.
    """

    label: str
    kind: str
    unit: str = ""
    signal: Signal | None = None
    beats: Beats | None = None
    stored_unit: str | None = None

    @property
    def rate_hz(self) -> float | None:
        return self.signal.rate_hz if self.signal else None


@dataclass(frozen=True)
class Recording:
    """The contents of a file.

    `start` is the clock time at the place of recording, without a time zone.
    `cardiac` lists the positions of the channels to take beats from (all of one kind, the preferred one
    first), and `eda` that of the skin conductance to analyse.
    `cardiac_span_s` is when the heart was recorded, where another device's file makes the whole longer.
    `doubts` are things that were assumed and that the user should confirm.
    """

    format: str
    duration_s: float
    channels: tuple[Channel, ...]
    events: tuple[Event, ...] = ()
    start: datetime | None = None
    notices: tuple[Notice, ...] = ()
    doubts: tuple[Notice, ...] = ()
    cardiac: tuple[int, ...] = ()
    eda: int | None = None
    cardiac_span_s: tuple[float, float] | None = None

    @classmethod
    def of(
        cls,
        format: str,
        channels: Sequence[Channel],
        events: Sequence[Event] = (),
        start: datetime | None = None,
        notices: Sequence[Notice] = (),
    ) -> Self:
        """A recording that lasts as long as its longest signal or, without one, until its last beat."""
        ends = [channel.signal.duration_s for channel in channels if channel.signal]
        ends = ends or [float(channel.beats.time_s[-1]) for channel in channels if channel.beats]
        return cls(format, max(ends, default=0.0), tuple(channels), tuple(events), start, tuple(notices))
