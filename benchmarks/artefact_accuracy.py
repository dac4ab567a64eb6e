"""Artefact detection against the experts' labels: python -m benchmarks.artefact_accuracy

The first table hides the labels and goes by timing alone. An ectopic beat is found when the interval before
or after it is flagged. The second table starts from the ECG, so beat shapes count too.
"""

import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.harness import SHARED_DATA
from benchmarks.rhythm_data import ECTOPIC_LABELS, SINUS_LABELS, expert_nn, read_beats, rmssd
from benchmarks.rhythm_peer_call import call_peer
from hrvstudy.formats import read_recording
from hrvstudy.physio.artefacts import correct
from hrvstudy.physio.beats import Beats
from hrvstudy.physio.ecg import detect_beats
from hrvstudy.physio.settings import AnalysisSettings

SETS = {"mitdb": "ecg/mitdb/*.beats.csv"} | {db: f"rr/{db}/*.csv.gz" for db in ("nsr2db", "nsrdb", "chf2db")}


@dataclass(frozen=True)
class Score:
    sensitivity_pct: float
    isolated_pct: float  # sensitivity for ectopic beats with two sinus beats on each side
    specificity_pct: float
    rmssd_error_pct: float


def our_normal(time_s: np.ndarray) -> np.ndarray:
    return correct(Beats.from_times(time_s), AnalysisSettings()).is_nn


def timing_score(records: list[tuple[np.ndarray, np.ndarray]], normals: list[np.ndarray]) -> Score:
    found, isolated, kept, errors = [], [], [], []
    for (time_s, label), normal in zip(records, normals, strict=True):
        ectopic = 2 + np.flatnonzero(np.isin(label[2:-2], ECTOPIC_LABELS))
        found.append(~(normal[ectopic - 1] & normal[ectopic]))
        isolated.append(np.isin(label[ectopic[:, None] + [-2, -1, 1, 2]], SINUS_LABELS).all(axis=1))
        truth, rr_ms = expert_nn(time_s, label), np.diff(time_s) * 1000
        kept.append(normal[truth])
        errors.append(abs(rmssd(rr_ms, normal) / rmssd(rr_ms, truth) - 1))
    hits = np.concatenate(found)
    shares = (
        hits.mean(),
        hits[np.concatenate(isolated)].mean(),
        np.concatenate(kept).mean(),
        np.nanmedian(errors),
    )
    return Score(*(100 * share for share in shares))


def errors_from_ecg(folder: Path) -> dict[str, float]:
    """The percentage error of RMSSD in each record that has over 95 % N beats."""
    errors = {}
    for path in sorted(folder.glob("*.beats.csv")):
        time_s, label = read_beats(path)
        if np.mean(label == "N") > 0.95:
            name = path.name.split(".")[0]
            recording = read_recording(folder / f"{name}.hea")
            beats = detect_beats([recording.channels[place].signal for place in recording.cardiac])
            rr = correct(beats, AnalysisSettings())
            expected = rmssd(np.diff(time_s) * 1000, expert_nn(time_s, label))
            errors[name] = 100 * (rmssd(rr.rr_ms, rr.is_nn) / expected - 1)
    return errors


def main() -> None:
    print(
        "| Set | Method | Ectopics found, % | Isolated ones, % | Specificity, % | RMSSD error, % | CPU, s |"
    )
    print("|---|---|---|---|---|---|---|")
    for name, pattern in SETS.items():
        records = [read_beats(path) for path in sorted(SHARED_DATA.glob(pattern))]
        records = [(time_s, label) for time_s, label in records if "/" not in label]  # paced
        began = time.process_time()
        runs = {"hrvstudy": ([our_normal(time_s) for time_s, _ in records], time.process_time() - began)}
        closing_beats, cpu_s = call_peer("artefact_peer.py", [time_s.tolist() for time_s, _ in records])
        pairs = zip(records, closing_beats, strict=True)
        runs["NeuroKit2"] = (
            [~np.isin(np.arange(1, len(time_s)), beats) for (time_s, _), beats in pairs],
            cpu_s,
        )
        for method, (normals, cpu_s) in runs.items():
            result = timing_score(records, normals)
            print(
                f"| {name} | {method} | {result.sensitivity_pct:.1f} | {result.isolated_pct:.1f} "
                f"| {result.specificity_pct:.2f} | {result.rmssd_error_pct:.1f} | {cpu_s:.1f} |"
            )
    errors = errors_from_ecg(SHARED_DATA / "ecg/mitdb")
    print(f"\n| Record | {' | '.join(errors)} | Median size |\n|{'---|' * (len(errors) + 2)}")
    cells = " | ".join(f"{error:+.1f}" for error in errors.values())
    print(f"| RMSSD error, % | {cells} | {np.median(np.abs(list(errors.values()))):.1f} |")


if __name__ == "__main__":
    main()
