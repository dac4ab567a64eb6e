"""Beats against the experts' marks, beside the peers: python -m benchmarks.ecg_accuracy

Whole records are scored, doubtful beats and unusable stretches included. The peers take one lead, so we
run on that lead alone as well as on all. It fails if a target is missed.
"""

from collections.abc import Sequence

import numpy as np

from benchmarks import ecg_records as data
from benchmarks.rhythm_peer_call import call_peer
from hrvstudy.physio.beats import Beats

_OURS = ("hrvstudy", "hrvstudy, one lead")
_LEAST_F1_PCT = {"mitdb": 99.5, "nstdb": 94, "cinc2014": 86}
_MOST_JITTER_MS = 1.15
_MOST_RMSSD_ERROR_PCT = 5

Times = dict[str, list[np.ndarray]]


def run(records: Sequence[data.Record]) -> tuple[dict[str, list[Beats]], Times]:
    """Our beats, and everyone's beat times."""
    ours = {
        name: [record.detect(count) for record in records]
        for name, count in zip(_OURS, (None, 1), strict=True)
    }
    peers = call_peer("ecg_peers.py", [(record.leads[0].tobytes(), record.rate_hz) for record in records])
    times = {name: [beats.time_s for beats in found] for name, found in ours.items()}
    return ours, times | {name: [np.array(each) for each in found] for name, found in peers.items()}


def print_row(title: str, values: Sequence[float] | Sequence[str]) -> None:
    cells = [value if isinstance(value, str) else f"{value:.2f}" for value in values]
    print("|", " | ".join([title, *cells]), "|", flush=True)


def rmssd_errors_pct(
    records: Sequence[data.Record], ours: dict[str, list[Beats]], times: Times
) -> np.ndarray:
    """A row for each detector, a column for each record with over 95 % normal beats."""

    def found_ms(name: str, index: int) -> float:
        if name in ours:
            return data.our_rmssd_ms(ours[name][index])
        intervals = 1000 * np.diff(times[name][index])
        return data.rmssd_ms(intervals, np.ones(len(intervals), dtype=bool))

    chosen = [(index, record) for index, record in enumerate(records) if data.is_mostly_normal(record)]
    return np.array(
        [[data.rmssd_error_pct(record, found_ms(name, index)) for index, record in chosen] for name in times]
    )


def main() -> int:
    excerpts = [data.excerpt(record) for record in data.database("mitdb")]
    sets = {name: data.database(name) for name in ("mitdb", "nstdb", "cinc2014", "capnobase")} | {
        "mitdb at 128 Hz": tuple(map(data.as_holter, excerpts)),
        "mitdb, second lead": tuple(map(data.second_lead, excerpts)),
        "mitdb with muscle noise": tuple(map(data.with_muscle_noise, excerpts)),
    }
    met, notes = True, []
    for title, records in sets.items():
        ours, times = run(records)
        if title == "mitdb":
            print_row("", list(times))
        scores = [data.f1_pct(records, found) for found in times.values()]
        print_row(f"{title}: F1, %", scores)
        met &= scores[0] >= _LEAST_F1_PCT.get(title, 0)
        if title.startswith("mitdb"):
            jitters = [data.jitter_ms(records, found) for found in times.values()]
            errors = rmssd_errors_pct(records, ours, times)
            print_row(f"{title}: jitter, ms", jitters)
            print_row(f"{title}: median RMSSD error, %", np.median(errors, axis=1).tolist())
            print_row(f"{title}: worst RMSSD error, %", errors.max(axis=1).tolist())
        if title == "mitdb":
            met &= jitters[0] <= _MOST_JITTER_MS and np.median(errors[0]) <= _MOST_RMSSD_ERROR_PCT
            for marked in ("NLR", "V"):
                shares = data.label_shares_pct(records, ours[_OURS[0]], marked)
                notes.append(
                    f"{title}, marked {marked}: " + ", ".join(f"{k} {v:.1f} %" for k, v in shares.items())
                )
        notes += _losses(title, records, ours, times)
    print("", *notes, "The targets are met." if met else "A target is missed.", sep="\n")
    return 0 if met else 1


def _losses(
    title: str, records: Sequence[data.Record], ours: dict[str, list[Beats]], times: Times
) -> list[str]:
    """The share marked unusable, and the records on which a peer is ahead by over half a point."""
    total_s = sum(len(record.leads[0]) / record.rate_hz for record in records)
    lost_s = [sum(each.duration_s for beats in found for each in beats.unusable) for found in ours.values()]
    notes = [
        f"{title}: {100 * lost_s[0] / total_s:.1f} % unusable, {100 * lost_s[1] / total_s:.1f} % in one lead"
    ]
    for index, record in enumerate(records):
        scores = {name: data.f1_pct([record], [found[index]]) for name, found in times.items()}
        best = max(scores.keys() - _OURS, key=lambda name: (scores[name], name))
        if scores[best] > scores[_OURS[0]] + 0.5:
            notes.append(f"{title} {record.name}: F1 {scores[_OURS[0]]:.1f} %, {best} {scores[best]:.1f} %")
    return notes


if __name__ == "__main__":
    raise SystemExit(main())
