"""The plots that share a time axis, as data that the page and the report both draw."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from hrvstudy import pipeline
from hrvstudy.figures import reduce, style, text
from hrvstudy.figures.ticks import clock_offset_s, padded_range
from hrvstudy.physio import beats
from hrvstudy.physio.catalogue import INDICES
from hrvstudy.physio.intervals import Flag
from hrvstudy.physio.signal import FloatArray, Stretch
from hrvstudy.physio.unusable import true_runs
from hrvstudy.pipeline.result import Analysis

_BEAT_MARKS = {
    beats.NORMAL: ("normal beat", style.BLUE, "dot"),
    beats.SUPRAVENTRICULAR: ("premature", style.ORANGE, "square"),
    beats.VENTRICULAR: ("ectopic by shape", style.VERMILION, "triangle"),
    beats.DOUBTFUL: ("doubtful", style.PURPLE, "diamond"),
}
_MOST_BEAT_MARKS = 5000


@dataclass(frozen=True)
class Curve:
    """A line, or with `mark` a set of points of that shape."""

    label: str
    colour: str
    x: FloatArray
    y: FloatArray
    width: float = 1.0
    decimals: int = 0
    mark: str = ""


@dataclass(frozen=True)
class Shade:
    label: str
    colour: str
    spans: tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Panel:
    """`empty` says why there is nothing to draw."""

    key: str
    title: str
    unit: str
    curves: tuple[Curve, ...]
    shades: tuple[Shade, ...]
    y_range: tuple[float, float]
    note: str = ""
    empty: str = ""


@dataclass(frozen=True)
class Trace:
    """The raw signal: `read(start_s, end_s, columns)` gives its times and values."""

    title: str
    unit: str
    read: Callable[[float, float, int], tuple[FloatArray, FloatArray]]


@dataclass(frozen=True)
class Timeline:
    """One range of one analysis, at a resolution of `columns`."""

    analysis: Analysis
    start_s: float
    end_s: float
    columns: int

    def panels(self, trace: Trace | None, trend: str) -> list[Panel]:
        """Those that the recording's channels call for."""
        panels = [self.signal(trace)] if trace else []
        if len(self.analysis.series["rr.time_s"]):
            panels += [self.rr(), self.pta(), self.fluctuations(), self.power(), self.balance()]
        if len(self.analysis.series["eda.time_s"]):
            panels += [self.eda(), self.phasic()]
        if len(self.analysis.series["rr.time_s"]):
            panels.append(self.trend(trend))
        return panels

    def signal(self, trace: Trace) -> Panel:
        samples = trace.read(self.start_s, self.end_s, self.columns)
        x, y = reduce.extremes(*samples, self.columns)
        times, labels = self.analysis.series["beats.time_s"], self.analysis.series["beats.label"]
        inside = (times >= self.start_s) & (times <= self.end_s)
        is_crowded = inside.sum() > _MOST_BEAT_MARKS
        # Closely spaced marks would hide the trace, so they stand in a row above it.
        in_row = inside.sum() > self.columns / 8
        low, high = padded_range(y)
        curves = [Curve(trace.title, style.INK, x, y, 0.8, _decimals(y))]
        for label, (name, colour, mark) in _BEAT_MARKS.items():
            marked = times[inside & (labels == label)]
            if len(marked) and len(x) and not (is_crowded and label == beats.NORMAL):
                marked = marked[reduce.thin(marked, 2 * self.columns)]
                row = high + (high - low) * (0.0 if label == beats.NORMAL else 0.08)
                heights = np.full(len(marked), row) if in_row else _at_peaks(marked, *samples)
                curves.append(Curve(name, colour, marked, heights, mark=mark))
        note = "Zoom in to see each beat." if in_row else ""
        return self._panel("signal", trace.title, trace.unit or "unit unknown", curves, note=note)

    def rr(self) -> Panel:
        series = self.analysis.series
        measured = self._line("rr", "ms", "measured", style.GREY)
        corrected = self._line("corrected", "ms", "corrected", style.BLUE, 1.2)
        times = series["rr.time_s"]
        flagged = (
            ~np.isin(series["rr.flag"], [Flag.NORMAL, Flag.GAP])
            & (times >= self.start_s)
            & (times <= self.end_s)
        )
        some = np.flatnonzero(flagged)[reduce.thin(times[flagged], self.columns // 2)]
        curves = [measured, corrected]
        if len(some):
            curves.append(Curve("flagged", style.VERMILION, times[some], series["rr.ms"][some], mark="cross"))
        cap = reduce.ceiling(self._cut("rr", "ms")[1])
        y_range = padded_range(np.concatenate([np.minimum(measured.y, cap), corrected.y]), 60)
        name = "Pulse intervals" if self.analysis.signal == "ppg" else "RR intervals"
        return self._panel("rr", f"{name} before and after correction", "ms", curves, y_range=y_range)

    def pta(self) -> Panel:
        curves = [
            self._line("pta", "ptai", "PTAi", style.BLUE, 1.8),
            self._line("pta", "ptam", "PTAm", style.ORANGE, 1.8),
        ]
        note = "Means over the last minute (PTAi) and four minutes (PTAm)."
        if not np.isfinite(curves[0].y).any():
            curves, note = (
                [self._line("pta", "pta", "each window", style.GREY, 1.4)],
                "Too little for PTAi or PTAm.",
            )
        return self._panel(
            "pta", "Parasympathetic tone activity", "0–100", curves, "pta_mean", y_range=(0, 100), note=note
        )

    def fluctuations(self) -> Panel:
        x, trend = self._cut("balance", "trend_ms")
        both = reduce.extremes(x, trend + self._cut("balance", "fluctuation_ms")[1], self.columns)
        curves = [
            Curve("with fluctuations", style.SKY, *both),
            self._line("balance", "trend_ms", "trend", style.INK, 1.6),
        ]
        return self._panel("fluctuations", "Heart period: trend and fluctuations", "ms", curves, "ws_pct", 60)

    def power(self) -> Panel:
        x, lf, hf, note = self._band_powers()
        curves = [
            Curve("LF", style.VERMILION, x, lf, 1.3, _decimals(lf)),
            Curve("HF", style.GREEN, x, hf, 1.3, _decimals(hf)),
        ]
        return self._panel("power", "LF and HF wavelet power", "ms²", curves, "ws_pct", note=note)

    def balance(self) -> Panel:
        x, lf, hf, note = self._band_powers()
        if note:
            ws = 100 * lf / np.where(lf + hf > 0, lf + hf, np.nan)
            ws[np.isnan(reduce.means(*self._cut("balance", "ws"), self._run())[1])] = np.nan
        else:
            ws = self._cut("balance", "ws")[1]
        curves = [Curve("WS", style.VERMILION, x, ws, 1.5, 1), Curve("WP", style.GREEN, x, 100 - ws, 0.8, 1)]
        panel = self._panel("balance", "WS/WP balance", "%", curves, "ws_pct", y_range=(0, 100), note=note)
        dominance = (
            Shade("WS dominant", style.WS_AHEAD, _spans_where(x, ws > 50)),
            Shade("WP dominant", style.WP_AHEAD, _spans_where(x, ws <= 50)),
        )
        return replace(
            panel, shades=(*dominance, *(each for each in panel.shades if each.colour != style.NIGHT))
        )

    def eda(self) -> Panel:
        series = self.analysis.series
        curves = [
            self._line("eda", "level", "conductance", style.INK, 1.3, 2),
            self._line("eda", "tonic", "tonic level", style.PURPLE, 1.3, 2),
        ]
        peaks = series["scr.peak_s"]
        inside = (peaks >= self.start_s) & (peaks <= self.end_s)
        for specific, label, colour, mark in (
            (False, "non-specific response", style.BLUE, "dot"),
            (True, "specific response", style.VERMILION, "triangle"),
        ):
            marked = peaks[inside & (series["scr.specific"] == specific)]
            if len(marked):
                marked = marked[reduce.thin(marked, self.columns)]
                heights = np.interp(marked, series["eda.time_s"], series["eda.level"])
                curves.append(Curve(label, colour, marked, heights, mark=mark))
        unit = self.analysis.eda_unit or "unit unknown"
        return self._on_skin(self._panel("eda", "Skin conductance", unit, curves, "scl_mean_us", 0.2))

    def phasic(self) -> Panel:
        curves = [self._line("eda", "phasic", "phasic", style.INK, 1.1, 2)]
        unit = self.analysis.eda_unit or "unit unknown"
        return self._on_skin(
            self._panel("phasic", "Phasic skin conductance", unit, curves, "scl_mean_us", 0.2)
        )

    def _on_skin(self, panel: Panel) -> Panel:
        shades = [self._night(), self._shade("unusable", style.UNUSABLE, self.analysis.eda_unusable)]
        return replace(panel, shades=tuple(shade for shade in shades if shade.spans))

    def trend(self, name: str) -> Panel:
        index = INDICES[name]
        curves, least_span = [], 0.0
        if f"trend.{name}" in self.analysis.series:
            curve = self._line("trend", name, index.label, style.BLUE, 1.6, index.decimals)
            curves = [replace(curve, mark="dot") if np.isfinite(curve.y).sum() == 1 else curve]
            least_span = 0.2 * float(np.abs(curve.y[np.isfinite(curve.y)]).max(initial=0))
        sample = text.duration(self.analysis.trend_window_s)
        panel = self._panel(
            "trend", f"Trend of {index.label}", index.unit or "no unit", curves, name, least_span
        )
        if panel.empty and self.analysis.duration_s < self.analysis.trend_window_s:
            return replace(panel, empty=f"The recording is shorter than the sliding sample of {sample}.")
        return replace(panel, note=f"Over a sliding sample of {sample}.")

    def _panel(
        self,
        key: str,
        title: str,
        unit: str,
        curves: list[Curve],
        reason_of: str = "",
        least_span: float = 0.0,
        y_range: tuple[float, float] | None = None,
        note: str = "",
    ) -> Panel:
        values = np.concatenate([np.empty(0), *(curve.y for curve in curves)])
        empty = ""
        if not np.isfinite(values).any():
            empty = self.analysis.reasons.get(reason_of) or "No value in this stretch."
        shades = [
            self._night(),
            self._shade("not sinus rhythm", style.NON_SINUS, self.analysis.non_sinus),
            *self._unusable(),
        ]
        y_range = y_range or padded_range(values, least_span)
        return Panel(
            key, title, unit, tuple(curves), tuple(s for s in shades if s.spans), y_range, note, empty
        )

    def _cut(self, group: str, column: str) -> tuple[FloatArray, FloatArray]:
        x = self.analysis.series[f"{group}.time_s"]
        part = reduce.within(x, self.start_s, self.end_s)
        return x[part].astype(np.float64), self.analysis.series[f"{group}.{column}"][part].astype(np.float64)

    def _line(
        self, group: str, column: str, label: str, colour: str, width: float = 1, decimals: int = 0
    ) -> Curve:
        return Curve(
            label, colour, *reduce.extremes(*self._cut(group, column), self.columns), width, decimals
        )

    def _run(self) -> int:
        return math.ceil(len(self._cut("balance", "ws")[0]) / (self.columns / 2.5))

    def _band_powers(self) -> tuple[FloatArray, FloatArray, FloatArray, str]:
        """From afar the extremes of these quick swings would be a solid block, so they are averaged."""
        times, lf = self._cut("balance", "lf_ms2")
        run = self._run()
        x, lf = reduce.means(times, lf, run)
        _, hf = reduce.means(*self._cut("balance", "hf_ms2"), run)
        over_s = run * float(np.median(np.diff(times))) if run > 1 else 0
        return (
            x,
            lf,
            hf,
            f"Powers averaged over {text.duration(round(over_s, 1))} at this scale." if over_s else "",
        )

    def _night(self) -> Shade:
        nights = pipeline.nights(self.analysis) if clock_offset_s(self.analysis) is not None else ()
        return self._shade("night", style.NIGHT, nights)

    def _unusable(self) -> list[Shade]:
        seen = [
            each for each in self.analysis.unusable if each.end_s > self.start_s and each.start_s < self.end_s
        ]
        reasons = dict.fromkeys(beats.UNUSABLE_REASONS.get(each.reason, each.reason) for each in seen)
        return [
            self._shade(
                f"unusable: {', '.join(list(reasons)[:2])}{'…' * (len(reasons) > 2)}", style.UNUSABLE, seen
            )
        ]

    def _shade(self, label: str, colour: str, stretches: Iterable[Stretch]) -> Shade:
        spans = [(max(each.start_s, self.start_s), min(each.end_s, self.end_s)) for each in stretches]
        return Shade(label, colour, tuple((start, end) for start, end in spans if end > start))


def _at_peaks(times: FloatArray, x: FloatArray, y: FloatArray) -> FloatArray:
    """Of the two samples around each beat, the one further from the baseline."""
    after = np.clip(np.searchsorted(x, times), 0, len(x) - 1)
    left, right = y[np.maximum(after - 1, 0)], y[after]
    baseline = np.nanmedian(y) if np.isfinite(y).any() else 0.0
    return np.where(np.abs(left - baseline) > np.abs(right - baseline), left, right)


def _spans_where(x: FloatArray, holds: np.ndarray) -> tuple[tuple[float, float], ...]:
    if len(x) < 2:
        return ()
    half = float(np.median(np.diff(x))) / 2
    return tuple((float(x[a] - half), float(x[b - 1] + half)) for a, b in zip(*true_runs(holds), strict=True))


def _decimals(values: FloatArray) -> int:
    low, high = padded_range(values)
    return int(np.clip(2 - math.floor(math.log10(high - low)), 0, 8))
