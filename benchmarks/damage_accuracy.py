"""Real recordings, damaged in known ways: python -m benchmarks.damage_accuracy [SEED]

Each is compared with the analysis of the intact recording, less the intervals that the damage touches.
It fails if over 1 % of the cases lose beats elsewhere or change RMSSD by over 5 %, or if any interval
spans a hole.
"""

import sys
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import butter, sosfilt

from benchmarks import ecg_records
from benchmarks.capture_agreement import one_channel
from benchmarks.harness import SHARED_DATA
from hrvstudy.physio.intervals import Flag
from hrvstudy.physio.settings import AnalysisSettings
from hrvstudy.pipeline import Analysis, analyse, measure

MOST_RMSSD_ERROR_PCT, MOST_BEATS_CHANGED_PCT, MOST_FAILED_PCT = 5, 1, 1
_LENGTH_S = 420  # more than one epoch of the ECG detector
_HOLES_S = (0.6, 3, 20, 40)
_SLACK_S = 0.25  # a beat this near a hole's edge may be real
_SINUS_BIDMC = ("01", "02", "05", "09", "11", "19", "22", "36", "50")


@dataclass(frozen=True)
class Source:
    name: str
    kind: str
    samples: np.ndarray
    rate_hz: int

    def analysed(self, samples: np.ndarray) -> Analysis:
        return analyse(one_channel(self.kind, samples, self.rate_hz), AnalysisSettings(), series_only=True)


@dataclass(frozen=True)
class Outcome:
    damage: str
    hole_s: tuple[float, float]
    rmssd_error_pct: float
    beats_changed_pct: float
    spanning: int

    @property
    def is_sound(self) -> bool:
        near = abs(self.rmssd_error_pct) <= MOST_RMSSD_ERROR_PCT
        return near and abs(self.beats_changed_pct) <= MOST_BEATS_CHANGED_PCT and not self.spanning


def bidmc(number: str, kind: str) -> Source:
    table = pd.read_csv(SHARED_DATA / f"ppg/bidmc/bidmc_{number}.csv.gz", nrows=125 * _LENGTH_S)
    return Source(f"bidmc {number}", kind, table[kind].to_numpy(), 125)


def _sets() -> dict[str, list[Source]]:
    def first_leads(records: list[ecg_records.Record]) -> list[Source]:
        return [Source(r.name, "ecg", r.leads[0][-_LENGTH_S * r.rate_hz :], r.rate_hz) for r in records]

    mitdb = list(filter(ecg_records.is_mostly_normal, ecg_records.database("mitdb")))
    return {
        "mitdb ECG": first_leads(mitdb),
        "mitdb ECG at 128 Hz": first_leads(list(map(ecg_records.as_holter, mitdb))),
        "bidmc ECG": [bidmc(number, "ecg") for number in _SINUS_BIDMC],
        "bidmc PPG": [bidmc(number, "ppg") for number in _SINUS_BIDMC],
    }


def outcomes(source: Source, seed: int = 0) -> Iterator[Outcome]:
    random, intact = np.random.default_rng(seed), source.analysed(source.samples)
    time_s = np.arange(len(source.samples)) / source.rate_hz
    for damage, spoiled in _fillings(source, time_s, random).items():
        for length_s in _HOLES_S:
            start_s = random.choice([0, random.uniform(10, _LENGTH_S - length_s)], p=[0.2, 0.8])
            samples = np.where((time_s >= start_s) & (time_s < start_s + length_s), spoiled, source.samples)
            yield _compared(damage, (start_s, start_s + length_s), intact, source.analysed(samples))
    for damage, samples in _alterations(source, time_s, intact.series["beats.time_s"]).items():
        yield _compared(damage, (-9.0, -9.0), intact, source.analysed(samples))


def _height(source: Source) -> float:
    return np.ptp(np.percentile(source.samples, [0.5, 99.5]))


def _fillings(source: Source, time_s: np.ndarray, random: np.random.Generator) -> dict[str, np.ndarray]:
    samples, height = source.samples, _height(source)
    movement = butter(2, (0.5, 12), "bandpass", fs=source.rate_hz, output="sos")
    swung = samples + 30 * height * np.sin(2.1 * time_s)
    return {
        "empty cells": samples * np.nan,
        "zeros": samples * 0,
        "clipping": np.clip(swung, samples.min() - height, samples.max() + height),
        "loud noise": samples + random.normal(0, 3 * height, len(samples)),
        "movement": samples + sosfilt(movement, random.normal(0, 9 * height, len(samples))),
    }


def _alterations(source: Source, time_s: np.ndarray, beats_s: np.ndarray) -> dict[str, np.ndarray]:
    samples, height = source.samples - np.median(source.samples), _height(source)
    altered = {
        "inverted": -samples,
        "another unit": 1e6 * samples + 3e4,
        "a seventh of the gain": np.where(time_s > 150.4, samples / 7, samples),
        "mains hum": samples + 0.5 * height * np.sin(2 * np.pi * 50.1 * time_s),
    }
    if source.kind == "ecg":
        since_s = time_s - beats_s[np.maximum(np.searchsorted(beats_s, time_s) - 1, 0)]
        altered["tall T waves"] = samples + 1.5 * height * np.exp(-(((since_s - 0.24) / 0.04) ** 2) / 2)
        for damage, every in (("pacing spikes", 1), ("pacing on demand", 3)):
            altered[damage] = samples.copy()
            altered[damage][((beats_s[1::every] - 0.16) * source.rate_hz).astype(int)] += 4 * height
    return altered


def _compared(damage: str, hole_s: tuple[float, float], intact: Analysis, damaged: Analysis) -> Outcome:
    start_s, end_s = hole_s

    def normal_across(analysis: Analysis, slack_s: float) -> np.ndarray:
        beats_s = analysis.series["beats.time_s"]
        across = (beats_s[1:] > start_s + slack_s) & (beats_s[:-1] < end_s - slack_s)
        return across & (analysis.series["rr.flag"] == Flag.NORMAL)

    def beats_elsewhere(analysis: Analysis) -> int:
        beats_s = analysis.series["beats.time_s"]
        return np.sum((beats_s < start_s - 1) | (beats_s > end_s + 1))

    untouched = (intact.series["rr.flag"] == Flag.NORMAL) & ~normal_across(intact, 0)
    true_ms = ecg_records.rmssd_ms(intact.series["rr.ms"], untouched)
    found_ms = measure(damaged, 0, damaged.duration_s).indices["rmssd_ms"] or np.nan
    changed = beats_elsewhere(damaged) / beats_elsewhere(intact) - 1
    spanning = int(normal_across(damaged, _SLACK_S).sum())
    return Outcome(damage, hole_s, 100 * (found_ms / true_ms - 1), 100 * changed, spanning)


def main(seed: int) -> int:
    print("| Recordings | Cases | Sound | Largest change of RMSSD, % | Intervals across a hole |")
    print("|---|---|---|---|---|")
    everything, notes = [], []
    for title, sources in _sets().items():
        named = [
            (source.name, each)
            for place, source in enumerate(sources)
            for each in outcomes(source, 100 * seed + place)
        ]
        found = [each for _, each in named]
        print(
            f"| {title} ({len(sources)}) | {len(found)} | {sum(each.is_sound for each in found)} "
            f"| {np.max([abs(each.rmssd_error_pct) for each in found]):.1f} "
            f"| {sum(each.spanning for each in found)} |",
            flush=True,
        )
        everything += found
        notes += [f"{title}, {name}: {each}" for name, each in named if not each.is_sound]
    print("", *notes, sep="\n")
    return int(100 * len(notes) > MOST_FAILED_PCT * len(everything) or any(o.spanning for o in everything))


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 0))
