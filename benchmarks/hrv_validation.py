"""Prints the HRV validation tables: `python -m benchmarks.hrv_validation`. Fails if a check does."""

import argparse
import itertools
from collections.abc import Iterable

import numpy as np

from benchmarks import hrv_checks as checks
from benchmarks.harness import SHARED_DATA
from benchmarks.hrv_neurokit import differences_pct, neurokit, real_series
from benchmarks.hrv_series import analysed, lifelike, modulated


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="leave out NeuroKit2 and the 24-hour records")
    quick = parser.parse_args().quick
    failures = _table("Worked examples", checks.worked_examples())
    failures += _table("Power of sines", checks.sines())
    _two_sines_table()
    failures += _table("PTA and WS", checks.pta_and_ws())
    failures += _table("Properties", checks.properties())
    failures += _table("Kubios", checks.kubios(SHARED_DATA))
    if not quick:
        failures += _table("24 hours, by the reference's method", _by_age(checks.AS_THE_REFERENCE))
        _table("24 hours, default settings (another method: not judged)", _by_age({}), judged=False)
        _neurokit_table()
    print(f"\n{failures} checks failed.")
    return 1 if failures else 0


def _by_age(changes: dict[str, object]) -> Iterable[checks.Check]:
    return (check for ages in checks.BY_AGE for check in checks.day_long(SHARED_DATA, ages, changes))


def _table(heading: str, rows: Iterable[checks.Check], judged: bool = True) -> int:
    print(f"\n### {heading}\n\n| Case | Index | Expected | Ours | Difference | Allowed | |\n{'|---' * 7}|")
    failures = 0
    for row in rows:
        ours = np.nan if row.measured is None else row.measured
        difference = f"{100 * (ours / row.expected - 1):+.2f} %" if row.expected else ""
        verdict = f"± {row.allowed:.2g} | {'pass' if row.passed else 'FAIL'}" if judged else " | "
        print(f"| {row.case} | {row.index} | {row.expected:.6g} | {ours:.6g} | {difference} | {verdict} |")
        failures += not row.passed
    return failures


def _two_sines_table() -> None:
    """Burg's method moves some power from one peak to another; this shows how much."""
    errors = []
    for frequencies, sizes, mean_ms, duration_s in itertools.product(
        [(0.1, 0.25), (0.07, 0.3), (0.09, 0.2)], [(40, 20), (20, 40), (30, 30)], [700, 800, 1000], [300, 330]
    ):
        intervals = modulated(*zip(frequencies, sizes, strict=True), mean_ms=mean_ms, duration_s=duration_s)
        indices = analysed(intervals).indices
        powers = [[indices[f"{method}{band}_ms2"] for band in ("lf", "hf")] for method in ("", "burg_")]
        errors.append(100 * (np.array(powers) / (np.square(sizes) / 2) - 1))
    print(f"\n### Error in LF and HF of {len(errors)} pairs of sines, in per cent (not judged)\n")
    print(f"| Method | Lowest | Highest | Beyond 2 % |\n{'|---' * 4}|")
    for method, error in zip(("Welch", "Burg"), np.swapaxes(errors, 0, 1), strict=True):
        beyond = f"{np.sum(abs(error) > 2)} of {error.size}"
        print(f"| {method} | {error.min():+.2f} | {error.max():+.2f} | {beyond} |")


def _neurokit_table() -> None:
    series = [lifelike(1200), *real_series(SHARED_DATA)]
    version, theirs = neurokit(series)
    made_up, real = differences_pct(series[:1], theirs[:1]), differences_pct(series[1:], theirs[1:])
    print(f"\n### Difference from NeuroKit2 {version}, in per cent, on 20-minute series\n")
    print(f"| Index | Made-up series | Median of {len(series) - 1} real | Lowest | Highest |\n{'|---' * 5}|")
    for name, values in real.items():
        figures = (*made_up[name], np.median(values), values.min(), values.max())
        print(f"| {name} | {' | '.join(f'{figure:+.3f}' for figure in figures)} |")


if __name__ == "__main__":
    raise SystemExit(main())
