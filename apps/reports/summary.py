"""The report's opening: who, whether the signal can be trusted, the key values, and the age group."""

from django.utils import timezone
from reportlab.platypus import Flowable, KeepTogether, Spacer

from apps.analyses import selectors, tables
from apps.analyses.models import Result
from apps.cohorts.comparison import Comparison, comparisons
from apps.reports import layout
from apps.reports.layout import paragraph
from hrvstudy.figures import placement, text
from hrvstudy.formats.recording import CHANNEL_KINDS
from hrvstudy.pipeline.result import Analysis

_VERDICT_COLOURS = {"good": "#e3f4ee", "fair": "#fdf3dc", "poor": "#fdeae0", "unusable": "#fdeae0"}
_NOT_RECORDED = "not recorded"


def opening(result: Result, analysis: Analysis, width: float, with_notes: bool) -> list[Flowable]:
    quality = analysis.quality
    verdict = paragraph(
        f"{quality.summary} {quality.advice}", layout.CELL, lead=f"Signal quality: {quality.verdict}."
    )
    story: list[Flowable] = [
        paragraph("Autonomic function report", layout.TITLE),
        paragraph(
            f"{result.study.name} ({result.study.code})"
            if result.study.name != result.study.code
            else f"Study {result.study.code}"
        ),
        *_standing(result),
        _facts(result, analysis, width),
        layout.box([verdict], width, _VERDICT_COLOURS[quality.verdict]),
        Spacer(0, 5),
        *(paragraph(each.message, lead="Warning:") for each in selectors.warnings_of(result)),
        *_key_values(analysis, width),
    ]
    if analysis.signal:
        story += _age_group(comparisons(result), width)
    return story + _review(result, with_notes)


def _standing(result: Result) -> list[Flowable]:
    remarks = [
        (result.study.is_simulated, "Simulated data: none of it comes from a real person."),
        (not result.is_current, "Superseded: this is not the session's current result."),
        (result.session.is_archived, "This session is archived."),
    ]
    return [paragraph("", lead=remark) for applies, remark in remarks if applies]


def _facts(result: Result, analysis: Analysis, width: float) -> Flowable:
    session, subject = result.session, result.session.subject
    age = _NOT_RECORDED if session.age_years is None else f"{session.age_years:g} years {session.age_caveat}"
    when = " ".join(
        f"{part:{form}}" for part, form in ((session.date, "%Y-%m-%d"), (session.time, "%H:%M")) if part
    )
    kinds = [analysis.signal] * bool(analysis.signal) + ["eda"] * bool(len(analysis.series["eda.time_s"]))
    facts = {
        "Subject": subject.code,
        "Sex": subject.get_sex_display() or _NOT_RECORDED,
        "Age": age,
        "Age group": str(session.age_group or "none"),
        "Arm": subject.arm or "none",
        "Visit": session.visit or f"session {session.pk}",
        "Recorded": when or "date unknown",
        "Posture": session.get_posture_display() or _NOT_RECORDED,
        "Signals": ", ".join(CHANNEL_KINDS[kind] for kind in kinds) or "none to analyse",
        "Length": text.duration(analysis.duration_s),
    }
    cells = [[paragraph(name, layout.NOTE), paragraph(value)] for name, value in facts.items()]
    rule = ("LINEABOVE", (0, 0), (-1, 0), 0.6, layout.RULE)
    return layout.grid(
        [cells[:5], cells[5:]], [width / 5] * 5, rule, ("RIGHTPADDING", (0, 0), (-1, -1), 5), spaceBefore=4
    )


def _key_values(analysis: Analysis, width: float) -> list[Flowable]:
    values = tables.headline(analysis)
    cells: list[object] = [
        [
            paragraph(each.index.label, layout.NOTE),
            paragraph(each.shown, layout.LARGE, after="" if each.reason else each.index.unit),
        ]
        for each in values
    ]
    across = 4 if len(cells) == 8 else 5
    cells += [""] * (-len(cells) % across)
    rows = [cells[first : first + across] for first in range(0, len(cells), across)]
    title = "Key values" + " (pulse-rate variability)" * (analysis.signal == "ppg") + ", whole recording"
    return [
        KeepTogether([paragraph(title, layout.SECTION), layout.grid(rows, [width / across] * across)]),
        *(
            paragraph(why, layout.NOTE, lead=f"No {', '.join(labels)}.")
            for why, labels in tables.reasons(values).items()
        ),
    ]


def _age_group(found: list[Comparison], width: float) -> list[Flowable]:
    story: list[Flowable] = []
    for comparison in found:
        part: list[Flowable] = [] if story else [paragraph("Against the age group", layout.SECTION)]
        part.append(paragraph(comparison.title, layout.SUBSECTION))
        if comparison.placements:
            rows: list[list[str | Flowable]] = [
                ["Index", "Subject", "", "Group median (quartiles)", "Percentile", "n"]
            ]
            for each in comparison.placements:
                value, group, percentile = each.cells
                bar = placement.draw_placement(each.value, each.centiles, 0.27 * width)
                rows.append([tables.titled(each.index), value, bar, group, percentile, str(each.n)])
            shares = (0.2, 0.1, 0.29, 0.23, 0.11, 0.07)
            part.append(layout.table(rows, [share * width for share in shares], numbers=(1, 3, 4, 5)))
        story.append(KeepTogether([*part, paragraph(comparison.note, layout.NOTE)]))
    return story + [paragraph(placement.KEY, layout.NOTE)] * any(each.placements for each in found)


def _review(result: Result, with_notes: bool) -> list[Flowable]:
    review, session = getattr(result, "review", None), result.session
    standing = "No clinician has reviewed this result."
    if review:
        standing = (
            f"Reviewed by {review.created_by} on {timezone.localtime(review.created_at):%Y-%m-%d %H:%M}."
        )
    notes = {
        "Clinician's note:": review and review.note,
        "Medication:": session.subject.medication_notes,
        "Session notes:": session.notes,
    }
    return [
        KeepTogether([paragraph("Review and notes", layout.SECTION), paragraph(standing)]),
        *(paragraph(note, lead=lead) for lead, note in notes.items() if note and with_notes),
    ]
