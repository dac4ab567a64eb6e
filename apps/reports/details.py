"""The report after its opening: plots, tables, methods and provenance."""

from collections.abc import Sequence

import numpy as np
from django.utils import timezone
from reportlab.platypus import CondPageBreak, Flowable, KeepTogether, Spacer

from apps.analyses import plots, reflexes, selectors, tables
from apps.analyses.models import BeatEdit, Result
from apps.reports import layout, methods
from apps.reports.layout import paragraph
from hrvstudy.figures.panels import Panel, Timeline
from hrvstudy.figures.reflex import draw_reflex
from hrvstudy.figures.sample import sample_figures
from hrvstudy.figures.ticks import Axis, clock_offset_s, time_axis
from hrvstudy.figures.timeline import draw_panel
from hrvstudy.pipeline.result import Analysis

_PANEL_HEIGHT = 104
_STRIP_S = 10
_MOST_ROWS = 300
_ALWAYS_TRENDED = ("mean_hr_bpm", "rmssd_ms")


def _section(title: str, room: float = 110) -> list[Flowable]:
    """A heading that moves to the next page unless there is `room` for what follows."""
    return [CondPageBreak(room), paragraph(title, layout.SECTION)]


def notes(result: Result, with_notes: bool) -> list[Flowable]:
    written = {"Medication:": result.session.subject.medication_notes, "Session notes:": result.session.notes}
    story = [paragraph(note, lead=lead) for lead, note in written.items() if note and with_notes]
    return [*_section("Notes"), *story] if story else []


def reflex_tests(result: Result, analysis: Analysis, width: float) -> list[Flowable]:
    rows = []
    for test in reflexes.shown_tests(analysis, result.session.age_years)[:_MOST_ROWS]:
        words: list[Flowable] = [paragraph(f"{test.title[:80]}, {test.span}", layout.SUBSECTION)]
        for score in test.scores:
            value = score.value
            shown = "not available" if value.reason else f"{value.shown} {value.index.unit}".strip()
            words.append(
                paragraph(
                    score.grade and f"({score.grade})", layout.SUBNOTE, lead=f"{value.index.label}: {shown}"
                )
            )
            words.append(paragraph(value.reason or value.index.definition, layout.NOTE))
        words += [paragraph(note, layout.NOTE) for note in test.scored.notes]
        drawing = draw_reflex(analysis, test.scored, 0.56 * width, 120) if test.scored.test else None
        rows.append([words, drawing or ""])
    look = [
        ("RIGHTPADDING", (0, 0), (0, -1), 14),
        ("TOPPADDING", (0, 0), (-1, -1), 6),
        ("LINEABOVE", (0, 0), (-1, -1), 0.4, layout.RULE),
    ]
    return (
        [*_section("Each test", 170), layout.grid(rows, [0.44 * width, 0.56 * width], *look)] if rows else []
    )


def time_plots(result: Result, analysis: Analysis, width: float, trend: str) -> list[Flowable]:
    timeline = Timeline(analysis, 0, analysis.duration_s, round(1.6 * width))
    time = time_axis(0, analysis.duration_s, clock_offset_s(analysis))
    panels = timeline.panels(None, trend)
    if len(analysis.series["rr.time_s"]):
        panels[-1:] = [timeline.trend(name) for name in dict.fromkeys([*_ALWAYS_TRENDED, trend])]
    drawn = [*_strip(result, analysis, width), *(_panel(panel, time, analysis, width) for panel in panels)]
    return [*_section("Plots", 260), *drawn] if drawn else []


def _strip(result: Result, analysis: Analysis, width: float) -> list[Flowable]:
    """Ten seconds of the signal, from the middle of its normal beats."""
    trace = plots.trace_of(result)
    if trace is None:
        return []
    normal = analysis.series["beats.time_s"][analysis.series["beats.label"] == "N"]
    middle = float(np.floor(normal[len(normal) // 2])) if len(normal) else analysis.duration_s / 2
    start = max(0.0, min(middle - _STRIP_S / 2, analysis.duration_s - _STRIP_S))
    end = min(start + _STRIP_S, analysis.duration_s)
    panel = Timeline(analysis, start, end, round(3 * width)).signal(trace)
    return [_panel(panel, time_axis(start, end, clock_offset_s(analysis), 10), analysis, width)]


def _panel(panel: Panel, time: Axis, analysis: Analysis, width: float) -> Flowable:
    if panel.empty:
        return paragraph(panel.empty, lead=f"{panel.title}.")
    drawing = draw_panel(panel, time, analysis.events, width, _PANEL_HEIGHT)
    return KeepTogether([drawing, Spacer(0, 7)])


def sample_plots(analysis: Analysis, width: float) -> list[Flowable]:
    if not len(analysis.series["rr.time_s"]):
        return []
    half = width / 2
    figures = sample_figures(analysis, tables.whole(analysis), half - 12, 150)
    cells = [
        [
            paragraph(each.title, layout.SUBSECTION),
            *filter(None, [each.drawing]),
            paragraph(each.caption, layout.NOTE),
        ]
        for each in figures
    ]
    rows = [cells[first : first + 2] for first in range(0, len(cells), 2)]
    padding = [("RIGHTPADDING", (0, 0), (-1, -1), 12), ("BOTTOMPADDING", (0, 0), (-1, -1), 8)]
    return [*_section("Distribution and spectrum", 225), layout.grid(rows, [half, half], *padding)]


def stretch_tables(result: Result, analysis: Analysis, width: float) -> list[Flowable]:
    segments = [phase for _, phase in selectors.segments_of(result)]
    story = _stretches("Phases, with the change from the baseline", "Phase", tables.phases(analysis), width)
    if rows := tables.stimuli(analysis):
        others = len(rows[0]) - 1
        widths = [0.2 * width] + [0.8 * width / others] * others
        story += [*_section("Responses to stimuli"), *_capped(rows, widths, range(1, others + 1))]
        story.append(
            paragraph("A dash means that there was no response, or no signal to judge it by.", layout.NOTE)
        )
    story += _stretches("Saved segments", "Segment", tables.stretches(analysis, segments), width)
    return story + _stretches("Hour by hour", "Hour", tables.hours(analysis), width)


def _stretches(title: str, first: str, found: tables.StretchTable, width: float) -> list[Flowable]:
    if not found.rows:
        return []
    rows = [[first, "Time", *(tables.titled(index) for index in found.columns)]]
    rows += [
        [row.label[:80], row.span, *(f"{each.shown}\n{each.change}" for each in row.values)]
        for row in found.rows
    ]
    weights = [
        2.0,
        1.7,
        *(1.5 if len(index.label) > 15 else 1.3 if len(index.label) > 10 else 1.0 for index in found.columns),
    ]
    widths = [width * weight / sum(weights) for weight in weights]
    empty = tables.reasons([each for row in found.rows for each in row.values])
    notes = [
        paragraph(why, layout.NOTE, lead=f"Empty {', '.join(dict.fromkeys(labels))}:")
        for why, labels in empty.items()
    ]
    return [
        *_section(title),
        *_capped(rows, widths, range(2, len(weights))),
        *notes[:8],
        paragraph(found.caution, layout.NOTE),
    ]


def _capped(rows: Sequence[Sequence[str]], widths: Sequence[float], numbers: range) -> list[Flowable]:
    story: list[Flowable] = [
        layout.table([[cell[:80] for cell in row] for row in rows[: _MOST_ROWS + 1]], widths, numbers)
    ]
    if (more := len(rows) - 1 - _MOST_ROWS) > 0:
        story.append(paragraph(f"{more:,} further rows are on the session's page.", layout.NOTE))
    return story


def all_values(analysis: Analysis, width: float) -> list[Flowable]:
    story = _section("All values, whole recording", 160)
    widths = [share * width for share in (0.2, 0.09, 0.06, 0.65)]
    for group, values in tables.by_group(tables.whole(analysis)).items():
        reasons = tables.reasons(values)
        if all(each.reason for each in values) and len(reasons) == 1:
            story.append(paragraph(f"No values. {values[0].reason}", layout.SUBNOTE, lead=f"{group}."))
            continue
        rows: list[list[str | Flowable]] = [[group, "Value", "", "Meaning, or why it is empty"]]
        for each in values:
            meaning = paragraph(
                each.reason or each.index.definition, layout.NOTE, lead="Empty." * bool(each.reason)
            )
            rows.append([each.index.label, each.shown, each.index.unit, meaning])
        story.append(KeepTogether([Spacer(0, 5), layout.table(rows, widths, numbers=(1,))]))
    return story


def provenance(result: Result, analysis: Analysis, with_notes: bool) -> list[Flowable]:
    made = f"{timezone.localtime(result.created_at):%Y-%m-%d %H:%M}"
    departures = "; ".join(f"{label}: {value}" for label, value in tables.departures(analysis.settings))
    edits = result.session.edits.filter(number__lte=result.edit_number, basis=result.basis).order_by("number")
    hashes = [sha256 for each in result.inputs for sha256 in each["files"]]
    return [
        *_section("Methods and provenance"),
        *(paragraph(words, layout.SUBNOTE, lead=lead) for lead, words in methods.describe(analysis)),
        *(_edit(edit, with_notes) for edit in edits if result.is_edited),
        paragraph(
            f"{result.settings_name}. {departures or 'All are the defaults'}.",
            layout.SUBNOTE,
            lead="Settings.",
        ),
        paragraph(
            f"hrvstudy {result.software_version} made result {result.pk} on {made}.",
            layout.SUBNOTE,
            lead="Software.",
        ),
        *(paragraph(sha256, layout.SUBNOTE, lead="SHA-256 of the original file.") for sha256 in hashes),
    ]


def _edit(edit: BeatEdit, with_notes: bool) -> Flowable:
    made = f"{edit.created_by} on {timezone.localtime(edit.created_at):%Y-%m-%d %H:%M} ({edit.summary})."
    return paragraph(made + f" Reason: {edit.reason}" * with_notes, layout.SUBNOTE, lead=f"{edit}, by")
