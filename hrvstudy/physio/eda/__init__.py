"""Skin conductance: tonic level, phasic activity and responses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pywt

from hrvstudy.physio.eda._units import conversion_for
from hrvstudy.physio.settings import AnalysisSettings
from hrvstudy.physio.signal import FloatArray, Notice, Signal, Stretch
from hrvstudy.physio.unusable import find_faults, true_runs

__all__ = ["Response", "SkinConductance", "analyse_eda"]


@dataclass(frozen=True)
class Response:
    onset_s: float
    peak_s: float
    amplitude: float
    rise_s: float
    half_recovery_s: float | None
    specific: bool


@dataclass(frozen=True)
class SkinConductance:
    unit: str
    time_s: FloatArray
    level: FloatArray
    tonic: FloatArray
    phasic: FloatArray
    responses: tuple[Response, ...]
    unusable: tuple[Stretch, ...]
    notices: tuple[Notice, ...]
    counts_responses: bool


def analyse_eda(
    signal: Signal, unit: str, stimuli_s: Sequence[float], settings: AnalysisSettings
) -> SkinConductance:
    down = math.ceil(signal.rate_hz / 8)
    rate = signal.rate_hz / down
    raw = signal.read()
    level = raw[: len(raw) // down * down].reshape(-1, down).mean(axis=1)
    time_s = np.arange(len(level)) / rate
    conversion = conversion_for(unit)
    if conversion is None or np.isfinite(level).sum() < 16:
        notice = Notice("eda_unit_unknown", "The skin conductance has no known unit or too few samples.")
        blank = np.full(len(level), np.nan)
        return SkinConductance("", time_s, level, blank, blank, (), (), (notice,), False)
    level = conversion.to_microsiemens(level)
    valid = np.isfinite(level)
    filled = np.interp(time_s, time_s[valid], level[valid])
    depth = min(round(math.log2(rate / settings.eda_tonic_hz)) - 1, pywt.dwt_max_level(len(level), "db4"))
    approximation, *details = pywt.wavedec(filled, "db4", level=depth)
    tonic = pywt.waverec([approximation, *map(np.zeros_like, details)], "db4")[: len(level)]
    smooth = np.convolve(np.pad(filled, 3, mode="edge"), np.hanning(7) / 3, "valid")
    responses = tuple(
        Response(a / rate, b / rate, smooth[b] - smooth[a], (b - a) / rate, None, specific)
        for a, b in zip(*true_runs(np.diff(smooth) > 0), strict=True)
        if smooth[b] - smooth[a] >= settings.eda_threshold_us
        for specific in [any(1 <= a / rate - stimulus <= 4 for stimulus in stimuli_s)]
    )
    faults = find_faults(signal, 60, 60)
    return SkinConductance("µS", time_s, level, tonic, level - tonic, responses, faults, (), True)
