"""Pulses against the reference marks, beside the peers: python -m benchmarks.ppg_accuracy [FOLDER...]

A pulse matches a mark within 150 ms, one to one, once each record's constant delay is taken out. The marks
are the rater's pulses in CapnoBase and R peaks elsewhere. Spans that the publisher marks as artefact have
no marks and are left out. CapnoBase is for testing only: never tune on it.
"""

import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import SHARED_DATA
from benchmarks.rhythm_data import rmssd
from benchmarks.rhythm_peer_call import call_peer
from hrvstudy.physio.artefacts import correct
from hrvstudy.physio.ppg import detect_pulses
from hrvstudy.physio.settings import AnalysisSettings
from hrvstudy.physio.signal import Signal

TOLERANCE_S = 0.15
TARGET_F1_PCT, TARGET_RMSSD_MS = 99.85, 4
Found = tuple[np.ndarray, np.ndarray]  # pulse times, and whether each interval is offered as normal


@dataclass(frozen=True)
class Record:
    wave: np.ndarray
    rate_hz: float
    marks_s: np.ndarray
    r_peaks_s: np.ndarray
    unmarked: np.ndarray  # rows of start and end: no marks here
    artefacts: np.ndarray  # in either signal


@dataclass(frozen=True)
class Score:
    f1_pct: float
    rmssd_error_ms: float
    nn_count: int
    wrong_nn_pct: float  # offered as normal, but not within 50 ms of an interval between two successive marks
    same_beats_error_ms: float = np.nan  # of RMSSD, against the R peaks of the same beats
    step_error_ms: float = np.nan  # of a difference between successive intervals, RMS


def read_record(path: Path) -> Record:
    def beside(suffix: str) -> Path:
        return path.with_name(path.name.replace("csv.gz", suffix))

    table = pd.read_csv(path, usecols=["time_s", "ppg"])
    rate_hz = round((len(table) - 1) / table.time_s.iloc[-1])
    r_peaks_s = pd.read_csv(beside("beats.csv")).time_s.to_numpy()
    rated = beside("pulses.csv").exists()
    marks_s = pd.read_csv(beside("pulses.csv")).time_s.to_numpy() if rated else r_peaks_s
    unmarked = artefacts = np.empty((0, 2))
    if beside("events.csv").exists():
        events = pd.read_csv(beside("events.csv"))
        artefacts = np.column_stack([events.onset_s, events.onset_s + events.duration_s])
        unmarked = artefacts[events.label == ("ppg_artifact" if rated else "ecg_artifact")]
    return Record(table.ppg.to_numpy(), rate_hz, marks_s, r_peaks_s, unmarked, artefacts)


def our_pulses(record: Record, reduce_jitter: bool = True) -> Found:
    pulses = detect_pulses(Signal.from_array(record.wave, record.rate_hz), reduce_jitter=reduce_jitter)
    rr = correct(pulses, AnalysisSettings())
    return rr.beats.time_s, rr.is_nn


def score(results: list[tuple[Record, Found]]) -> Score:
    """Counts are pooled. The errors are medians over the records that give an RMSSD."""
    matched = listed = offered = wrong = 0
    errors = []
    for record, (time_s, is_nn) in results:
        marks_s = record.marks_s
        listed += _clear_of(marks_s, marks_s, record.unmarked).sum()
        if len(time_s) < 3:
            continue
        time_s = time_s - _delay(time_s, marks_s)
        nearest = _nearest(time_s, marks_s)
        offset_s = time_s - marks_s[nearest]
        hit = (np.abs(offset_s) <= TOLERANCE_S) & _clear_of(marks_s, marks_s, record.unmarked)[nearest]
        matched += len(set(nearest[hit]))
        listed += np.sum(hit | _clear_of(time_s, time_s, record.unmarked))
        is_nn = is_nn & _clear_of(time_s[:-1], time_s[1:], record.artefacts)
        offered += is_nn.sum()
        wrong += np.sum(is_nn & ((np.diff(nearest) != 1) | (np.abs(np.diff(offset_s)) > 0.05)))
        peaks_s = record.r_peaks_s
        of_ecg = rmssd(np.diff(peaks_s) * 1000, _clear_of(peaks_s[:-1], peaks_s[1:], record.artefacts))
        against_all = abs(rmssd(np.diff(time_s) * 1000, is_nn) - of_ecg)
        errors.append((against_all, *_on_the_same_beats(time_s, is_nn, peaks_s)))
    against_all, *paired = np.nanmedian(errors, axis=0)
    return Score(200 * matched / listed, against_all, offered, 100 * wrong / max(offered, 1), *paired)


def _on_the_same_beats(time_s: np.ndarray, is_nn: np.ndarray, peaks_s: np.ndarray) -> tuple[float, float]:
    """The errors of RMSSD and of its terms. Smoothing that is not true would lower only the first."""
    nearest = _nearest(time_s - _delay(time_s, peaks_s), peaks_s)
    paired = is_nn & (np.diff(nearest) == 1)
    ours, theirs = np.diff(time_s) * 1000, np.diff(peaks_s[nearest]) * 1000
    return abs(rmssd(ours, paired) - rmssd(theirs, paired)), rmssd(ours - theirs, paired)


def _clear_of(start_s: np.ndarray, end_s: np.ndarray, spans: np.ndarray) -> np.ndarray:
    return ~((start_s[:, None] <= spans[:, 1]) & (end_s[:, None] >= spans[:, 0])).any(axis=1)


def _nearest(time_s: np.ndarray, marks_s: np.ndarray) -> np.ndarray:
    return np.searchsorted((marks_s[1:] + marks_s[:-1]) / 2, time_s)


def _delay(time_s: np.ndarray, marks_s: np.ndarray) -> float:
    """The delay, which may exceed a beat, that brings most pulses close to a mark."""
    delays = np.arange(-0.4, 1.3, 0.005)
    moved = time_s - delays[:, None]
    closeness = np.exp(-(((moved - marks_s[_nearest(moved, marks_s)]) / 0.02) ** 2))
    return delays[closeness.sum(axis=1).argmax()]


def main(folders: list[str]) -> int:
    missed = False
    print(
        "| Set | Detector | F1, % | RMSSD error, ms | On the same beats, ms | Step error, ms "
        "| Intervals offered | Of them wrong, % | CPU, s |\n|---|---|---|---|---|---|---|---|---|"
    )
    for folder in folders or ["capnobase_test_only", "bidmc", "troika"]:
        records = [read_record(path) for path in sorted((SHARED_DATA / "ppg" / folder).glob("*.csv.gz"))]
        runs = {}
        for name, reduce_jitter in (("hrvstudy", True), ("hrvstudy, jitter kept", False)):
            began = time.process_time()
            runs[name] = (
                [our_pulses(record, reduce_jitter) for record in records],
                time.process_time() - began,
            )
        peers = call_peer("ppg_peers.py", [(record.wave.tolist(), record.rate_hz) for record in records])
        for name, (pulses, cpu_s) in peers.items():
            runs[name] = [(np.array(each), np.ones(max(len(each) - 1, 0), bool)) for each in pulses], cpu_s
        for name, (found, cpu_s) in runs.items():
            result = score(list(zip(records, found, strict=True)))
            print(
                f"| {folder} | {name} | {result.f1_pct:.2f} | {result.rmssd_error_ms:.1f} "
                f"| {result.same_beats_error_ms:.1f} | {result.step_error_ms:.1f} "
                f"| {result.nn_count} | {result.wrong_nn_pct:.1f} | {cpu_s:.2f} |"
            )
            if (folder, name) == ("capnobase_test_only", "hrvstudy"):
                missed = result.f1_pct < TARGET_F1_PCT or result.rmssd_error_ms > TARGET_RMSSD_MS
    if missed:
        print(f"Missed on CapnoBase: F1 of {TARGET_F1_PCT} % with an RMSSD within {TARGET_RMSSD_MS} ms.")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
