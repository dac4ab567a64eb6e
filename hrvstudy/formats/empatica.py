"""Empatica E4: a CSV file a signal, loose or in the zip that E4 connect gives."""

import re
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import PurePosixPath

import numpy as np

from hrvstudy.formats import archives, cells, limits, notices, rr
from hrvstudy.formats.layout import Layout
from hrvstudy.formats.recording import Channel, FormatError, ReadOptions, Recording
from hrvstudy.formats.rows import Rows
from hrvstudy.formats.signals import delayed
from hrvstudy.formats.text import TextFile
from hrvstudy.physio.signal import Event, Notice

FILE_NAME = re.compile(r"(.*?)(?<![a-z])(BVP|EDA|IBI|TEMP|HR|ACC|tags)\.csv", re.IGNORECASE)
_ORDER = ("BVP", "EDA", "IBI", "TEMP", "HR", "ACC")
_KINDS = {"BVP": ("ppg", ""), "EDA": ("eda", "uS"), "TEMP": ("other", "degC"), "HR": ("other", "bpm")}
_BY_RATE = {64.0: "BVP", 32.0: "ACC", 1.0: "HR", 4.0: "EDA"}


def recognises(text: TextFile) -> bool:
    if archives.is_zip(text):
        return len(_downloads(text)) == 1
    return _signal_name(text) is not None


def read(text: TextFile, options: ReadOptions) -> Recording:
    if archives.is_zip(text):
        files = _downloads(text)[0]
    elif options.own_folder:
        files = [text, *(TextFile.at(path) for path in sorted(text.path.parent.iterdir()) if path.is_file())]
    else:
        files = [text]
    parts = {name: file for file in reversed(files) if (name := _signal_name(file))}
    began = min(_unix(file.head[0]) for file in parts.values())
    channels: list[Channel] = []
    warnings: list[Notice] = []
    for name in filter(parts.__contains__, _ORDER):
        channels += _channels(name, parts[name], _unix(parts[name].head[0]) - began, warnings)
    if not channels:
        raise FormatError("The Empatica file holds no samples or intervals. Add the BVP or EDA file instead.")
    tags = [line for file in files if file.path.name.lower().endswith("tags.csv") for line in file.head]
    events = [Event(round(at - began, 3), 0.0, "tag") for at in map(_unix, tags) if at > 0]
    recording = Recording.of("empatica", channels, events, cells.from_unix(began), warnings)
    # The slow channels round the end up to a whole second or so.
    pulse = channels[0].signal if channels[0].kind == "ppg" else None
    return (
        replace(recording, duration_s=pulse.duration_s)
        if pulse and recording.duration_s - pulse.duration_s < 1
        else recording
    )


def _downloads(archive: TextFile) -> list[list[TextFile]]:
    """The files of each download in a zip; none if it holds anything else as well."""
    folders: dict[tuple[str, str], list[TextFile]] = {}
    for name, member in archives.members(archive.path).items():
        path = PurePosixPath(name)
        if match := FILE_NAME.fullmatch(path.name):
            folders.setdefault((str(path.parent), match[1]), []).append(member)
        elif not path.name.lower().endswith("info.txt"):
            return []
    found = list(folders.values())
    return found if len(found) > 1 or (found and any(map(_signal_name, found[0]))) else []


def _unix(line: str) -> float:
    """The time that starts a line: Unix seconds, or a date in UTC as later downloads have it."""
    cell = line.split(",")[0].strip()
    if cells.type_of(cell) == "stamp" and (stamp := cells.moment(cells.day_of(cell), cells.clock_s(cell))):
        return datetime.combine(stamp, stamp.time(), UTC).timestamp()
    seconds = cells.number(cell)
    return seconds if 1.3e9 < seconds < 4e9 else 0.0


def _signal_name(text: TextFile) -> str | None:
    lines = text.head
    if len(lines) < 2 or not _unix(lines[0]):
        return None
    if lines[0].strip().upper().endswith("IBI"):
        return "IBI"
    name = _BY_RATE.get(cells.number(lines[1].split(",")[0]))
    if name != "EDA":
        return name
    # Skin conductance and temperature share a rate. The conductance always starts from zero.
    match = FILE_NAME.fullmatch(text.path.name)
    if match and match[2].upper() in ("EDA", "TEMP"):
        return match[2].upper()
    return "TEMP" if len(lines) > 2 and cells.number(lines[2]) > 15 else "EDA"


def _channels(name: str, text: TextFile, delay_s: float, warnings: list[Notice]) -> list[Channel]:
    width, skip = {"IBI": (2, 1), "ACC": (3, 2)}.get(name, (1, 2))
    rows = Rows(Layout(",", skip, ("number",) * width, (".",) * width))
    rows.read(text.chunks(skip))
    warnings += rows.notices() + [notices.TRUNCATED] * text.cut_short
    store = rows.store
    if not store.n_rows:
        return []
    if name == "IBI":
        limits.check_count(store.n_rows, limits.MAX_BEATS, "intervals")
        ends, lengths = (store.read(at, 0, store.n_rows) for at in range(2))
        known = np.isfinite(ends + lengths)
        return [
            Channel("IBI", "rr", "s", beats=rr.from_intervals(lengths[known], ends[known] + delay_s, True))
        ]
    rate_hz = cells.number(text.head[1].split(",")[0])
    signals = [delayed(store.signal(at, rate_hz), delay_s) for at in range(width)]
    if name == "ACC":
        return [Channel(f"ACC {axis}", "other", "1/64 g", signals[at]) for at, axis in enumerate("xyz")]
    return [Channel(name, *_KINDS[name], signals[0])]
