"""Scores the events that are reflex tests."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from hrvstudy.formats.recording import Recording
from hrvstudy.physio import reflexes
from hrvstudy.physio.catalogue import Findings
from hrvstudy.physio.reflexes import SCORES, Entry, Mark, ReflexTest
from hrvstudy.physio.signal import Event, Notice, Signal
from hrvstudy.pipeline._measuring import measure, no_heartbeat, tachogram_of
from hrvstudy.pipeline.result import Analysis, Scored

_MMHG_PER_UNIT = {"mmhg": 1.0, "kpa": 7.50062}
_WORST_OF_REPEATS = ("longest_rr_ms", "hr_fall_bpm")
_NOT_SINUS = "The rhythm is irregularly irregular here, and the test needs sinus rhythm."


def with_usual_lengths(events: Sequence[Event]) -> tuple[tuple[Event, ...], list[Notice]]:
    """A test that is marked by its start alone gets its usual length."""
    filled, notices = [], []
    for event in events:
        if (test := reflexes.reflex_test(event.label)) and not event.duration_s:
            event = replace(event, duration_s=test.usual_s)
            message = f"{test.title} is marked without a length, and is taken to last {test.usual_s:g} s."
            notices.append(Notice("test_length_assumed", message))
        filled.append(event)
    return tuple(filled), notices


def with_scores(analysis: Analysis, recording: Recording, entries: Sequence[Entry]) -> Analysis:
    pressure, scored = _pressure_of(recording), []
    for event in analysis.events:
        entry = next((each for each in entries if _is_for(each, event)), Entry())
        test = reflexes.reflex_test(event.label)
        if test or entry.stroke_volume_ml is not None:
            scored.append(_score(analysis, event, test, entry, pressure))
    whole = Event(0, analysis.duration_s, "")
    scored += [_score(analysis, whole, None, each, None) for each in entries if each.onset_s is None]
    warnings = dict.fromkeys([*analysis.warnings, *_doubts(analysis, scored, entries)])
    return replace(analysis, scored=tuple(each for each in scored if each.scores), warnings=tuple(warnings))


def _doubts(analysis: Analysis, scored: Sequence[Scored], entries: Sequence[Entry]) -> Iterator[Notice]:
    for test in _overlapping(scored):
        message = (
            f"{reflexes.TESTS[test].title} is marked twice at the same time, so it has no overall score."
        )
        yield Notice("tests_overlap", f"{message} Remove the wrong mark.")
    for entry in entries:
        if entry.onset_s is not None and not any(_is_for(entry, event) for event in analysis.events):
            message = f"Values were typed for {entry.label!r} at {entry.onset_s:.0f} s, a mark that is gone."
            yield Notice("entries_unused", f"{message} Type them again for the new mark.")


def _overlapping(scored: Sequence[Scored]) -> list[str]:
    marks = sorted((each.test, each.start_s, each.end_s) for each in scored if each.test)
    return list(dict.fromkeys(a[0] for a, b in pairwise(marks) if a[0] == b[0] and b[1] < a[2] - 1))


def session_scores(analysis: Analysis) -> dict[str, float | None]:
    """Every score: the mean of a test's repeats, but the longest of the pauses.

    Cardiac output and resistance are those entered for the whole recording.
    """
    summary: dict[str, float | None] = {}
    doubled = _overlapping(analysis.scored)
    for name in SCORES:
        owners = [
            each
            for each in analysis.scored
            if not each.label or (each.test and name in reflexes.TESTS[each.test].scores)
            if each.test not in doubled
        ]
        values = [value for each in owners if (value := each.scores.get(name)) is not None]
        summary[name] = (
            None if not values else max(values) if name in _WORST_OF_REPEATS else sum(values) / len(values)
        )
    return summary


def _is_for(entry: Entry, event: Event) -> bool:
    return (
        entry.onset_s is not None and abs(entry.onset_s - event.onset_s) < 1e-3 and entry.label == event.label
    )


def _score(
    analysis: Analysis, event: Event, test: ReflexTest | None, entry: Entry, pressure: Signal | None
) -> Scored:
    start_s, end_s = event.onset_s, event.onset_s + event.duration_s
    found: Findings = {}
    marks: list[Mark] = []
    notes: list[str] = []
    if test:
        if refusal := _refusal(analysis, start_s, end_s):
            found = dict.fromkeys(test.scores, refusal)
        else:
            found, marks = reflexes.score_heart(test.label, tachogram_of(analysis).rr, start_s, end_s)
        beats_s = analysis.series["beats.time_s"]
        by_pressure, notes = reflexes.score_pressure(test.label, start_s, end_s, entry, pressure, beats_s)
        found |= by_pressure
    if entry.stroke_volume_ml is not None:
        found |= reflexes.haemodynamics(entry, measure(analysis, start_s, end_s).indices["mean_hr_bpm"])
    return Scored(
        event.label,
        test.label if test else "",
        start_s,
        end_s,
        {name: None if isinstance(value, str) else float(value) for name, value in found.items()},
        {name: value for name, value in found.items() if isinstance(value, str)},
        tuple(marks),
        tuple(notes),
    )


def _refusal(analysis: Analysis, start_s: float, end_s: float) -> str:
    if any(
        each.reason == "irregular" and each.start_s < end_s and each.end_s > start_s
        for each in analysis.non_sinus
    ):
        return _NOT_SINUS
    if reason := no_heartbeat(analysis):
        return reason
    return "" if 0 <= start_s < analysis.duration_s else "The test is marked outside the recording."


def _pressure_of(recording: Recording) -> Signal | None:
    """The first pressure channel whose unit is known, in mmHg."""
    for channel in recording.channels:
        factor = _MMHG_PER_UNIT.get(channel.unit.lower().replace(" ", ""))
        if channel.kind == "abp" and (signal := channel.signal) and factor:
            return _scaled(signal, factor)
    return None


def _scaled(signal: Signal, factor: float) -> Signal:
    return replace(signal, reader=lambda start, stop: factor * signal.read(start, stop))
