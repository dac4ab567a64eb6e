"""Skin conductance: tonic level, phasic activity and responses."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hrvstudy.physio.beats import UNUSABLE_REASONS
from hrvstudy.physio.eda._contact import noise_sd, unusable_stretches
from hrvstudy.physio.eda._curves import grid_rate_hz, read_level, tonic_part
from hrvstudy.physio.eda._responses import Response, find_responses
from hrvstudy.physio.eda._units import Conversion, conversion_for, settle_unit
from hrvstudy.physio.settings import AnalysisSettings
from hrvstudy.physio.signal import FloatArray, Notice, Signal, Stretch

__all__ = ["Response", "SkinConductance", "analyse_eda"]

_NO_CONTACT_US, _DRY_US = 0.01, 0.3
_SHORTEST_STRETCH_S = 2.0
_SHORTEST_COUNT_S = 10.0
_LOWEST_COUNTING_HZ = 2.0


@dataclass(frozen=True)
class SkinConductance:
    """`unit` is "µS", or empty when the curves are in the file's own unknown unit.

    `level` is NaN where samples are missing; `tonic` and `phasic` in every unusable stretch, and elsewhere
    they add up to it. `counts_responses` is False when an empty `responses` does not mean "none".
    """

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
    """Each unbroken stretch is split and searched by itself, so that a fault cannot ring into it."""
    rate = grid_rate_hz(signal)
    level = read_level(signal, conversion_for(unit) or Conversion(1.0))
    in_microsiemens, notices = settle_unit(unit, level, signal)
    if not len(level):
        return SkinConductance("", level, level, level, level, (), (), (_nothing_usable(()),), False)

    noise = noise_sd(level, rate)
    threshold = settings.eda_threshold_us
    if in_microsiemens:
        # Faults are judged at the usual threshold, so that lowering it does not condemn the signal.
        unusable = unusable_stretches(level, rate, noise, max(threshold, 0.05), _NO_CONTACT_US)
    else:
        spread = np.nan_to_num(np.fmax.reduce(level) - np.fmin.reduce(level))
        unusable = unusable_stretches(level, rate, noise, 0.05 * spread, -np.inf)
    edges = [0, *(round(edge * rate) for each in unusable for edge in (each.start_s, each.end_s)), len(level)]
    spans = [
        slice(a, b)
        for a, b in zip(edges[::2], edges[1::2], strict=True)
        if b - a >= _SHORTEST_STRETCH_S * rate
    ]

    tonic = np.full(len(level), np.nan)
    for span in spans:
        tonic[span] = tonic_part(level[span], rate, settings.eda_tonic_hz)
    phasic = level - tonic

    usable_s = np.isfinite(tonic).sum() / rate
    counts = bool(in_microsiemens and usable_s >= _SHORTEST_COUNT_S and signal.rate_hz >= _LOWEST_COUNTING_HZ)
    stimuli = np.sort(np.asarray(stimuli_s, dtype=np.float64))
    responses = tuple(
        response
        for span in (spans if counts else [])
        for response in find_responses(
            level[span], phasic[span], noise[span], span.start / rate, rate, threshold, stimuli
        )
    )
    notices += _signal_notices(signal, unusable, usable_s, tonic if in_microsiemens else None)
    time_s = np.arange(len(level)) / rate
    shown_unit = "µS" if in_microsiemens else ""
    return SkinConductance(shown_unit, time_s, level, tonic, phasic, responses, unusable, notices, counts)


def _signal_notices(
    signal: Signal, unusable: tuple[Stretch, ...], usable_s: float, tonic_us: FloatArray | None
) -> tuple[Notice, ...]:
    if usable_s < _SHORTEST_COUNT_S:
        return (_nothing_usable(unusable),)
    notices = []
    if (lost_pct := 100 * sum(each.duration_s for each in unusable) / signal.duration_s) > 5:
        message = (
            f"{lost_pct:.0f} % of the skin conductance is left out, mostly for {_main_reason(unusable)}. "
            "Tape the electrodes and leads down and keep that hand still."
        )
        notices.append(Notice("eda_artefacts", message))
    if signal.rate_hz < _LOWEST_COUNTING_HZ:
        message = (
            f"Skin conductance at {signal.rate_hz:g} Hz is too coarse for responses. Record at 4 Hz or more."
        )
        notices.append(Notice("eda_low_rate", message))
    if tonic_us is not None and (usual := np.nanmedian(tonic_us)) < _DRY_US:
        message = (
            f"Skin conductance is only {usual:.2f} µS, so responses may be too small to count. "
            "Check the electrodes' contact and gel, and let them settle for five minutes."
        )
        notices.append(Notice("eda_low_level", message))
    return tuple(notices)


def _nothing_usable(unusable: tuple[Stretch, ...]) -> Notice:
    problem = f"Under {_SHORTEST_COUNT_S:.0f} s of skin conductance is usable"
    if not unusable:
        return Notice("eda_unusable", f"{problem}, too little to count responses. Record for longer.")
    return Notice(
        "eda_unusable",
        f"{problem} ({_main_reason(unusable)}). Check the electrodes, their leads and the amplifier's range.",
    )


def _main_reason(unusable: tuple[Stretch, ...]) -> str:
    reason = max(UNUSABLE_REASONS, key=lambda name: sum(s.duration_s for s in unusable if s.reason == name))
    return UNUSABLE_REASONS[reason]
