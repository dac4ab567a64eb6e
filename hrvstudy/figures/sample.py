"""The pictures of one sample of intervals: distribution and spectrum."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from reportlab.graphics.shapes import Drawing

from hrvstudy import pipeline
from hrvstudy.figures import reduce, style, text
from hrvstudy.figures.plot import Canvas, Plot
from hrvstudy.figures.ticks import clock_offset_s, linear_axis, padded_range, time_axis
from hrvstudy.physio.intervals import Flag
from hrvstudy.pipeline import SampleViews
from hrvstudy.pipeline.result import Analysis, Phase

_DENSITY_FROM_PAIRS = 2500
_DENSITY_RANGE_MS = (200, 1800)
# Two steps of a 128 Hz recorder, whose intervals would otherwise draw stripes.
_DENSITY_CELL_MS = 15.625
_SPECTROGRAM_COLUMNS = 150
_SPECTROGRAM_ROWS = 64
_SPECTROGRAM_DECADES = 3


@dataclass(frozen=True)
class Figure:
    """`caption` explains the drawing, or says why there is none."""

    key: str
    title: str
    drawing: Drawing | None
    caption: str


def sample_figures(analysis: Analysis, sample: Phase, width: float, height: float) -> list[Figure]:
    views = pipeline.sample_views(analysis, sample.start_s, sample.end_s)
    return [
        _rhythmogram(analysis, sample, width, height),
        _histogram(views, sample, width, height),
        _poincare(views, sample, width, height),
        _spectrum(views, sample, width, height),
        _shares(sample, width, height),
        _spectrogram(analysis, sample, views.bands, width, height),
    ]


def _why(sample: Phase, index: str) -> str:
    return sample.reasons.get(index) or "Too few intervals in this stretch."


def _rhythmogram(analysis: Analysis, sample: Phase, width: float, height: float) -> Figure:
    series = analysis.series
    inside = np.flatnonzero((series["rr.time_s"] > sample.start_s) & (series["rr.time_s"] <= sample.end_s))
    intervals, numbers = series["rr.ms"][inside], inside.astype(np.float64) + 1
    if np.isfinite(intervals).sum() < 2:
        return Figure("rhythmogram", "Rhythmogram", None, _why(sample, "mean_nn_ms"))
    normal = np.where(series["rr.flag"][inside] == Flag.NORMAL, intervals, np.nan)
    y = linear_axis(*padded_range(np.minimum(intervals, reduce.ceiling(intervals)), 60), "Interval, ms")
    plot = Plot(width, height, linear_axis(numbers[0], numbers[-1], "Beat number"), y)
    plot.axes([("normal", style.BLUE, "line"), ("flagged", style.GREY, "line")])
    for values, colour in ((intervals, style.GREY), (normal, style.BLUE)):
        plot.line(*reduce.extremes(numbers, values, int(1.5 * width)), colour, 0.6)
    return Figure("rhythmogram", "Rhythmogram", plot.drawing, "Each measured interval, by beat number.")


def _histogram(views: SampleViews, sample: Phase, width: float, height: float) -> Figure:
    if views.histogram is None:
        return Figure("histogram", "Histogram", None, _why(sample, "amo_pct"))
    edges, counts, bin_ms = views.histogram.edges_ms, views.histogram.counts, views.histogram.width_ms
    shares = 100 * counts / counts.sum()
    x = linear_axis(edges[0] - bin_ms, edges[-1] + bin_ms, "NN interval, ms", about=6)
    plot = Plot(width, height, x, linear_axis(0, 1.08 * shares.max(), "Share of intervals, %"))
    plot.axes()
    sides = plot.across(edges)
    slit = min(0.4, (sides[1] - sides[0]) / 10)
    plot.boxes(
        zip(sides[:-1] + slit, plot.up(0 * shares), sides[1:] - slit, plot.up(shares), strict=True),
        style.BLUE,
    )
    caption = f"Bins of {bin_ms:g} ms; {counts.sum():,} normal intervals."
    return Figure("histogram", "Histogram", plot.drawing, caption)


def _poincare(views: SampleViews, sample: Phase, width: float, height: float) -> Figure:
    pairs = views.poincare
    if pairs is None:
        return Figure("poincare", "Poincaré plot", None, _why(sample, "sd1_ms"))
    is_dense = len(pairs.all_x_ms) >= _DENSITY_FROM_PAIRS
    every = np.concatenate([pairs.all_x_ms, pairs.all_y_ms])
    low, high = _DENSITY_RANGE_MS if is_dense else padded_range(np.minimum(every, 3 * np.median(every)), 300)
    plot = Plot(
        width,
        height,
        linear_axis(low, high, "Interval, ms", 4),
        linear_axis(low, high, "Next interval, ms", 4),
    )
    spare = (plot.right - plot.left) - (plot.top - plot.bottom)
    plot.right -= spare  # A square, so that the cloud keeps its true shape.
    plot.axes(grid=False)
    if is_dense:
        edges = np.arange(12.25, 116) * _DENSITY_CELL_MS
        counts = np.histogram2d(pairs.all_x_ms, pairs.all_y_ms, [edges, edges])[0]
        colours = style.RAMP[2:]
        scaled = np.log(np.maximum(counts, 1)) / np.log(counts.max() + 2)
        plot.cells(edges, edges, np.where(counts > 0, (scaled * len(colours)).astype(int), -1), colours)
        _scale(plot, colours, "1", f"{counts.max():.0f}", "pairs")
        caption = "Density of all measured pairs, on fixed axes and a logarithmic colour scale."
    else:
        plot.marks(plot.at(pairs.all_x_ms, pairs.all_y_ms), style.GREY, size=1)
        plot.marks(plot.at(pairs.x_ms, pairs.y_ms), style.BLUE, size=1.05)
        caption = "Each interval against the next; pairs with a flagged interval are grey."
    plot.line([low, high], [low, high], style.GREY, 0.5, dashed=True)
    for row, name in enumerate(("sd1", "sd2")):
        if (value := sample.indices.get(f"{name}_ms")) is not None:
            plot.text(
                plot.right + 10, plot.top - 6 - 11 * row, f"{name.upper()} {value:.1f} ms", colour=style.INK
            )
    return Figure("poincare", "Poincaré plot", plot.drawing, caption)


def _scale(plot: Plot, colours: tuple[str, ...], least: str, most: str, unit: str) -> None:
    x, step = plot.right + 10, 60 / len(colours)
    for level, colour in enumerate(colours):
        plot.boxes([(x, plot.bottom + level * step, x + 6, plot.bottom + (level + 1) * step)], colour)
    plot.text(x + 8, plot.bottom, least)
    plot.text(x + 8, plot.bottom + 55, most)
    plot.text(x, plot.bottom + 65, unit)


def _spectrum(views: SampleViews, sample: Phase, width: float, height: float) -> Figure:
    welch, burg = views.welch, views.burg
    measured = {
        name: band for name, band in views.bands.items() if f"{name.lower()}_ms2" not in sample.reasons
    }
    if welch is None or not measured:
        return Figure("spectrum", "Spectrum", None, _why(sample, "hf_ms2"))
    lowest_hz = min(low for low, _ in measured.values())
    top_hz = max(0.5, views.bands["HF"][1])
    spectra = [each for each in (welch, burg) if each is not None]
    # The slowest band can dwarf the two that the reader came for.
    peak, highest = (
        max(float(np.nanmax(each.power[each.frequency_hz >= from_hz])) for each in spectra)
        for from_hz in (max(lowest_hz, views.bands["LF"][0]), lowest_hz)
    )
    ceiling = 1.08 * min(highest, 2 * peak) or 1.0
    plot = Plot(
        width, height, linear_axis(0, top_hz, "Frequency, Hz"), linear_axis(0, ceiling, "Power, ms²/Hz")
    )
    legend = [(name, style.BANDS[name], "box") for name in measured]
    plot.axes([*legend, *([("Burg", style.INK, "line")] if burg else [])])
    for name, (low, high) in measured.items():
        inner = welch.frequency_hz[(welch.frequency_hz > low) & (welch.frequency_hz < high)]
        frequencies = np.concatenate([[low], inner, [high]])
        plot.between(
            frequencies, 0, np.interp(frequencies, welch.frequency_hz, welch.power), style.BANDS[name]
        )
    if burg:
        shown = (burg.frequency_hz <= top_hz) & (burg.frequency_hz >= lowest_hz)
        plot.line(burg.frequency_hz[shown], burg.power[shown], style.INK, 0.8)
    caption = "Welch's estimate is filled." + " The VLF peak is cut off." * (highest > ceiling)
    caption += " Slower bands need a longer sample." * (lowest_hz > 0)
    return Figure("spectrum", "Spectrum", plot.drawing, caption)


def _shares(sample: Phase, width: float, height: float) -> Figure:
    powers = {name: sample.indices.get(f"{name.lower()}_ms2") for name in style.BANDS}
    known = {name: power for name, power in powers.items() if power is not None}
    total = sum(known.values())
    if len(known) < 2 or total <= 0:
        return Figure(
            "shares", "Band shares", None, sample.reasons.get("lf_ms2") or "There is no power to share."
        )
    canvas = Canvas(width, height)
    radius = min(height / 2 - 12, width / 4.5)
    centre, angle = np.array([radius + 14, height / 2]), np.pi / 2
    for row, (name, power) in enumerate(known.items()):
        turn = 2 * np.pi * power / total
        arc = np.linspace(angle, angle - turn, 60)
        circle = np.column_stack([np.cos(arc), np.sin(arc)])
        canvas.fill([centre + radius * np.concatenate([circle, 0.58 * circle[::-1]])], style.BANDS[name])
        canvas.stroke([centre + radius * np.outer([0.55, 1.02], circle[0])], style.WHITE, 1)
        angle -= turn
        x, y = 2 * radius + 28, height / 2 + 24 - 24 * row
        canvas.boxes([(x, y - 0.5, x + 7, y + 6)], style.BANDS[name])
        canvas.text(x + 11, y, f"{name} {100 * power / total:.0f} %", colour=style.INK, bold=True)
        canvas.text(x + 11, y - 9, f"{text.number(power)} ms²")
    caption = f"Welch's power in each band, as a share of {' + '.join(known)}."
    return Figure("shares", "Band shares", canvas.drawing, caption)


def _spectrogram(
    analysis: Analysis, sample: Phase, bands: Mapping[str, tuple[float, float]], width: float, height: float
) -> Figure:
    series = analysis.series
    times, frequencies = series["spectrogram.time_s"], series["spectrogram.frequency_hz"]
    inside = (times >= sample.start_s) & (times <= sample.end_s)
    power = series["spectrogram.power"][inside].astype(np.float64) if inside.sum() > 1 else np.empty(0)
    if not (power > 0).any():
        why = (
            sample.reasons.get("burg_lf_ms2")
            or "The stretch is too short or too broken for a series of spectra."
        )
        return Figure("spectrogram", "Time–frequency", None, why)
    step = float(np.median(np.diff(times)))
    first, last = times[inside][[0, -1]]
    time_edges = np.linspace(
        first - step / 2, last + step / 2, min(round((last - first) / step) + 1, _SPECTROGRAM_COLUMNS) + 1
    )
    rows = np.unique(np.linspace(0, len(frequencies), _SPECTROGRAM_ROWS, endpoint=False).astype(int))
    power = np.add.reduceat(power, rows, axis=1) / np.diff(np.append(rows, len(frequencies)))
    known = np.isfinite(power).all(axis=1)
    column = np.clip(np.searchsorted(time_edges, times[inside][known]) - 1, 0, len(time_edges) - 2)
    sums = np.zeros((len(time_edges) - 1, len(rows)))
    np.add.at(sums, column, power[known])
    mean = sums / np.maximum(np.bincount(column, minlength=len(sums)), 1)[:, None]
    most = float(np.percentile(mean[mean > 0], 99))
    scaled = 1 + np.log10(np.maximum(mean, 1e-30) / most) / _SPECTROGRAM_DECADES
    levels = np.where(mean > 0, np.clip(scaled * len(style.RAMP), 0, len(style.RAMP) - 1).astype(int), -1)
    x = time_axis(sample.start_s, sample.end_s, clock_offset_s(analysis), about=5)
    plot = Plot(width, height, x, linear_axis(0, float(frequencies[-1]), "Frequency, Hz"))
    plot.right -= 30
    plot.cells(time_edges, np.append(frequencies[rows], frequencies[-1]), levels, style.RAMP)
    for edge in (*bands["LF"], bands["HF"][1]):
        plot.line([x.low, x.high], [edge, edge], style.VERMILION, 0.5, dashed=True)
    plot.axes([("band edges", style.VERMILION, "line")], grid=False)
    _scale(plot, style.RAMP, text.number(most / 10**_SPECTROGRAM_DECADES), text.number(most), "ms²/Hz")
    return Figure(
        "spectrogram", "Time–frequency", plot.drawing, "Short-time Burg spectra; logarithmic colours."
    )
