"""OpenSignals text files from BITalino and biosignalsplux devices."""

import json
import re
from dataclasses import replace
from typing import Any

import numpy as np

from hrvstudy.formats import cells, labels, limits, notices
from hrvstudy.formats.layout import SPACES, Layout
from hrvstudy.formats.recording import Channel, FormatError, ReadOptions, Recording
from hrvstudy.formats.rows import Rows
from hrvstudy.formats.signals import converted, with_gaps
from hrvstudy.formats.store import Store
from hrvstudy.formats.text import TextFile
from hrvstudy.physio.signal import IntArray, Signal

_SENSORS = {"ECG": "ecg", "BVP": "ppg", "EDA": "eda", "RESP": "resp", "PZT": "resp", "RIP": "resp"}
_EDA_FULL_SCALE_US = 25.0  # 3.3 V / 0.132 on a BITalino (r)evolution, 3 V / 0.12 on a biosignalsplux


def recognises(text: TextFile) -> bool:
    return text.starts(r"#\s*OpenSignals Text File Format")


def read(text: TextFile, options: ReadOptions) -> Recording:
    header = next((line for line in text.head[:10] if re.match(r"#\s*\{", line)), "")
    try:
        devices = sorted(json.loads(header[1:]).values(), key=lambda device: device.get("position", 0))
        rate_hz = options.rate_hz or float(devices[0]["sampling rate"])
        width = sum(len(device["column"]) for device in devices)
    except (ValueError, KeyError, IndexError):
        raise FormatError("The OpenSignals header is damaged. Export the file again.") from None
    limits.check_count(width, limits.MAX_CHANNELS, "columns")
    first = next((at for at, line in enumerate(text.head) if not line.startswith("#")), len(text.head))
    rows = Rows(Layout(SPACES, first, ("number",) * width, (".",) * width))
    rows.read(text.chunks(first))
    if not rows.store.n_rows:
        raise FormatError("The file holds a header but no samples. Record or export it again.")
    runs = _runs(rows.store, devices[0])
    channels, offset = [], 0
    for device in devices:
        analogue = offset + len(device["column"]) - len(device["label"])
        for at in range(len(device["label"])):
            channels.append(_channel(device, at, with_gaps(rows.store.signal(analogue + at, rate_hz), *runs)))
        offset += len(device["column"])
    start = cells.moment(cells.day_of(devices[0].get("date", "")), cells.clock_s(devices[0].get("time", "")))
    warnings = rows.notices() + [notices.TRUNCATED] * text.cut_short
    return Recording.of("opensignals", channels, (), start, warnings)


def _channel(device: dict[str, Any], at: int, signal: Signal) -> Channel:
    label, sensor = str(device["label"][at]), str(device["sensor"][at]).upper()
    kind = next((kind for name, kind in _SENSORS.items() if sensor.startswith(name)), labels.kind_of(label))
    channel = Channel(label, kind, "", signal)
    if device.get("convertedValues"):
        return replace(
            channel, unit={"eda": "uS", "ecg": "mV"}.get(kind, "") if sensor[:3] in _SENSORS else ""
        )
    # The first BITalino's sensor has another, non-linear, scale; its counts stay counts.
    if sensor == "EDABITREV" or (sensor == "EDA" and device.get("device") == "biosignalsplux"):
        per_count = _EDA_FULL_SCALE_US / 2 ** min(int(device["resolution"][at - len(device["label"])]), 32)
        return replace(channel, unit="uS", stored_unit="", signal=converted(signal, lambda x: x * per_count))
    return channel


def _runs(store: Store, device: dict[str, Any]) -> tuple[IntArray, IntArray]:
    """Where runs start and lie, from the jumps that lost packets leave in the sequence number."""
    rows, lost = [np.zeros(1, np.int64)], [np.zeros(1, np.int64)]
    wrap = 16 if "bitalino" in str(device.get("device")) else 2**16
    for start in range(0, store.n_rows if device["column"][0] == "nSeq" else 0, 1 << 20):
        skipped = np.nan_to_num((np.diff(store.read(0, start, start + (1 << 20) + 1)) - 1) % wrap)
        at = np.flatnonzero(skipped)
        if len(at) > len(skipped) / 4:
            return rows[0], lost[0]  # no running count
        rows.append(start + at + 1)
        lost.append(skipped[at].astype(np.int64))
    return np.concatenate(rows), np.concatenate(rows) + np.cumsum(np.concatenate(lost))
