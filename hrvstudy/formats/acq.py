"""BIOPAC AcqKnowledge files. bioread reads the headers; the samples are read here, a piece at a time."""

import io
import logging
import math
import struct
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from hrvstudy.formats import cells, labels, limits, notices
from hrvstudy.formats.binary import Bytes, frame_reader, inflating
from hrvstudy.formats.recording import Channel, FormatError, ReadOptions, Recording
from hrvstudy.formats.signals import converted, with_seams
from hrvstudy.formats.store import Store
from hrvstudy.formats.text import TextFile
from hrvstudy.physio.signal import Event, Notice, Signal

_PIECE_SAMPLES = 1 << 18
_DAMAGED = "The AcqKnowledge file's header is damaged. Save it from AcqKnowledge again."


def recognises(file: TextFile) -> bool:
    """There is no signature, only a version, a header length and a number of channels that make sense."""
    for order in "<>" if len(file.head_bytes) > 100 else "":
        version, length, n_channels = struct.unpack_from(order + "iih", file.head_bytes, 2)
        if 30 <= version < 1000 and 100 < length < 1_000_000 and 0 < n_channels <= limits.MAX_CHANNELS:
            return True
    return False


class _Budgeted(io.BufferedReader):
    """Stops bioread from following a damaged count through millions of headers."""

    reads_left = 20_000

    def read(self, size: int | None = -1, /) -> bytes:
        self.reads_left -= 1
        if self.reads_left < 0 or not 0 <= (size or 0) <= limits.MAX_SHEET_BYTES:
            raise EOFError
        return super().read(size)


def read(file: TextFile, options: ReadOptions) -> Recording:
    from bioread.reader import Reader

    logging.getLogger("bioread").setLevel(logging.CRITICAL)  # it prints what we report ourselves
    with _Budgeted(io.FileIO(file.path)) as stream:
        reader = Reader.read_headers(stream)
    data = reader.datafile
    if not data or not data.channels or not 0 < data.samples_per_second < math.inf:
        raise FormatError(_DAMAGED)
    for channel in data.channels:
        scale = abs(channel.raw_scale_factor) + abs(channel.raw_offset)
        if channel.frequency_divider < 1 or channel.point_count < 0 or not scale < 1e20:
            raise FormatError(_DAMAGED)
    warnings: list[Notice] = []
    signals = (_packed if reader.is_compressed else _interleaved)(file.path, reader, warnings)
    if data.event_markers is None and not warnings:
        warnings.append(
            Notice("events_unreadable", "The file's markers are damaged or too many, and were left out.")
        )
    events, seams_s, start = _markers(data)
    channels = [
        Channel(c.name.strip(), labels.kind_of(c.name, c.units), c.units.strip(), with_seams(signal, seams_s))
        for c, signal in zip(data.channels, signals, strict=True)
    ]
    recording = Recording.of(
        "acq", channels, events, start, warnings[:1] + [notices.seams(len(seams_s))] * bool(seams_s)
    )
    stated_s = max(channel.point_count / channel.samples_per_second for channel in data.channels)
    return recording if warnings else replace(recording, duration_s=stated_s)


def _markers(data: Any) -> tuple[list[Event], list[float], datetime | None]:
    """The events, the times at which recording was resumed, and the start."""
    markers = data.event_markers or []
    limits.check_count(len(markers), limits.MAX_EVENTS, "markers")
    places = [(marker.sample_index + 2**31) % 2**32 - 2**31 for marker in markers]
    segments = sorted((at for at, m in enumerate(markers) if m.type_code == "apnd"), key=places.__getitem__)
    origin, start = 0, None
    if segments and (places[segments[0]] <= 0 or markers[segments[0]].text.endswith(" 1")):
        # In an edited file, positions count from the first segment's marker, which need not be at zero.
        first = segments.pop(0)
        origin, created = places[first], markers[first].date_created_utc
        start = cells.from_unix(created.timestamp()) if created else None
    events = [
        Event((place - origin) / data.samples_per_second, 0.0, marker.text.strip() or "marker")
        for place, marker in zip(places, markers, strict=True)
    ]
    return events, [events[at].onset_s for at in segments], start


def _interleaved(path: Path, reader: Any, warnings: list[Notice]) -> list[Signal]:
    """Channels take turns, a slow one only at every nth tick, until the pattern comes round.

    The last, unfinished round is left out: its samples are in another order.
    """
    channels = reader.datafile.channels
    dividers = np.array([channel.frequency_divider for channel in channels])
    ticks = math.lcm(*dividers.tolist())
    if ticks * len(channels) > 1 << 22:
        raise FormatError(_DAMAGED)
    turns = np.nonzero(np.arange(ticks)[:, None] % dividers == 0)[1]
    owners = turns.repeat(np.array([channel.dtype.itemsize for channel in channels])[turns])
    claimed = min(channel.point_count * channel.frequency_divider // ticks for channel in channels)
    if any(channel.point_count * channel.frequency_divider // ticks > claimed + 1 for channel in channels):
        message = "The channels differ in length, and were read only as far as the shortest."
        warnings.append(Notice("truncated", message))
    held = min(max(path.stat().st_size - reader.data_start_offset, 0) // len(owners), claimed)
    if held < claimed:
        warnings.append(notices.truncated(held, claimed, ticks / reader.samples_per_second))

    def signal(at: int, channel: Any) -> Signal:
        own, per_round = np.flatnonzero(owners == at), ticks // channel.frequency_divider

        def decode(block: Bytes) -> np.ndarray:
            counts = block.take(own, axis=1).view(channel.dtype)
            with np.errstate(invalid="ignore"):
                return (
                    np.where(np.abs(counts) < 1e30, counts, np.nan) if channel.dtype.kind == "f" else counts
                )

        read = frame_reader(path, reader.data_start_offset, len(owners), per_round, decode)
        return _scaled(Signal(channel.samples_per_second, held * per_round, read), channel)

    return [signal(at, channel) for at, channel in enumerate(channels)]


def _packed(path: Path, reader: Any, warnings: list[Notice]) -> list[Signal]:
    channels, headers = reader.datafile.channels, reader.datafile.channel_compression_headers
    if not headers:
        raise FormatError("The compressed AcqKnowledge file is cut short or damaged. Copy it again.")
    limits.check_unpacked(sum(c.point_count * c.dtype.itemsize for c in channels), path.stat().st_size)
    signals = []
    with path.open("rb") as stream:
        for header, channel in zip(headers, channels, strict=True):
            stream.seek(header.compressed_data_offset)
            take, store = inflating(stream), Store((32 << 20) // len(channels))
            size = channel.dtype.itemsize
            while len(data := take(min(channel.point_count - store.n_rows, _PIECE_SAMPLES) * size)) >= size:
                store.append(np.frombuffer(data, channel.dtype, len(data) // size).astype(np.float64))
            if store.n_rows < channel.point_count:
                warnings.append(
                    notices.truncated(store.n_rows, channel.point_count, 1 / channel.samples_per_second)
                )
            signals.append(_scaled(store.signal(0, channel.samples_per_second), channel))
    return signals


def _scaled(counts: Signal, channel: Any) -> Signal:
    gain, offset = channel.raw_scale_factor, channel.raw_offset
    return converted(counts, lambda values: values * gain + offset)
