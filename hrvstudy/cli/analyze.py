"""`hrvstudy analyze`: the pipeline on one file, without a database and without Django."""

import json
import sys
import textwrap
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from pathlib import Path

from hrvstudy.cli.options import Parser, add_recording_options, analysis_settings, read_options
from hrvstudy.errors import InputError
from hrvstudy.formats import read_events, read_recording
from hrvstudy.physio.catalogue import INDICES
from hrvstudy.physio.reflexes import SCORES, TESTS, grade
from hrvstudy.pipeline import Analysis, Phase, analyse, to_json

_PHASE_COLUMNS = ("mean_hr_bpm", "sdnn_ms", "rmssd_ms", "lf_hf", "pta_mean", "ws_pct", "scr_count")
_LABEL_WIDTH = 24


def run(arguments: list[str]) -> None:
    parser = Parser(prog="hrvstudy analyze", description="Analyse one recording and print its indices.")
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--json", action="store_true", help="print JSON in place of the table")
    parser.add_argument("--series", action="store_true", help="add beats, curves and trends to the JSON")
    add_recording_options(parser)
    given = parser.parse_args(arguments)
    if given.series and not given.json:
        raise InputError("--series adds to the JSON output: give --json as well.")
    settings = analysis_settings(given)
    events = read_events(given.events) if given.events else ()
    recording = read_recording(given.file, read_options(given))
    added = (event for event in events if event not in recording.events)
    analysis = analyse(replace(recording, events=(*recording.events, *added)), settings)
    if given.json:
        print(
            json.dumps(to_json(analysis, given.series), allow_nan=False, indent=None if given.series else 2)
        )
    else:
        encoding = sys.stdout.encoding or "utf-8"
        print("\n".join(_table(analysis)).encode(encoding, "replace").decode(encoding))


def _table(analysis: Analysis) -> Iterator[str]:
    minutes, seconds = divmod(round(analysis.duration_s), 60)
    channels = ", ".join(f"{channel.label} ({channel.kind})" for channel in analysis.channels) or "none"
    yield from _wrapped("Recording", f"{analysis.format}, {minutes // 60}:{minutes % 60:02}:{seconds:02}")
    yield from _wrapped("Channels", channels)
    quality = analysis.quality
    yield from _wrapped("Quality", f"{quality.verdict}. {quality.summary} {quality.advice}")
    for warning in analysis.warnings:
        if warning.message != f"{quality.summary} {quality.advice}":
            yield from _wrapped("Warning", warning.message)
    for heading, grouped in groupby(INDICES.values(), lambda index: index.group):
        group = list(grouped)
        width = f" (bins of {analysis.settings.bin_width_ms:g} ms)" if heading == "Histogram" else ""
        yield f"\n{heading}{width}"
        reasons = {analysis.reasons.get(index.name) for index in group}
        if len(reasons) == 1 and None not in reasons:
            yield f"  {reasons.pop()}"
            continue
        for index in group:
            value = _shown(index.name, analysis.indices[index.name])
            remark = analysis.reasons.get(index.name, index.unit)
            yield f"  {index.label:<{_LABEL_WIDTH}}{value:>9}  {remark}".rstrip()
    for test in analysis.scored:
        yield f"\n{TESTS[test.test].title} at {test.start_s:.1f} s"
        for name, score in test.scores.items():
            remark = (
                test.reasons[name] if score is None else f"{SCORES[name].unit} {grade(name, score)}".strip()
            )
            yield f"  {SCORES[name].label:<{_LABEL_WIDTH + 3}}{_shown(name, score):>6}  {remark}".rstrip()
    yield from _rows("Phases", analysis.phases)
    yield from _rows("Hours", analysis.hours)


def _rows(heading: str, phases: tuple[Phase, ...]) -> Iterator[str]:
    if phases:
        labels = "".join(f"{INDICES[name].label:>11}" for name in _PHASE_COLUMNS)
        yield f"\n{heading:<20}{'From, s':>9}{'To, s':>9}{labels}"
    for phase in phases:
        values = "".join(f"{_shown(name, phase.indices[name]):>11}" for name in _PHASE_COLUMNS)
        yield f"  {phase.label:<18.18}{phase.start_s:>9.1f}{phase.end_s:>9.1f}{values}"


def _shown(name: str, value: float | None) -> str:
    return "-" if value is None else f"{value:.{(INDICES | SCORES)[name].decimals}f}"


def _wrapped(heading: str, text: str) -> list[str]:
    return textwrap.wrap(text, 100, initial_indent=f"{heading:<11}", subsequent_indent=" " * 11)
