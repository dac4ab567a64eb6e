import pytest

from benchmarks import hrv_checks as checks
from benchmarks.hrv_neurokit import differences_pct
from benchmarks.hrv_series import lifelike

# What NeuroKit2 0.3.0 gave for lifelike(1200), by benchmarks.hrv_neurokit.neurokit.
NEUROKIT = {
    "mean_nn_ms": 852.2826761,
    "sdnn_ms": 40.49602241,
    "rmssd_ms": 34.12828581,
    "pnn50_pct": 12.65912306,
    "sdann_ms": 2.696448596,
    "sdnn_index_ms": 40.48612508,
    "dx_ms": 220.71,
    "tri_index": 11.312,
    "sd1_ms": 24.14088614,
    "sd2_ms": 51.92179507,
    "dfa_alpha1": 0.9763831898,
    "dfa_alpha2": 0.8830343491,
    "sampen": 1.753669430,
    "apen": 1.574983387,
    "lf_ms2": 527.1324129,
    "hf_ms2": 627.5913062,
    "lf_hf": 0.8399294376,
}


def assert_all_pass(rows, count):
    rows = list(rows)
    assert [row for row in rows if not row.passed] == []
    assert len(rows) == count


@pytest.mark.parametrize(
    ("rows", "count"),
    [(checks.worked_examples, 4), (checks.sines, 37), (checks.pta_and_ws, 10), (checks.properties, 9)],
)
def test_theory(rows, count):
    assert_all_pass(rows(), count)


def test_kubios(shared_data):
    assert_all_pass(checks.kubios(shared_data), 16)


def test_24_hour_figures_of_the_middle_aged(shared_data):
    assert_all_pass(checks.day_long(shared_data, (40, 59), checks.AS_THE_REFERENCE), 12)


def test_neurokit():
    intervals = lifelike(1200)
    found = {name: each[0] for name, each in differences_pct([intervals], [NEUROKIT]).items()}
    # NeuroKit2 divides pNN50 by the intervals, not by their differences, and resamples quadratically.
    assert found.pop("pnn50_pct") == pytest.approx(100 / (len(intervals) - 1), abs=1e-5)
    assert [found.pop(name) for name in ("lf_ms2", "hf_ms2", "lf_hf")] == pytest.approx([0] * 3, abs=2)
    assert found == pytest.approx(dict.fromkeys(found, 0), abs=1e-5)
