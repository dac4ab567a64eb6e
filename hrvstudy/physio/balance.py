"""WS and WP: the shares of low- and high-frequency wavelet power in the heart-timing signal."""

from dataclasses import dataclass

import numpy as np
import pywt

from hrvstudy.physio.catalogue import Findings
from hrvstudy.physio.running import running_mean
from hrvstudy.physio.settings import AnalysisSettings
from hrvstudy.physio.signal import BoolArray, FloatArray
from hrvstudy.physio.spline import Spline
from hrvstudy.physio.tachogram import SLACK_S, Run, Tachogram, ending_in
from hrvstudy.physio.unusable import true_runs

RATE_HZ = 2.4
_WAVELET, _LEVELS = "db10", 6
_PERIOD = 1 << _LEVELS
_MARGIN = 19 * _PERIOD  # the reach of the coarsest filter
_SHORTEST_RUN_S = 60
_SHORTEST_SAMPLE_S = 5
_LONGEST_INTERPOLATION_S = 4  # a breath or so
_NOISE_SAMPLES = 77  # 32 s
_AMPLE_S = 900
_RESPONSE_S = 10
_DOMINANCE_WITHIN_S = 30


def balance_curves(tachogram: Tachogram) -> list[dict[str, FloatArray]]:
    """For each run of sinus rhythm: the heart period, its trend and fluctuations, powers and shares."""
    runs = tachogram.runs(tachogram.non_sinus, _SHORTEST_RUN_S - SLACK_S)
    return [_curves(run, tachogram.noise_ms, tachogram.settings) for run in runs]


def _curves(run: Run, noise_ms: float, settings: AnalysisSettings) -> dict[str, FloatArray]:
    longer = run.lengthened()
    time_s = longer.ticks(RATE_HZ)
    # Across an ectopic beat that reset the sinus node, the time that passed is no whole number of beats.
    count = np.append(0.0, np.cumsum(np.diff(longer.beat_s) * 1000 / longer.ms))
    period_ms = 1000 / np.maximum(Spline(longer.beat_s, count).slope(time_s), 500 / run.ms.max())
    trend, _, d5, d4, d3, d2, _ = _parts(period_ms, round(time_s[0] * RATE_HZ), settings.ws_transform)
    width = max(round(settings.ws_window_s * RATE_HZ), 1)
    lf, hf = _moving_mean(d4**2 + d5**2, width), _moving_mean(d2**2 + d3**2, width)
    measured = _mostly_measured(run, time_s, settings)
    # The heart-timing signal doubles the power of beat-to-beat noise.
    varies = (running_mean(lf + hf, _NOISE_SAMPLES) > 2 * noise_ms**2) & (lf + hf > 0)
    lf[~measured] = hf[~measured] = np.nan
    ws = 100 * (lf / np.where(varies, lf + hf, np.nan))
    curves = {
        "time_s": time_s,
        "period_ms": period_ms,
        "trend_ms": trend,
        "fluctuation_ms": period_ms - trend,
        "lf_ms2": lf,
        "hf_ms2": hf,
        "ws": ws,
        "wp": 100 - ws,
    }
    recorded = (time_s >= run.start_s) & (time_s <= run.end_s)
    return {name: curve[recorded] for name, curve in curves.items()}


def _parts(values: FloatArray, first_tick: int, transform: str) -> list[FloatArray]:
    """A6, then D6 to D1, each at full length."""
    # Decimation keeps step with the start of the recording, so that a gap changes nothing far from it.
    before = _MARGIN + first_tick % _PERIOD
    padded = np.pad(values, (before, _MARGIN + -(before + len(values)) % _PERIOD), mode="symmetric")
    kind = "dwt" if transform == "decimated" else "swt"
    parts = pywt.mra(padded, _WAVELET, _LEVELS, transform=kind, mode="periodization")
    return [part[before : before + len(values)] for part in parts]


def _moving_mean(values: FloatArray, width: int) -> FloatArray:
    padded = np.pad(values, (width // 2, (width - 1) // 2), mode="symmetric")
    return np.convolve(padded, np.full(width, 1 / width), "valid")


def _mostly_measured(run: Run, time_s: FloatArray, settings: AnalysisSettings) -> BoolArray:
    """A straight line has no HF power, so a long interpolation would pass for a sympathetic surge."""
    allowed_s = settings.max_interpolated_pct / 100 * 60
    measured = run.interpolated_s(time_s - 30, time_s + 30) <= allowed_s
    firsts, stops = true_runs(run.interpolated)
    start_s, end_s = run.beat_s[firsts], run.beat_s[stops]
    long = end_s - start_s > _LONGEST_INTERPOLATION_S
    for begin, end in zip(start_s[long], end_s[long], strict=True):
        measured[ending_in(time_s, begin, end)] = False
    return measured


@dataclass(frozen=True)
class Balance:
    """The curves of a whole recording; `ws` is NaN wherever they are broken."""

    time_s: FloatArray
    lf_ms2: FloatArray
    hf_ms2: FloatArray
    ws: FloatArray

    def shares(self, start_s: float, end_s: float) -> Findings:
        if end_s - start_s < _SHORTEST_SAMPLE_S:
            return dict.fromkeys(("ws_pct", "wp_pct"), f"Needs a sample of {_SHORTEST_SAMPLE_S} s.")
        ws = self._ws_of(start_s, end_s, min((end_s - start_s) / 3, _AMPLE_S))
        if ws is None:
            reason = (
                "Too little of the sample lies in a minute of sinus rhythm with measurable variation "
                "and without a gap or much correction."
            )
            return dict.fromkeys(("ws_pct", "wp_pct"), reason)
        return {"ws_pct": ws, "wp_pct": 100 - ws}

    def dominance(self) -> dict[str, np.ndarray]:
        """The start, end and side of each interval in which one share leads. A tie goes to WP."""
        ws_runs, wp_runs = true_runs(self.ws > 50), true_runs(self.ws <= 50)
        firsts, stops = np.sort(np.concatenate([ws_runs, wp_runs], axis=1))
        return {
            "start_s": self.time_s[firsts],
            "end_s": self.time_s[stops - 1] + 1 / RATE_HZ,
            "is_ws": self.ws[firsts] > 50,
        }

    def rose(self, onset_s: float, points: float) -> bool | None:
        """None when either side is unknown, or WS was too high already to rise so far."""
        before = self._ws_of(onset_s - _RESPONSE_S, onset_s, 0.7 * _RESPONSE_S)
        after = self._ws_of(onset_s, onset_s + _RESPONSE_S, 0.7 * _RESPONSE_S)
        if before is None or after is None or before > 100 - points:
            return None
        return after - before >= points

    def recovery(self, onset_s: float, duration_s: float, hold_s: float) -> tuple[float | None, float | None]:
        """The time to the first WS dominance, and from there until WP has led for `hold_s`."""
        first = int(self.time_s.searchsorted(onset_s))
        if first == len(self.time_s) or self.time_s[first] - onset_s > 1:
            return None, None
        time_s, ws = self.time_s[first:], self.ws[first:]
        soon = ws[: round(max(duration_s, _DOMINANCE_WITHIN_S) * RATE_HZ)]
        lead = int(np.argmax(~(soon <= 50)))
        if not soon[lead] > 50:
            return None, None
        latency_s = float(time_s[lead] - onset_s)
        unbroken = np.append(ws[lead : lead + round(_AMPLE_S * RATE_HZ) + len(soon)], np.nan)
        starts, stops = true_runs(unbroken[: np.argmax(np.isnan(unbroken))] <= 50)
        held = starts[stops - starts >= hold_s * RATE_HZ]
        return latency_s, float(held[0] / RATE_HZ) if len(held) else None

    def _ws_of(self, start_s: float, end_s: float, least_s: float) -> float | None:
        part = ending_in(self.time_s, start_s, end_s)
        known = np.isfinite(self.ws[part])
        if np.count_nonzero(known) < least_s * RATE_HZ:
            return None
        lf, hf = self.lf_ms2[part][known].sum(), self.hf_ms2[part][known].sum()
        return float(100 * (lf / (lf + hf)))
