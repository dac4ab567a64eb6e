"""How many five-minute stretches are flagged as not sinus: python -m benchmarks.rhythm_accuracy

A stretch counts as flagged when any part of it is. "Alone" analyses it cut out of its recording, and
takes every tenth of the healthy stretches.
"""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import SHARED_DATA
from benchmarks.rhythm_data import as_annotated, read_beats
from hrvstudy.physio.artefacts import correct
from hrvstudy.physio.beats import Beats
from hrvstudy.physio.rhythm import non_sinus_stretches
from hrvstudy.physio.settings import AnalysisSettings

STRETCH_S = 300
GROUPS = [
    "fibrillation",
    "over 20 % ectopic",
    "10-20 % ectopic",
    "healthy",
    "nsr2db",
    "nsrdb",
    "healthy, under 5 % ectopic",
]


def stretches(path: Path, time_s: np.ndarray, label: np.ndarray) -> Iterator[tuple[slice, list[str]]]:
    """The beats of each stretch, and the groups that it belongs to."""
    fibrillating = np.zeros(len(time_s), dtype=bool)
    if path.parent.name == "afdb":
        marks = pd.read_csv(path.with_name(path.name.replace("csv.gz", "rhythm.csv")))
        current = np.maximum(np.searchsorted(marks.time_s, time_s, side="right") - 1, 0)
        fibrillating = marks.rhythm.to_numpy()[current] == "AFIB"
    edges = np.searchsorted(time_s, np.arange(time_s[0], time_s[-1], STRETCH_S))
    healthy = path.parent.name.startswith("nsr")
    for span in map(slice, edges[:-1], edges[1:]):
        if span.stop - span.start >= 100:
            share = np.mean(label[span] != "N")
            member = [fibrillating[span].all(), share > 0.2, 0.1 < share <= 0.2, healthy]
            member += [path.parent.name == "nsr2db", path.parent.name == "nsrdb", healthy and share < 0.05]
            yield span, [group for group, belongs in zip(GROUPS, member, strict=True) if belongs]


def flagged_shares(
    paths: list[Path], labelled: bool, alone: bool, every: int = 1
) -> dict[str, tuple[float, int]]:
    """For each group, the percentage of its stretches that are flagged and their number."""

    def find(time_s: np.ndarray, label: np.ndarray) -> tuple:
        beats = as_annotated(time_s, label) if labelled else Beats.from_times(time_s)
        return non_sinus_stretches(correct(beats, AnalysisSettings()))

    outcomes = defaultdict(list)
    for path in paths:
        time_s, label = read_beats(path)
        in_whole = () if alone else find(time_s, label)
        for span, groups in list(stretches(path, time_s, label))[
            :: every if path.parent.name.startswith("nsr") else 1
        ]:
            found = find(time_s[span], label[span]) if alone and groups else in_whole
            first, last = time_s[span.start], time_s[span.stop - 1]
            for group in groups:
                outcomes[group].append(any(each.start_s < last and each.end_s > first for each in found))
    return {group: (100 * np.mean(flags), len(flags)) for group, flags in outcomes.items()}


def main() -> None:
    paths = sorted((SHARED_DATA / "rr").glob("*/*.csv.gz"))
    columns = [
        flagged_shares(paths, labelled, alone, 10 if alone else 1)
        for labelled in (False, True)
        for alone in (False, True)
    ]
    print("| Stretches | n | In the recording | Alone | Labelled, in the recording | Labelled, alone |")
    print("|---|---|---|---|---|---|")
    for group in GROUPS:
        shares = " | ".join(f"{column[group][0]:.2f} %" for column in columns)
        print(f"| {group} | {columns[0][group][1]} | {shares} |")


if __name__ == "__main__":
    main()
