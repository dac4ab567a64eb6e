"""A result's reflex tests as text, the same on the page and in the report."""

from collections import Counter
from dataclasses import dataclass

from apps.analyses import tables
from hrvstudy.physio import reflexes
from hrvstudy.pipeline.result import Analysis, Scored

_EWING = ("valsalva_ratio", "deep_breathing_bpm", "ratio_30_15", "systolic_fall_mmhg", "diastolic_rise_mmhg")


@dataclass(frozen=True)
class Score:
    value: tables.Value
    grade: str
    limits: str


@dataclass(frozen=True)
class ShownTest:
    title: str
    span: str
    scored: Scored
    scores: list[Score]


def shown_tests(analysis: Analysis, age_years: float | None) -> list[ShownTest]:
    return [
        ShownTest(
            reflexes.TESTS[each.test].title if each.test else each.label or "Whole recording",
            tables.span(analysis, each.start_s, min(each.end_s, analysis.duration_s)),
            each,
            [
                _score(name, value, each.reasons.get(name, ""), age_years)
                for name, value in each.scores.items()
            ],
        )
        for each in analysis.scored
    ]


def summary(analysis: Analysis, indices: dict[str, float | None], age_years: float | None) -> list[Score]:
    """One line for each score that was tried, with repeats combined as in the export."""
    reasons = {
        name: each.reasons.get(name, "")
        for each in analysis.scored
        if each.test or not each.label
        for name in each.scores
    }
    return [
        _score(name, indices.get(name), reasons[name], age_years)
        for name in reflexes.SCORES
        if name in reasons and (indices.get(name) is not None or reasons[name])
    ]


def battery(scores: list[Score]) -> str:
    """Ewing's five tests in a sentence, or nothing if none was graded."""
    grades = Counter(each.grade for each in scores if each.value.index.name in _EWING and each.grade)
    if not grades:
        return ""
    counts = ", ".join(
        f"{grades[grade]} {grade}" for grade in ("normal", "borderline", "abnormal") if grades[grade]
    )
    return f"{grades.total()} of Ewing's 5 tests graded: {counts}. These limits make no allowance for age."


def _score(name: str, value: float | None, reason: str, age_years: float | None) -> Score:
    return Score(
        tables.Value(reflexes.SCORES[name], value, reason if value is None else ""),
        "" if value is None else reflexes.grade(name, value, age_years),
        reflexes.limits(name, age_years),
    )
