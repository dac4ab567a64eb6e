"""WFDB annotation files: 16-bit words of a 6-bit code and a 10-bit step in time."""

import re
from pathlib import Path

import numpy as np

from hrvstudy.formats import limits, notices
from hrvstudy.formats.rr import BEAT_CODES
from hrvstudy.formats.text import decode
from hrvstudy.physio.beats import Beats
from hrvstudy.physio.signal import Event, Notice

_BEATS = dict(zip((*range(1, 14), 25, 30, 34, 35, 38, 41), "NLRaVFJASEj/QB?enfr", strict=True))
_MARKS = {
    14: "signal quality change",
    16: "artefact",
    22: "comment",
    28: "rhythm change",
    32: "flutter or fibrillation starts",
    33: "flutter or fibrillation ends",
    37: "blocked P wave",
}
_SKIP, _TEXT = 59, 63


def read_annotations(
    path: Path, rate_hz: float, warnings: list[Notice]
) -> tuple[Beats | None, tuple[Event, ...]]:
    """The beats, and the other marks as events. Marks of single waves (P, T, flutter) are left out."""
    limits.check_count(path.stat().st_size, 8 * limits.MAX_BEATS, "bytes of annotations")
    data = path.read_bytes()
    words = np.frombuffer(data, "<u2", len(data) // 2).data
    samples: list[int] = []
    symbols: list[str] = []
    marks: list[tuple[int, str]] = []
    at = sample = code = 0
    while at < len(words) and words[at]:
        kind, value = divmod(words[at], 1024)
        at += 1
        if kind == _SKIP and at + 1 < len(words):
            sample += ((words[at] << 16 | words[at + 1]) + 2**31) % 2**32 - 2**31
            at += 2
        elif kind == _TEXT:
            text = decode(data[2 * at : 2 * at + value].rstrip(b"\0")).strip()
            at += (value + 1) // 2
            if code in _MARKS and marks and text:
                marks[-1] = (marks[-1][0], text)
        elif kind < _SKIP:
            sample, code = sample + value, kind
            if code in _BEATS and sample >= 0 and (not samples or sample > samples[-1]):
                samples.append(sample)
                symbols.append(BEAT_CODES[_BEATS[code]])
            elif code in _MARKS:
                marks.append((sample, _MARKS[code]))
    if at >= len(words):
        warnings.append(notices.TRUNCATED)
    for _, text in marks[:10]:
        if stated := re.fullmatch(r"## time resolution: ([1-9]\d*\.?\d*)", text):
            rate_hz = float(stated[1])
    limits.check_count(len(marks), limits.MAX_EVENTS, "annotations")
    events = tuple(
        Event(at / rate_hz, 0.0, text.lstrip("(")) for at, text in marks if not text.startswith("##")
    )
    if len(samples) < 2:
        return None, events
    # A detector's output calls every beat normal, which is no judgement to be honoured.
    judged = path.suffix.lower() in (".atr", ".ecg") or len(set(symbols)) > 1
    return Beats(np.array(samples) / rate_hz, np.array(symbols), annotated=judged), events
