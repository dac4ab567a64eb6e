"""The beat series that the rhythm and artefact benchmarks and tests share."""

from pathlib import Path

import numpy as np
import pandas as pd

from hrvstudy.physio.beats import Beats

SINUS_LABELS = list("NLR")
ECTOPIC_LABELS = list("AaJSV")


def read_beats(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """Times and the publisher's labels."""
    table = pd.read_csv(path)
    return table.time_s.to_numpy(), table.label.to_numpy(dtype="U1")


def as_annotated(time_s: np.ndarray, label: np.ndarray) -> Beats:
    kinds = [np.isin(label, SINUS_LABELS), np.isin(label, list("AaJSej")), np.isin(label, list("VFE"))]
    return Beats(time_s, np.select(kinds, ["N", "S", "V"], "Q"), annotated=True)


def expert_nn(time_s: np.ndarray, label: np.ndarray) -> np.ndarray:
    """Intervals of 300-2000 ms between two beats labelled as sinus."""
    sinus, rr_ms = np.isin(label, SINUS_LABELS), np.round(np.diff(time_s) * 1000, 5)
    return sinus[:-1] & sinus[1:] & (rr_ms >= 300) & (rr_ms <= 2000)


def rmssd(rr_ms: np.ndarray, is_nn: np.ndarray) -> float:
    """Between true neighbours only."""
    steps = np.diff(rr_ms)[is_nn[:-1] & is_nn[1:]]
    return float(np.sqrt(np.mean(steps**2))) if len(steps) else np.nan
