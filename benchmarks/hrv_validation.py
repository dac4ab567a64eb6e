"""Prints the HRV validation tables: `python -m benchmarks.hrv_validation`. Fails if a check does."""

import argparse
from collections.abc import Iterable

import numpy as np

from benchmarks import hrv_checks as checks
from benchmarks.harness import SHARED_DATA
from benchmarks.hrv_neurokit import differences_pct, neurokit, real_series
from benchmarks.hrv_series import lifelike


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="leave out NeuroKit2 and the 24-hour records")
    quick = parser.parse_args().quick
    failures = _table("Worked examples", checks.worked_examples())
    failures += _table("Power of sines", checks.sines())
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
