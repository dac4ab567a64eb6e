"""BIOPAC AcqKnowledge files. bioread finds the parts; the samples are streamed into stores."""

import logging
import math
import struct
import zlib
from collections.abc import Iterator
from datetime import datetime
from typing import IO, Any

import numpy as np

from hrvstudy.formats import cells, labels, limits, notices
from hrvstudy.formats.recording import Channel, FormatError, ReadOptions, Recording
from hrvstudy.formats.signals import with_seams
from hrvstudy.formats.store import Store
from hrvstudy.formats.text import TextFile
from hrvstudy.physio.signal import Event

_PIECE_BYTES = 1 << 20
_DAMAGED = "The AcqKnowledge file's header is damaged. Save it from AcqKnowledge again."


def recognises(file: TextFile) -> bool:
    """There is no signature, only a version, a header length and a number of channels that make sense."""
    for order in "<>" if len(file.head_bytes) > 100 else "":
        version, length, n_channels = struct.unpack_from(order + "iih", file.head_bytes, 2)
        if 30 <= version < 1000 and 100 < length < 1_000_000 and 0 < n_channels <= limits.MAX_CHANNELS:
            return True
    return False


def read(file: TextFile, options: ReadOptions) -> Recording:
    from bioread.reader import Reader

    logging.getLogger("bioread").setLevel(logging.CRITICAL)  # it prints what we report ourselves
    with file.path.open("rb") as stream:
        reader = Reader.read_headers(stream)
        data = reader.datafile
        dividers = [channel.frequency_divider for channel in data.channels] if data else [0]
        if (
            min(dividers) < 1
            or math.lcm(*dividers) * len(dividers) > 1 << 22
            or not data.samples_per_second > 0
        ):
            raise FormatError(_DAMAGED)
        if min(channel.point_count for channel in data.channels) < 0:
            raise FormatError(_DAMAGED)
        stores = [Store((32 << 20) // len(dividers)) for _ in dividers]
        for at, counts in _packed(reader, stream) if reader.is_compressed else _interleaved(reader):
            channel = data.channels[at]
            stores[at].append(counts.astype(np.float64) * channel.raw_scale_factor + channel.raw_offset)
    warnings = [
        notices.truncated(store.n_rows, channel.point_count, 1 / channel.samples_per_second)
        for store, channel in zip(stores, data.channels, strict=True)
        if store.n_rows < channel.point_count
    ][:1]
    events, seams_s, start = _markers(data)
    warnings += [notices.seams(len(seams_s))] if seams_s else []
    channels = [
        Channel(
            channel.name.strip(),
            labels.kind_of(channel.name, channel.units),
            channel.units.strip(),
            with_seams(store.signal(0, channel.samples_per_second), seams_s),
        )
        for store, channel in zip(stores, data.channels, strict=True)
    ]
    return Recording.of("acq", channels, events, start, warnings)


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


def _interleaved(reader: Any) -> Iterator[tuple[int, np.ndarray]]:
    try:
        for buffers in reader.stream(target_chunk_size=1 << 16):
            yield from enumerate(buffer.buffer for buffer in buffers)
    except ValueError:
        return  # the file ends early, which the caller sees from the counts


def _packed(reader: Any, stream: IO[bytes]) -> Iterator[tuple[int, np.ndarray]]:
    headers = reader.datafile.channel_compression_headers
    if not headers:
        raise FormatError("The compressed AcqKnowledge file is cut short or damaged. Copy it again.")
    for at, (header, channel) in enumerate(zip(headers, reader.datafile.channels, strict=True)):
        stream.seek(header.compressed_data_offset)
        inflater, left, rest = zlib.decompressobj(), channel.point_count * channel.dtype.itemsize, b""
        limits.check_unpacked(left, header.compressed_data_len * 10)  # an idle channel packs a thousandfold
        while left > 0 and not inflater.eof:
            packed = inflater.unconsumed_tail or stream.read(_PIECE_BYTES)
            piece = inflater.decompress(packed, min(left, _PIECE_BYTES))
            if not packed and not piece:
                break
            left, rest = left - len(piece), rest + piece
            count = len(rest) // channel.dtype.itemsize
            yield at, np.frombuffer(rest, channel.dtype, count)
            rest = rest[count * channel.dtype.itemsize :]
