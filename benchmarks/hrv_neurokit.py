"""Our indices beside NeuroKit2's, on the same NN series."""

import json
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness import PEER_PYTHON
from benchmarks.hrv_series import analysed
from hrvstudy.formats import read_recording
from hrvstudy.physio.signal import FloatArray

_AS_NEUROKIT: dict[str, Any] = {
    "artefacts": "off",
    "sd_divisor": "n-1",
    "spline_loss": "ignore",
    "segment_above_s": 3600,
    "welch_overlap": "half",
}

_PEER = """
import json, sys, warnings
import neurokit2 as nk, numpy as np
from neurokit2.hrv.hrv_nonlinear import _hrv_nonlinear_poincare  # all of hrv_nonlinear takes minutes
warnings.simplefilter("ignore")
results = []
for ms in map(np.array, json.load(sys.stdin)):
    given = {"RRI": ms, "RRI_Time": np.cumsum(ms) / 1000}
    tables = nk.hrv_time(given), nk.hrv_frequency(given, normalize=False)
    found = {name[4:]: float(table[name][0]) for table in tables for name in table}
    found.update(_hrv_nonlinear_poincare(ms, out={}))
    tolerance = 0.2 * ms.std(ddof=1)
    results.append({
        "mean_nn_ms": found["MeanNN"], "sdnn_ms": found["SDNN"], "rmssd_ms": found["RMSSD"],
        "pnn50_pct": found["pNN50"], "sdann_ms": found["SDANN5"], "sdnn_index_ms": found["SDNNI5"],
        "dx_ms": found["MaxNN"] - found["MinNN"], "tri_index": found["HTI"], "tinn_ms": found["TINN"],
        "sd1_ms": found["SD1"], "sd2_ms": found["SD2"],
        "dfa_alpha1": nk.fractal_dfa(ms, scale=np.arange(4, 13), overlap=False)[0],
        "dfa_alpha2": nk.fractal_dfa(ms, scale=np.arange(13, 65), overlap=False)[0],
        "sampen": nk.entropy_sample(ms, dimension=2, tolerance=tolerance)[0],
        "apen": nk.entropy_approximate(ms, dimension=2, tolerance=tolerance)[0],
        "lf_ms2": found["LF"], "hf_ms2": found["HF"], "lf_hf": found["LFHF"],
    })
json.dump({"version": nk.__version__, "results": results}, sys.stdout)
"""


def neurokit(series: Sequence[FloatArray]) -> tuple[str, list[dict[str, float]]]:
    """NeuroKit2's version, and its indices of each series under our names."""
    given = json.dumps([ms.tolist() for ms in series])
    answer = json.loads(subprocess.check_output([PEER_PYTHON, "-c", _PEER], input=given, text=True))
    return answer["version"], answer["results"]


def real_series(data: Path, duration_s: float = 1200) -> list[FloatArray]:
    """From each nsrdb record, the first stretch after two hours that holds normal beats only."""
    found = []
    for path in sorted((data / "rr" / "nsrdb").glob("*.csv.gz")):
        beats = read_recording(path).channels[0].beats
        assert beats is not None
        ms = beats.intervals_ms()
        clean = (beats.label[1:] == "N") & (beats.label[:-1] == "N") & (ms > 300) & (ms < 2000)
        for start_s in np.arange(7200, beats.time_s[-1] - duration_s, 300):
            part = slice(*beats.time_s.searchsorted([start_s, start_s + duration_s]))
            if clean[part].all() and ms[part].sum() / 1000 > duration_s - 5:
                found.append(np.rint(ms[part] * 0.128) / 0.128)  # as sampled, before rounding to 1 ms
                break
    return found


def differences_pct(series: Sequence[FloatArray], theirs: list[dict[str, float]]) -> dict[str, FloatArray]:
    """For each index, by how much ours exceeds theirs in each series where theirs is not 0."""
    # NeuroKit2's Welch window is half of the series.
    ours: list[Any] = [
        analysed(ms, welch_window_s=ms[1:].sum() // 2000 - 1, **_AS_NEUROKIT).indices for ms in series
    ]
    return {
        name: np.array(
            [100 * (our[name] / its[name] - 1) for our, its in zip(ours, theirs, strict=True) if its[name]]
        )
        for name in theirs[0]
    }
