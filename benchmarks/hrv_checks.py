"""Our indices beside figures from elsewhere. The tests assert these; hrv_validation prints them."""

import csv
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.hrv_series import analysed, lifelike, modulated
from hrvstudy.formats import read_recording
from hrvstudy.physio.beats import Beats
from hrvstudy.physio.settings import preset
from hrvstudy.physio.signal import Stretch
from hrvstudy.pipeline import analyse


@dataclass(frozen=True)
class Check:
    """`allowed` is the largest difference that passes, in the unit of the values."""

    case: str
    index: str
    expected: float
    measured: float | None
    allowed: float

    @property
    def passed(self) -> bool:
        return self.measured is not None and abs(self.measured - self.expected) <= self.allowed


def worked_examples() -> Iterator[Check]:
    examples = [
        ("750 867 828 805 625", "mean_nn_ms", 775, 1e-9),
        ("750 867 828 805 625", "sdnn_ms", 84.0, 0.05),
        ("824 886 847 793 835 780 844 896 867 803 915 900", "pnn50_pct", 700 / 11, 1e-9),
        ("831 862 832 794 821 837 862 889 880 818 821 845", "ar_index", 1 / 8, 1e-9),
    ]
    for text, name, expected, allowed in examples:
        indices = analysed([float(each) for each in text.split()], artefacts="off").indices
        yield Check(text, name, expected, indices[name], allowed)


def sines() -> Iterator[Check]:
    """A sine of amplitude A has the power A²/2."""
    for mean_ms in (600, 800, 1000):
        for hz, band in [(0.02, "vlf"), (0.06, "lf"), (0.1, "lf"), (0.2, "hf"), (0.25, "hf"), (0.35, "hf")]:
            indices = analysed(modulated((hz, 40), mean_ms=mean_ms)).indices
            # Burg's method is given the fluctuations, from which most VLF has been taken.
            for name in [f"{band}_ms2"] + [f"burg_{band}_ms2"] * (band != "vlf"):
                yield Check(f"40 ms at {hz} Hz around {mean_ms} ms", name, 800, indices[name], 16)
    indices = analysed(modulated((0.1, 40), (0.25, 20))).indices
    for name, expected in {"lf_ms2": 800, "hf_ms2": 200, "burg_lf_ms2": 800, "burg_hf_ms2": 200}.items():
        yield Check("40 ms at 0.1 Hz and 20 ms at 0.25 Hz", name, expected, indices[name], 0.02 * expected)


def pta_and_ws() -> Iterator[Check]:
    """A sine inside the band gives a PTA of 89.06 in theory, and one outside it 9.375."""
    cases = [
        ([0.25], "pta_mean", 89.06, 0.05),
        *(([hz], "pta_mean", 88, 1) for hz in (0.2, 0.3, 0.4)),
        ([0.06], "pta_mean", 9.4, 0.05),
        ([0.25, 0.07], "pta_mean", 65, 1),
        *(([hz], "ws_pct", share, 0.5) for hz, share in {0.06: 100, 0.1: 99, 0.2: 1, 0.25: 0}.items()),
    ]
    for frequencies, name, expected, allowed in cases:
        indices = analysed(modulated(*((hz, 30) for hz in frequencies))).indices
        yield Check(" and ".join(f"{hz} Hz" for hz in frequencies), name, expected, indices[name], allowed)


def kubios(data: Path) -> Iterator[Check]:
    settings = preset("kubios").changed({"detrend_lambda": 256, "artefacts": "off"})
    indices = analyse(read_recording(data / "kubios" / "exercise_rr.txt"), settings).indices
    for name, expected in json.loads((data / "kubios" / "exercise_expected.json").read_text()).items():
        share = 0.01 if name in ("lf_ms2", "hf_ms2", "lf_hf", "sampen", "apen") else 0.005
        share = 0.03 if name.startswith("burg") else share
        yield Check("Kubios HRV Standard 3.3.0", name, expected, indices[name], share * expected)


AGE_INDICES = ("mean_nn_ms", "sdnn_ms", "sdann_ms", "sdnn_index_ms", "rmssd_ms", "pnn50_pct")
BY_AGE = {
    (20, 39): [(790, 85), (142, 37), (124, 38), (68, 18), (47.1, 19.6), (13.6, 9.9)],
    (40, 59): [(765, 89), (128, 33), (116, 30), (56, 17), (33.6, 15.7), (9.9, 9.2)],
    (60, 120): [(793, 76), (139, 32), (130, 34), (48, 12), (28.6, 13.0), (5.4, 5.7)],
}
"""Mean and SD over the healthy subjects of nsr2db and nsrdb, computed apart from this project."""
AS_THE_REFERENCE = {"rr_min_ms": 300, "rr_max_ms": 2000, "sd_divisor": "n-1", "non_sinus": "include"}


def day_long(data: Path, ages: tuple[int, int], changes: Mapping[str, object]) -> Iterator[Check]:
    """A check passes when our figure rounds to the printed one."""
    settings = preset("default").changed({**changes, "trend_step_s": 3600})
    with (data / "rr" / "subjects.csv").open() as table:
        healthy = [row for row in csv.DictReader(table) if row["db"].startswith("nsr")]
    chosen = [row for row in healthy if ages[0] <= float(row["age"]) < ages[1] + 1]
    paths = [data / "rr" / row["db"] / f"{row['record']}.csv.gz" for row in chosen]
    results = [analyse(read_recording(path), settings).indices for path in paths]
    case = f"{ages[0]} to {ages[1]} years" if ages[1] < 120 else f"{ages[0]} years and over"
    for name, (mean, spread) in zip(AGE_INDICES, BY_AGE[ages], strict=True):
        values = np.array([indices[name] for indices in results], dtype=float)
        allowed = 0.5 if isinstance(mean, int) else 0.05
        yield Check(f"{case}, n = {len(values)}", f"{name}, mean", mean, values.mean(), allowed)
        yield Check(f"{case}, n = {len(values)}", f"{name}, SD", spread, values.std(ddof=1), allowed)


def properties() -> Iterator[Check]:
    small, large = (analysed(modulated((0.25, size), (0.09, size))).indices for size in (5, 50))
    for name in ("pta_mean", "ws_pct"):
        yield Check("Modulation of 50 ms against 5 ms", name, small[name] or 0, large[name], 0.5)
    beats = Beats.from_intervals(lifelike(2400))
    whole = analysed(beats).series
    total = whole["balance.ws"] + whole["balance.wp"]
    yield Check("Largest departure from 100", "WS + WP", 0, np.abs(total - 100).max(), 1e-9)
    kept = (beats.time_s < 1000) | (beats.time_s > 1047)
    broken = analysed(Beats.from_times(beats.time_s[kept], (Stretch(1000, 1047, "noise"),))).series
    for name in ("pta.pta", "pta.ptam", "balance.ws", "trend.rmssd_ms", "trend.lf_ms2", "trend.burg_hf_ms2"):
        before, after = (
            series[name][np.abs(series[name.split(".")[0] + ".time_s"] - 1020) > 540]
            for series in (whole, broken)
        )
        yield Check("Largest change 9 minutes from a gap", name, 0, np.nanmax(np.abs(after - before)), 1e-6)
