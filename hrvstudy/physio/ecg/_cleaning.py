"""Takes out of the raw samples what a linear filter would smear: holes, rails and pacing spikes."""

import numpy as np

from hrvstudy.physio.ecg._arrays import Values, around, median
from hrvstudy.physio.signal import FloatArray, IntArray, Stretch
from hrvstudy.physio.unusable import as_stretches, at_rail, held_runs, true_runs

_BRIDGED_S = 0.012  # a hole this short hides no part of a beat
_LARGEST = 1e30  # beyond it lie only codes for a missing value
_HELD_S = 0.08
_CLIPPED_S = 0.2
_FLAT_S = 0.3
_EDGE_S = 0.03
_FLAT_IF_NOISELESS_S = 8.5  # such a baseline is flat in every pause of the heart
_SPIKE_S = 0.004  # from a pacing spike's top to its foot, at most
_SPIKES_PLAIN_HZ = 240  # at lower rates an R wave can be as narrow as a spike
_TOWERING = 2  # times the usual steepest step


def fill_holes(samples: FloatArray, rate_hz: float, first: int) -> list[Stretch]:
    """Draws a straight line across each stretch without a live signal, in place, and lists them.

    `first` is the position of the first sample in the recording.
    """
    absent = ~((samples < _LARGEST) & (samples > -_LARGEST))
    samples[absent] = np.nan
    missing = true_runs(absent)
    dead = _dead_runs(samples, rate_hz)
    holes = []
    for reason, (starts, stops) in {"missing": missing, **dead}.items():
        long = stops - starts > _BRIDGED_S * rate_hz
        holes += as_stretches((first + starts[long]) / rate_hz, (first + stops[long]) / rate_hz, reason)
    for starts, stops in dead.values():
        for start, stop in zip(starts, stops, strict=True):
            samples[start:stop] = np.nan
    if holes or len(missing[0]):
        known = np.isfinite(samples)
        lost = np.flatnonzero(~known)
        samples[lost] = np.interp(lost, np.flatnonzero(known), samples[known]) if known.any() else 0
    return holes


def remove_spikes(samples: Values, rate_hz: float) -> None:
    """Cuts out, in place, jumps that are over within milliseconds and have calm on both sides."""
    if len(samples) < 2 * round(rate_hz):
        return
    foot = int(np.ceil(_SPIKE_S * rate_hz))
    jumps = np.abs(samples[foot:] - samples[:-foot])
    usual_jump = _usual_top(jumps, rate_hz)
    tops = np.flatnonzero(jumps[2 * foot : -4 * foot] > usual_jump / 2) + 3 * foot
    bend = np.abs(2 * samples[tops] - samples[tops - foot] - samples[tops + foot])
    tops = tops[bend > usual_jump]
    rows = around(samples, tops, 2 * foot)
    height = np.abs(rows[:, 2 * foot] - (rows[:, foot] + rows[:, 3 * foot]) / 2)
    flanks = np.abs(rows[:, 0] - rows[:, foot]) + np.abs(rows[:, -1] - rows[:, 3 * foot])
    tops, height = (each[flanks < 0.4 * height] for each in (tops, height))
    if rate_hz < _SPIKES_PLAIN_HZ:
        # Some narrow R waves always fall between two samples, and stay to show how tall the others are.
        jumps[tops] = jumps[tops - 1] = 0
        tops = tops[height > _TOWERING * _usual_top(jumps, rate_hz)]
    share = np.linspace(0, 1, 2 * foot + 1)
    line = samples[tops - foot, None] * (1 - share) + samples[tops + foot, None] * share
    samples[tops[:, None] + np.arange(-foot, foot + 1)] = line


def _usual_top(sizes: Values, rate_hz: float) -> float:
    """The median of the largest size in each two seconds."""
    return median(np.maximum.reduceat(sizes, np.arange(0, len(sizes), 2 * round(rate_hz))))


def _dead_runs(samples: FloatArray, rate_hz: float) -> dict[str, tuple[IntArray, IntArray]]:
    """The starts and stops of the runs of one value that no heart explains, by reason."""
    starts, stops = held_runs(samples, max(round(_HELD_S * rate_hz), 3))
    length_s = (stops - starts) / rate_hz
    if not len(starts):
        return {}
    live_s = np.isfinite(samples).sum() / rate_hz - length_s[length_s > 2].sum()
    # A simulated or coarsely quantised ECG rests on one value between most beats.
    noiseless = (length_s <= 2).sum() > live_s / 3
    above_rest = np.abs(samples[starts] - median(samples[starts]))
    resting = noiseless & (above_rest == 0)
    railed = at_rail(samples, rate_hz, starts, stops)
    if noiseless:
        railed &= above_rest > 0.2 * (np.nanmax(samples) - np.nanmin(samples))
    longest_s = np.where(resting, _FLAT_IF_NOISELESS_S, np.where(noiseless | railed, 2, _FLAT_S))
    flat = (length_s >= longest_s) | (stops - starts == len(samples))
    clipped = railed & ~flat & (length_s >= _CLIPPED_S)
    square_starts, square_stops = _square_waves(samples, rate_hz, starts, stops)
    apart = np.searchsorted(square_starts, starts, side="right") == np.searchsorted(
        square_stops, starts, side="right"
    )
    return {
        "flat": (starts[flat & apart], stops[flat & apart]),
        "clipped": (starts[clipped & apart], stops[clipped & apart]),
        "artificial": (square_starts, square_stops),
    }


def _square_waves(
    samples: FloatArray, rate_hz: float, starts: IntArray, stops: IntArray
) -> tuple[IntArray, IntArray]:
    """The starts and stops of trains of held runs that jump to and fro between two values."""
    values = samples[starts]
    jumps = (starts[1:] - stops[:-1] < _EDGE_S * rate_hz) & (values[1:] != values[:-1])
    repeats = values[2:] == values[:-2]
    firsts, lasts = true_runs(jumps[1:] & jumps[:-1] & repeats)
    long = lasts - firsts >= 3
    return starts[firsts[long]], stops[lasts[long] + 1]
