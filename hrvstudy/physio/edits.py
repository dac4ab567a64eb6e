"""A person's corrections. They go by time, not by beat number, so they hold under any settings."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from hrvstudy.physio.beats import NORMAL, Beats
from hrvstudy.physio.signal import BoolArray, FloatArray, Stretch
from hrvstudy.physio.unusable import merge_stretches

SAME_BEAT_S = 0.05
SAME_RESPONSE_S = 0.5
_LONGEST_VOUCHED_S = 10


@dataclass(frozen=True)
class Edits:
    """`placed` are beats, as time and label, that were added, moved or relabelled; each replaces any found
    there. `responses` are verdicts on skin-conductance responses, as peak time and whether it is accepted.
    """

    removed_s: tuple[float, ...] = ()
    placed: tuple[tuple[float, str], ...] = ()
    excluded: tuple[tuple[float, float], ...] = ()
    responses: tuple[tuple[float, bool], ...] = ()

    @classmethod
    def from_dict(cls, stored: Mapping[str, Sequence[Any]]) -> Self:
        lists = (tuple(map(tuple, stored.get(name, ()))) for name in ("placed", "excluded", "responses"))
        return cls(tuple(stored.get("removed_s", ())), *lists)

    def removing(self, time_s: float) -> Self:
        placed = tuple(each for each in self.placed if abs(each[0] - time_s) > SAME_BEAT_S)
        return replace(self, removed_s=tuple(sorted({*self.removed_s, time_s})), placed=placed)

    def placing(self, time_s: float, label: str) -> Self:
        kept = (each for each in self.placed if abs(each[0] - time_s) > SAME_BEAT_S)
        return replace(self, placed=tuple(sorted([*kept, (time_s, label)])))

    def excluding(self, start_s: float, end_s: float) -> Self:
        spans = [*self.excluded, (start_s, end_s)]
        merged = merge_stretches(Stretch(start, end, "excluded") for start, end in spans)
        return replace(self, excluded=tuple((each.start_s, each.end_s) for each in merged))

    def including(self, start_s: float, end_s: float) -> Self:
        left = _without([Stretch(*span) for span in self.excluded], [(start_s, end_s)])
        return replace(self, excluded=tuple((each.start_s, each.end_s) for each in left))

    def judging(self, peak_s: float, accepted: bool) -> Self:
        kept = (each for each in self.responses if abs(each[0] - peak_s) > SAME_RESPONSE_S)
        return replace(self, responses=tuple(sorted([*kept, (peak_s, accepted)])))

    def shifted(self, by_s: float) -> Self:
        return type(self)(
            tuple(time_s + by_s for time_s in self.removed_s),
            tuple((time_s + by_s, label) for time_s, label in self.placed),
            tuple((start_s + by_s, end_s + by_s) for start_s, end_s in self.excluded),
            tuple((peak_s + by_s, accepted) for peak_s, accepted in self.responses),
        )

    @property
    def changes_beats(self) -> bool:
        return bool(self.removed_s or self.placed or self.excluded)

    def rejects(self, peak_s: float) -> bool:
        return any(
            not accepted and abs(time_s - peak_s) <= SAME_RESPONSE_S for time_s, accepted in self.responses
        )


def apply_edits(beats: Beats, edits: Edits) -> tuple[Beats, BoolArray]:
    """The edited beats, and which of them a person placed."""
    placed_s = np.array([time_s for time_s, _ in edits.placed], dtype=np.float64)
    kept = ~_near(
        beats.time_s, np.sort(np.concatenate([placed_s, np.array(edits.removed_s, dtype=np.float64)]))
    )
    times = np.concatenate([beats.time_s[kept], placed_s])
    labels = np.concatenate([beats.label[kept], np.array([label for _, label in edits.placed], dtype="U1")])
    order = np.argsort(times, kind="stable")
    times, labels, is_placed = times[order], labels[order], order >= kept.sum()
    # Whoever places two neighbouring normal beats has found the signal between them readable.
    vouching = is_placed & (labels == NORMAL)
    vouched = vouching[:-1] & vouching[1:] & (np.diff(times) <= _LONGEST_VOUCHED_S)
    unusable = _without(
        beats.unusable, zip(times[:-1][vouched].tolist(), times[1:][vouched].tolist(), strict=True)
    )
    excluded = [Stretch(start, end, "excluded") for start, end in edits.excluded]
    return Beats(
        times, labels, merge_stretches([*_without(unusable, edits.excluded), *excluded]), beats.annotated
    ), is_placed


def _near(times: FloatArray, sorted_s: FloatArray) -> BoolArray:
    return np.searchsorted(sorted_s, times + SAME_BEAT_S, side="right") > np.searchsorted(
        sorted_s, times - SAME_BEAT_S
    )


def _without(stretches: Sequence[Stretch], spans: Iterable[tuple[float, float]]) -> list[Stretch]:
    left = list(stretches)
    for start_s, end_s in spans:
        pieces = (
            piece
            for each in left
            for piece in (
                Stretch(each.start_s, min(each.end_s, start_s), each.reason),
                Stretch(max(each.start_s, end_s), each.end_s, each.reason),
            )
        )
        left = [piece for piece in pieces if piece.duration_s > 0]
    return left
