"""WFDB records: a header, its signal files and its annotations."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hrvstudy.formats import cells, labels, limits, notices
from hrvstudy.formats.binary import Bytes, frame_reader, picker
from hrvstudy.formats.recording import Channel, FormatError, ReadOptions, Recording
from hrvstudy.formats.store import Reader
from hrvstudy.formats.text import TextFile
from hrvstudy.formats.wfdb_annotations import read_annotations
from hrvstudy.physio.signal import FloatArray, Notice, Signal

ANNOTATION_SUFFIXES = (".atr", ".ecg", ".qrsc", ".qrs", ".wqrs", ".ari", ".ann")
_RECORD_LINE = re.compile(r"([\w.-]+)(?:/(\d+))?\s+(\d+)(?:\s+([\d.eE+]+)\S*(?:\s+(\d+)(?:\s+(.*))?)?)?")
_STORAGE = re.compile(r"(\d+)(?:x(\d+))?(?::(\d+))?(?:\+(\d+))?")
_GAIN = re.compile(r"([-+\d.eE]+)(?:\((-?\d+)\))?(?:/(.*))?")
# Storage format: type, what is added to a count, and the stored value that marks a missing sample.
_WHOLE_BYTES = {
    16: ("<i2", 0, -(2**15)),
    61: (">i2", 0, -(2**15)),
    24: ("<i3", 0, -(2**23)),
    32: ("<i4", 0, -(2**31)),
    80: ("<u1", 128, 0),
    160: ("<u2", 2**15, 0),
}
_BY_LIBRARY = (8, 310, 311, 508, 516, 524)


@dataclass(frozen=True)
class _Entry:
    file: str
    storage: int
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: float
    unit: str
    label: str


def _lines(text: TextFile, count: int | None = None) -> list[str]:
    return list(islice((line for line in map(str.strip, text.head) if line and line[0] != "#"), count))


def recognises(text: TextFile) -> bool:
    lines = [] if text.is_binary else _lines(text, 2)
    match = _RECORD_LINE.fullmatch(lines[0]) if lines else None
    if not match:
        return False
    if len(lines) == 1:
        return match[3] == "0"
    second = lines[1].split()
    named = len(second) > 1 and cells.type_of(second[0]) == "text" and bool(_STORAGE.fullmatch(second[1]))
    return (named and ("." in second[0] or second[0] == "~")) or (bool(match[2]) and len(second) == 2)


def read(text: TextFile, options: ReadOptions) -> Recording:
    path = text.path
    warnings = list(notices.identity_in([line for line in text.head if line.startswith("#")]))
    channels, rate_hz, start = _record(path, warnings, nested=False)
    events: tuple = ()
    for suffix in ANNOTATION_SUFFIXES:
        if found := _beside(path, path.stem + suffix):
            beats, events = read_annotations(found, rate_hz, warnings)
            if beats is not None:
                channels.append(Channel(suffix[1:], "rr", "s", beats=beats))
            break
    if not channels:
        raise FormatError("The WFDB header lists no signals. Add its annotation file, such as the .atr.")
    return Recording.of("wfdb", channels, events, start, warnings)


def header_of(path: Path) -> TextFile | None:
    """The header beside a signal file, if it names that file."""
    found = _beside(path, path.stem + ".hea")
    header = TextFile.at(found) if found else None
    if header and recognises(header) and any(line.split()[0] == path.name for line in _lines(header)[1:]):
        return header
    return None


def _beside(header: Path, name: str) -> Path | None:
    """A file in the header's own folder: a header must not lead us anywhere else."""
    name = re.split(r"[/\\:]", name)[-1]
    for spelling in (name, name.lower(), name.upper()):
        if spelling.strip(".") and (found := header.with_name(spelling)).is_file() and found != header:
            return found
    return None


def _record(path: Path, warnings: list[Notice], nested: bool) -> tuple[list[Channel], float, datetime | None]:
    first, *lines = _lines(TextFile.at(path)) or [""]
    match = _RECORD_LINE.fullmatch(first)
    rate_hz = cells.number(match[4] or "250") if match else math.nan
    if not match or not 0 < rate_hz <= limits.MAX_RATE_HZ or (nested and match[2]):
        raise FormatError("The first line of the WFDB header is damaged. Copy the .hea file again.")
    clock, _, day = (match[6] or "").partition(" ")
    start = cells.moment(cells.day_of(day, day_first=True), cells.clock_s(clock))
    if match[2]:
        return _segments(path, lines[: int(match[2])], rate_hz, warnings), rate_hz, start
    count = int(match[3])
    limits.check_count(count, limits.MAX_CHANNELS, "channels")
    if len(lines) < count:
        raise FormatError("The WFDB header describes fewer signals than it counts. Copy the .hea file again.")
    entries = [_entry(line) for line in lines[:count]]
    channels = []
    for at, entry in enumerate(entries):
        if entry.file != "~" and entry.storage:
            signal = _signal(path, entries, at, rate_hz, int(match[5] or 0), warnings)
            channels.append(Channel(entry.label, labels.kind_of(entry.label, entry.unit), entry.unit, signal))
    return channels, rate_hz, start


def _entry(line: str) -> _Entry:
    fields = line.split(None, 8) + [""] * 9
    storage, gain = _STORAGE.fullmatch(fields[1]), _GAIN.fullmatch(fields[2] or "0")
    per_unit = cells.number(gain[1]) if gain else math.nan
    baseline = cells.number((gain[2] if gain else "") or fields[4] or "0")
    if not storage or not gain or not abs(per_unit) + abs(baseline) < 1e20:
        raise FormatError("A signal's line in the WFDB header is damaged. Copy the .hea file again.")
    per_frame, skew, offset = (int(part or 0) for part in storage.groups()[1:])
    limits.check_count(per_frame, 10_000, "samples in a frame")
    calibrated = abs(per_unit) > 1e-20
    unit = (gain[3] or "mV") if calibrated else ""
    scale = per_unit if calibrated else 200
    return _Entry(
        fields[0], int(storage[1]), per_frame or 1, skew, offset, scale, baseline, unit, fields[8].strip()
    )


def _signal(
    header: Path, entries: list[_Entry], at: int, rate_hz: float, claimed: int, warnings: list[Notice]
) -> Signal:
    entry = entries[at]
    path = _beside(header, entry.file) or _beside(header, header.stem + Path(entry.file).suffix)
    if path is None:
        name = re.split(r"[/\\:]", entry.file)[-1]
        raise FormatError(f"The WFDB signal file {name} is missing. Add it together with the .hea file.")
    width = sum(other.per_frame for other in entries if other.file == entry.file)
    first = sum(other.per_frame for other in entries[:at] if other.file == entry.file)
    data_bytes = max(path.stat().st_size - entry.offset, 0)
    if entry.storage in _WHOLE_BYTES:
        dtype, added, invalid = _WHOLE_BYTES[entry.storage]
        size = int(dtype[-1])
        frame_bytes, per_frame, held = size * width, entry.per_frame, data_bytes // (size * width)
        decode = picker(size * first, per_frame, dtype)
    elif entry.storage == 212:
        # Three bytes hold two samples, so two frames always fill whole bytes.
        frame_bytes, per_frame, held = 3 * width, 2 * entry.per_frame, data_bytes * 2 // 3 // width
        decode, added, invalid = _twelve_bits(first, entry.per_frame, width), 0, -2048
    elif entry.storage in _BY_LIBRARY and claimed:
        return Signal(
            rate_hz * entry.per_frame, claimed * entry.per_frame, _library(header, at, entry.per_frame)
        )
    else:
        raise FormatError(f"WFDB storage format {entry.storage} is not supported. Convert it to format 16.")
    if held < claimed or not held:
        warnings.append(notices.truncated(held, claimed, 1 / rate_hz))
    zero, skipped = entry.baseline + added, entry.skew * entry.per_frame
    reader = frame_reader(path, entry.offset, frame_bytes, per_frame, decode, 1 / entry.gain, zero, invalid)
    frames = max(min(held - entry.skew, claimed or held), 0)
    return Signal(
        rate_hz * entry.per_frame, frames * entry.per_frame, lambda a, b: reader(a + skipped, b + skipped)
    )


def _twelve_bits(first: int, count: int, width: int) -> Callable[[Bytes], NDArray[np.number]]:
    def decode(block: Bytes) -> NDArray[np.number]:
        counts = np.empty((len(block), 2 * count), np.int16)
        for column, sample in enumerate(
            [*range(first, first + count), *range(width + first, width + first + count)]
        ):
            at, odd = 3 * (sample // 2), sample % 2
            high = block[:, at + 1] & 0xF0 if odd else block[:, at + 1] << 4
            counts[:, column] = high.view(np.int8).astype(np.int16) << 4 | block[:, at + 2 * odd]
        return counts

    return decode


def _library(header: Path, at: int, per_frame: int) -> Reader:
    def read(start: int, stop: int) -> FloatArray:
        import wfdb

        first, after = start // per_frame, -(-stop // per_frame)
        try:
            record = wfdb.rdrecord(
                str(header.resolve().with_suffix("")), first, after, [at], smooth_frames=False
            )
        except Exception:
            raise FormatError("The WFDB signal file is damaged or cut short. Copy it again.") from None
        return record.e_p_signal[0][start - first * per_frame : stop - first * per_frame]

    read(0, 1)
    return read


def _segments(header: Path, lines: list[str], rate_hz: float, warnings: list[Notice]) -> list[Channel]:
    """A record in several segments. A signal that a segment lacks is a gap there."""
    pieces: dict[tuple[str, int], list[tuple[int, Channel]]] = {}
    frames = 0
    for line in lines:
        name, length = (*line.split(), "")[:2]
        if not length.isdecimal():
            raise FormatError("A segment's line in the WFDB header is damaged. Copy the .hea file again.")
        if name != "~" and int(length):
            path = _beside(header, name + ".hea")
            if path is None:
                raise FormatError("A segment of the WFDB record is missing. Add all its .hea and .dat files.")
            seen: list[str] = []
            for channel in _record(path, warnings, nested=True)[0]:
                pieces.setdefault((channel.label, seen.count(channel.label)), []).append((frames, channel))
                seen.append(channel.label)
        frames += int(length)
    return [replace(parts[0][1], signal=_joined(parts, frames, rate_hz)) for parts in pieces.values()]


def _joined(parts: list[tuple[int, Channel]], frames: int, frame_hz: float) -> Signal:
    rate_hz = parts[0][1].rate_hz or frame_hz
    per_frame = round(rate_hz / frame_hz)
    placed = [(first * per_frame, c.signal) for first, c in parts if c.signal and c.rate_hz == rate_hz]

    def read(start: int, stop: int) -> FloatArray:
        values = np.full(stop - start, np.nan)
        for first, signal in placed:
            part = signal.read(start - first, stop - first)
            values[max(first - start, 0) :][: len(part)] = part
        return values

    return Signal(rate_hz, frames * per_frame, read)
