"""The annotated ECGs, harder copies of them, and how found beats are scored against the marks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import wfdb
from scipy.signal import butter, resample_poly, sosfilt

from benchmarks.harness import SHARED_DATA
from hrvstudy.physio.artefacts import correct
from hrvstudy.physio.beats import Beats
from hrvstudy.physio.ecg import detect_beats
from hrvstudy.physio.settings import AnalysisSettings
from hrvstudy.physio.signal import Signal

TOLERANCE_S = 0.15


@dataclass(frozen=True)
class Record:
    name: str
    leads: Sequence[np.ndarray]
    rate_hz: int
    marks_s: np.ndarray
    labels: np.ndarray

    def detect(self, lead_count: int | None = None) -> Beats:
        return detect_beats([Signal.from_array(lead, self.rate_hz) for lead in self.leads[:lead_count]])


@cache
def database(name: str) -> tuple[Record, ...]:
    """mitdb, nstdb, cinc2014 or capnobase."""
    if name == "capnobase":
        return tuple(
            map(_capnobase_record, sorted((SHARED_DATA / "ppg" / "capnobase_test_only").glob("*.gz")))
        )
    return tuple(map(_wfdb_record, sorted((SHARED_DATA / "ecg" / name).glob("*.hea"))))


def excerpt(record: Record) -> Record:
    """The last ten minutes, as the slowest peer takes long."""
    start_s = len(record.leads[0]) // record.rate_hz - 600
    later = record.marks_s >= start_s
    leads = [lead[start_s * record.rate_hz :] for lead in record.leads]
    return replace(record, leads=leads, marks_s=record.marks_s[later] - start_s, labels=record.labels[later])


def as_holter(record: Record) -> Record:
    """At 128 Hz, in steps of 10 µV."""
    leads = [np.round(resample_poly(lead, 128, record.rate_hz, padtype="line"), 2) for lead in record.leads]
    return replace(record, leads=leads, rate_hz=128)


def second_lead(record: Record) -> Record:
    return replace(record, leads=record.leads[1:])


def with_muscle_noise(record: Record) -> Record:
    """With 8-100 Hz noise whose level changes every 2 s, up to an SD of about 0.3 of the QRS height."""
    random, second = np.random.default_rng(int(record.name)), record.rate_hz
    band = butter(2, (8, 100), "bandpass", fs=second, output="sos")
    leads = []
    for lead in record.leads:
        height = np.median(np.ptp(lead[: len(lead) // second * second].reshape(-1, second), axis=1))
        level = np.repeat(random.random(len(lead) // (2 * second) + 1) ** 2, 2 * second)[: len(lead)]
        leads.append(lead + 0.4 * height * level * sosfilt(band, random.normal(size=len(lead))))
    return replace(record, leads=leads)


def pairs(marks_s: np.ndarray, found_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The positions of the marks and the beats that match one to one."""
    matched, mark, beat = [], 0, 0
    marks, found = marks_s.tolist(), found_s.tolist()
    while mark < len(marks) and beat < len(found):
        late_s = found[beat] - marks[mark]
        if abs(late_s) <= TOLERANCE_S:
            matched.append((mark, beat))
        mark += late_s >= -TOLERANCE_S
        beat += late_s <= TOLERANCE_S
    both = np.array(matched, dtype=int).reshape(-1, 2)
    return both[:, 0], both[:, 1]


def f1_pct(records: Sequence[Record], found: Sequence[np.ndarray]) -> float:
    """With the counts pooled over the records."""
    hits = sum(len(pairs(record.marks_s, times)[0]) for record, times in zip(records, found, strict=True))
    return 200 * hits / (sum(len(record.marks_s) for record in records) + sum(map(len, found)))


def jitter_ms(records: Sequence[Record], found: Sequence[np.ndarray]) -> float:
    """The median over records of the SD of the timing error of the beats marked N."""
    spreads = []
    for record, times in zip(records, found, strict=True):
        marks, beats = pairs(record.marks_s, times)
        errors = (times[beats] - record.marks_s[marks])[record.labels[marks] == "N"]
        if len(errors) > 1:
            spreads.append(1000 * errors.std())
    return float(np.median(spreads))


def is_mostly_normal(record: Record) -> bool:
    return bool(np.mean(record.labels == "N") > 0.95)


def rmssd_ms(intervals_ms: np.ndarray, is_nn: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.diff(intervals_ms)[is_nn[1:] & is_nn[:-1]] ** 2)))


def our_rmssd_ms(beats: Beats) -> float:
    series = correct(beats, AnalysisSettings())
    return rmssd_ms(series.rr_ms, series.is_nn)


def rmssd_error_pct(record: Record, found_ms: float) -> float:
    normal = record.labels == "N"
    return 100 * abs(found_ms / rmssd_ms(1000 * np.diff(record.marks_s), normal[1:] & normal[:-1]) - 1)


def label_shares_pct(records: Sequence[Record], found: Sequence[Beats], marked: str) -> dict[str, float]:
    """How we label the found beats whose marks are among the letters `marked`."""
    ours = []
    for record, beats in zip(records, found, strict=True):
        marks, matched = pairs(record.marks_s, beats.time_s)
        ours.append(beats.label[matched][np.isin(record.labels[marks], list(marked))])
    return {label: float(100 * np.mean(np.concatenate(ours) == label)) for label in "NVQ"}


def _wfdb_record(header: Path) -> Record:
    stored = wfdb.rdrecord(str(header.with_suffix("")))
    leads = stored.p_signal.T[: 1 if header.parent.name == "cinc2014" else 2].copy()
    marks = pd.read_csv(header.with_suffix(".beats.csv"))
    return Record(header.stem, list(leads), stored.fs, marks.time_s.to_numpy(), marks.label.to_numpy(str))


def _capnobase_record(path: Path) -> Record:
    name = path.name.removesuffix(".csv.gz")
    marks_s = pd.read_csv(path.with_name(f"{name}.beats.csv")).time_s.to_numpy()
    ecg = pd.read_csv(path, usecols=["ecg"]).ecg.to_numpy()
    return Record(name, [ecg], 300, marks_s, np.full(len(marks_s), "N"))
