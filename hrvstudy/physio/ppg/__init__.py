"""Finds the pulses of a photoplethysmogram, and the stretches in which they cannot be trusted."""

import math

import numpy as np

from hrvstudy.errors import InputError
from hrvstudy.physio.beats import DOUBTFUL, NORMAL, Beats
from hrvstudy.physio.ppg._jitter import measure_jitter
from hrvstudy.physio.ppg._pulses import find_pulses
from hrvstudy.physio.ppg._shape import asymmetry, judge_shapes
from hrvstudy.physio.ppg._timing import LANDMARKS, is_steady, landmarks_s, steadiest_times
from hrvstudy.physio.ppg._wave import read_wave
from hrvstudy.physio.signal import BoolArray, FloatArray, Progress, Signal, Stretch
from hrvstudy.physio.unusable import as_stretches, find_faults, inside, merge_stretches, true_runs

__all__ = ["detect_pulses"]

_LOWEST_RATE_HZ = 20
_BLOCK_S, _MARGIN_S = 900, 60
_POLARITY_LOOKS, _POLARITY_LOOK_S = 100, 32
_NEGLIGIBLE_HOLE_S = 0.025
_EDGE_S = 0.15  # an upstroke this near a fault or an end may be cut short
_LONGEST_INTERVAL_S = 3.0
_FEWEST_CLEAN = 8
_PULSE = np.dtype(
    [
        ("time_s", float),
        ("clean", bool),
        ("doubtful", bool),
        ("artificial", bool),
        ("clipped", bool),
        ("landmarks_s", float, LANDMARKS),
    ]
)


def detect_pulses(signal: Signal, progress: Progress | None = None, *, reduce_jitter: bool = True) -> Beats:
    """A beat on the upstroke of each pulse, whichever way up the sensor gives the wave.

    A pulse unlike its neighbours, or in a noisy stretch, is labelled doubtful. `reduce_jitter` takes out of
    the times as much beat-to-beat alternation as the noise of the wave accounts for.
    """
    if not signal.rate_hz >= _LOWEST_RATE_HZ:
        raise InputError(
            f"A pulse wave sampled at {signal.rate_hz:g} Hz is too coarse to time beats: "
            "check the sampling rate, or record at 25 Hz or more."
        )
    faults = tuple(
        fault
        for fault in find_faults(signal, flat_s=1.5, clipped_s=0.5)
        if fault.duration_s > _NEGLIGIBLE_HOLE_S
    )
    upside_down = _is_upside_down(signal, faults)
    blocks, hum = [np.empty(0, _PULSE)], []
    for start in range(0, math.ceil(signal.duration_s), _BLOCK_S):
        end = min(start + _BLOCK_S, signal.duration_s)
        pulses, hums = _read_pulses(signal, start, end, faults, upside_down)
        blocks.append(pulses)
        hum += [Stretch(start, end)] * hums
        if progress:
            progress(end / signal.duration_s)
    return _as_beats(np.concatenate(blocks), faults, hum, signal.duration_s, reduce_jitter)


def _is_upside_down(signal: Signal, faults: tuple[Stretch, ...]) -> bool:
    """One answer for the whole recording, from looks spread over it. Noise votes both ways and cancels."""
    votes = 0.0
    for start in np.arange(0, signal.duration_s, max(_POLARITY_LOOK_S, signal.duration_s / _POLARITY_LOOKS)):
        if wave := read_wave(signal, start, start + _POLARITY_LOOK_S, faults):
            width = min(round(4 * wave.rate_hz), len(wave.slope))
            slope, height = (
                v[: len(v) // width * width].reshape(-1, width) for v in (wave.slope, wave.height)
            )
            votes += np.clip(asymmetry(slope, height), -0.5, 0.5).sum()
    return votes < 0


def _read_pulses(
    signal: Signal, start_s: float, end_s: float, faults: tuple[Stretch, ...], upside_down: bool
) -> tuple[np.ndarray, bool]:
    """The pulses of one block, and whether it is mostly hum."""
    wave = read_wave(signal, start_s - _MARGIN_S, end_s + _MARGIN_S, faults)
    if wave is None:
        return np.empty(0, _PULSE), False
    wave = wave.inverted() if upside_down else wave
    found = find_pulses(wave)
    if found is None:
        return np.empty(0, _PULSE), wave.hums
    shapes, time_s = judge_shapes(wave, found), wave.time_s(found.position)
    columns = [
        time_s,
        shapes.clean,
        shapes.doubtful,
        shapes.artificial,
        shapes.clipped,
        landmarks_s(wave, found),
    ]
    pulses = np.rec.fromarrays(columns, dtype=_PULSE)
    return pulses[(time_s >= start_s) & (time_s < end_s)], wave.hums


def _as_beats(
    pulses: np.ndarray,
    faults: tuple[Stretch, ...],
    hum: list[Stretch],
    duration_s: float,
    reduce_jitter: bool,
) -> Beats:
    pulses = pulses[~inside(pulses["time_s"], faults) & (np.diff(pulses["time_s"], prepend=-1) > 0.17)]
    time_s = pulses["time_s"]
    ends = (Stretch(0, 0), Stretch(duration_s, duration_s))
    doubtful = pulses["doubtful"] | inside(time_s, faults + ends, _EDGE_S)
    silent = np.diff(time_s) > _LONGEST_INTERVAL_S  # a sensor that lets go or takes hold makes a step
    doubtful[:-1] |= silent
    doubtful[1:] |= silent
    clean = _clean_runs(pulses["clean"], doubtful)
    spoiled = _spoiled(pulses, clean, hum, duration_s)
    unusable = merge_stretches([*faults, *spoiled])
    listed = ~pulses["artificial"] & clean.any()
    trusted = clean & ~doubtful
    time_s, jitter_ms = _timed(time_s, pulses["landmarks_s"], trusted, reduce_jitter)
    return Beats(time_s[listed], np.where(trusted, NORMAL, DOUBTFUL)[listed], unusable, jitter_ms=jitter_ms)


def _timed(
    upstroke_s: FloatArray, after_s: FloatArray, trusted: BoolArray, reduce_jitter: bool
) -> tuple[FloatArray, float]:
    """The beats' times and their jitter in ms, from each upstroke and the delays of its landmarks."""
    time_s = steadiest_times(upstroke_s, after_s, trusted)
    landmark_s = np.pad(after_s, ((0, 0), (1, 0)))
    landmark_s += upstroke_s[:, None]
    jitter = measure_jitter(time_s, landmark_s, 1 + np.flatnonzero(is_steady(upstroke_s, trusted)))
    return jitter.removed_from(time_s) if reduce_jitter else time_s, jitter.overall_ms


def _clean_runs(clean: BoolArray, doubtful: BoolArray) -> BoolArray:
    """Leaves out islands so short that noise could have made them by chance."""
    kept = np.zeros(len(clean), dtype=bool)
    for start, stop in zip(*true_runs(clean), strict=True):
        good = start + np.flatnonzero(~doubtful[start:stop])
        if len(good) >= _FEWEST_CLEAN or (stop - start == len(clean) and len(good) >= 3):
            # At the ends of the recording there is no noise for a doubtful pulse to belong to.
            kept[good[0] if start else 0 : good[-1] + 1 if stop < len(clean) else stop] = True
    return kept


def _spoiled(pulses: np.ndarray, clean: BoolArray, hum: list[Stretch], duration_s: float) -> list[Stretch]:
    """The spans between clean pulses that hold other pulses, or none for too long."""
    places = np.concatenate([[-1], np.flatnonzero(clean), [len(clean)]])
    bounds: FloatArray = np.concatenate([[0], pulses["time_s"][clean], [duration_s]])
    between = np.diff(places) - 1

    def mostly(kind: str) -> BoolArray:
        so_far = np.append(0, np.cumsum(pulses[kind]))
        return so_far[places[1:]] - so_far[places[:-1] + 1] > between / 2

    reason = np.select(
        [inside((bounds[:-1] + bounds[1:]) / 2, hum), mostly("artificial"), mostly("clipped"), between > 0],
        ["mains", "artificial", "clipped", "noise"],
        "no_beats",
    )
    spoiled = (between > 0) | (np.diff(bounds) > _LONGEST_INTERVAL_S) | (not clean.any())
    starts, ends = (
        bounds[:-1] + _EDGE_S * (places[:-1] >= 0),
        bounds[1:] - _EDGE_S * (places[1:] < len(clean)),
    )
    return [
        stretch
        for name in np.unique(reason[spoiled]).tolist()
        for stretch in as_stretches(
            starts[spoiled & (reason == name)], ends[spoiled & (reason == name)], name
        )
    ]
