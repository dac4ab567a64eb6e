"""BIDS physiological recordings: a table without a header, and a JSON file that describes it."""

import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from hrvstudy.formats import limits, sampled, table, waveform
from hrvstudy.formats.columns import named_column
from hrvstudy.formats.events import read_events
from hrvstudy.formats.layout import Layout, find_layout
from hrvstudy.formats.recording import Channel, FormatError, ReadOptions, Recording
from hrvstudy.formats.text import TextFile, decode
from hrvstudy.physio.signal import Event, Notice


def stem(name: str) -> str:
    return re.sub(r"(\.(tsv|csv|txt|json))?(\.gz)?$", "", name, flags=re.IGNORECASE)


def describes(sidecar_name: str, name: str) -> bool:
    """A sidecar applies to every file whose name has all the parts of its own."""
    own, other = stem(sidecar_name).split("_"), stem(name).split("_")
    return sidecar_name.lower().endswith(".json") and own[-1] == other[-1] and set(own) <= set(other)


def recognises(text: TextFile) -> bool:
    return (
        not text.is_binary
        and not text.starts(r"\{")
        and {"SamplingFrequency", "Columns"} <= set(_sidecar(text.path))
    )


def read(text: TextFile, options: ReadOptions) -> Recording:
    sidecar = _sidecar(text.path)
    names = [str(name) for name in sidecar["Columns"]]
    found = find_layout(text.head)
    if len(found.types) != len(names):
        raise FormatError(f"The JSON file names {len(names)} columns, but the table has {len(found.types)}.")
    layout = Layout(found.separator, found.skip_lines, ("number",) * len(names), found.decimals)
    parsed, warnings = table.parse(text, layout)
    columns = [
        named_column(name, str((sidecar.get(name) or {}).get("Units", "")), column.n_rows, column.read)
        for name, column in zip(names, parsed, strict=True)
    ]
    values = [column for column in columns if column.role != "time"]
    recording = sampled.read([], values, [], options, float(sidecar["SamplingFrequency"]))
    events = _events(text.path, float(sidecar.get("StartTime", 0)), warnings)
    channels = tuple(map(_cardiac, recording.channels))
    return replace(recording, format="bids", channels=channels, events=events, notices=tuple(warnings))


def _sidecar(path: Path) -> dict[str, Any]:
    """The JSON beside the table, over those that it inherits from up to three folders above."""
    own = path.with_name(stem(path.name) + ".json")
    files = [own] if own.is_file() else []
    if stem(path.name).endswith("_physio"):
        for folder in list(path.resolve().parents)[:4]:
            inherited = [file for file in folder.glob("*physio.json") if describes(file.name, path.name)]
            files += sorted(inherited, key=lambda file: -len(file.name))
    merged: dict[str, Any] = {}
    for file in files:
        try:
            if file.stat().st_size < limits.MAX_SHEET_BYTES:
                merged = json.loads(decode(file.read_bytes())) | merged
        except (ValueError, TypeError):
            continue  # without it, the table asks for its rate
    return merged


def _cardiac(channel: Channel) -> Channel:
    """BIDS defines "cardiac" as a pulse measurement, but people store ECG under it too."""
    if channel.label.lower() != "cardiac" or not channel.signal:
        return channel
    return replace(channel, kind="ecg" if waveform.guess_kind(channel.signal) == "ecg" else "ppg")


def events_name(name: str) -> str:
    return re.sub(r"(_recording-[^_]+)?_physio$", "", stem(name)) + "_events.tsv"


def _events(path: Path, start_s: float, warnings: list[Notice]) -> tuple[Event, ...]:
    """Onsets count from the scan's start; the recording began at `start_s` on that clock."""
    file = path.with_name(events_name(path.name))
    try:
        events = read_events(file) if file.is_file() else ()
    except FormatError as error:
        warnings.append(Notice("events_unreadable", f"The events file was left out. {error}"))
        return ()
    return tuple(replace(event, onset_s=event.onset_s - start_s) for event in events)
