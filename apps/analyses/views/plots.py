"""What the session page fetches as the user zooms and points."""

import math
from dataclasses import asdict

from django.core.exceptions import BadRequest
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render

from apps.analyses import plots, tables
from apps.analyses.models import Result
from apps.analyses.selectors import analysis_of
from apps.studies.access import Right, study_view
from hrvstudy import pipeline
from hrvstudy.figures.panels import Timeline
from hrvstudy.figures.sample import sample_figures
from hrvstudy.figures.ticks import clock_offset_s, time_axis
from hrvstudy.figures.timeline import draw_panel, draw_pta_window
from hrvstudy.physio.catalogue import INDICES

_STRIP_S = 10


def number_in(request: HttpRequest, name: str, default: float, low: float, high: float) -> float:
    given = (request.POST if request.method == "POST" else request.GET).get(name, default)
    try:
        number = float(given)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise BadRequest(f"{name} must be a number.")
    return min(max(number, low), high)


def range_in(request: HttpRequest, result: Result) -> tuple[float, float]:
    length = result.duration_s
    start, end = number_in(request, "start", 0, 0, length), number_in(request, "end", length, 0, length)
    if end <= start and length > 0:
        raise BadRequest("The range must end after it starts, inside the recording.")
    return start, end


def trend_in(request: HttpRequest) -> str:
    name = request.GET.get("trend") or plots.DEFAULT_TREND
    if name not in INDICES or not INDICES[name].trend:
        raise BadRequest("That index has no trend.")
    return name


@study_view(Result, Right.VIEW)
def timeline(request: HttpRequest, result: Result) -> HttpResponse:
    analysis = analysis_of(result)
    start, end = range_in(request, result)
    columns = int(number_in(request, "columns", 1000, 100, 2500))
    panels = Timeline(analysis, start, end, columns).panels(plots.trace_of(result), trend_in(request))
    events = [
        each for each in analysis.events if each.onset_s <= end and each.onset_s + each.duration_s >= start
    ]
    return JsonResponse(
        {
            "time": asdict(time_axis(start, end, clock_offset_s(analysis), about=max(3, columns // 90))),
            "events": [asdict(event) for event in events[:500]],
            "panels": [plots.panel_json(panel) for panel in panels],
        }
    )


@study_view(Result, Right.VIEW)
def moment(request: HttpRequest, result: Result) -> HttpResponse:
    analysis, length = analysis_of(result), result.duration_s
    times = analysis.series["pta.time_s"][analysis.series["pta.pta"] >= 0]
    time_s = number_in(request, "at", times[len(times) // 2] if len(times) else length / 2, 0, length)
    clock_s = clock_offset_s(analysis)
    context: dict[str, object] = {"time_s": time_s, "when": tables.moment(analysis, time_s)}
    # The nearest window of another stretch would pass for this moment's.
    if (window := pipeline.pta_window(analysis, time_s)) and abs(window.time_s[-1] - time_s) <= 2:
        context |= {"window": window, "window_drawing": draw_pta_window(window, clock_s, 400, 150)}
    else:
        context["no_window"] = analysis.reasons.get("pta_mean") or (
            "No PTA here: it needs the 64 s before this moment to be unbroken sinus rhythm."
        )
    if trace := plots.trace_of(result):
        start = max(0.0, min(time_s - _STRIP_S / 2, length - _STRIP_S))
        end = min(length, start + _STRIP_S)
        panel = Timeline(analysis, start, end, 1200).signal(trace)
        context["strip"] = draw_panel(panel, time_axis(start, end, clock_s, 6), analysis.events, 400, 150)
    return render(request, "analyses/_moment.html", context)


@study_view(Result, Right.VIEW)
def stretch(request: HttpRequest, result: Result) -> HttpResponse:
    analysis = analysis_of(result)
    start, end = range_in(request, result)
    is_whole = start == 0 and end == result.duration_s
    sample = tables.whole(analysis) if is_whole else pipeline.measure(analysis, start, end)
    context = {
        "result": result,
        "sample": sample,
        "is_whole": is_whole,
        "span": tables.span(analysis, start, end),
        "length_s": end - start,
        "figures": sample_figures(analysis, sample, 265, 165) if len(analysis.series["rr.time_s"]) else [],
        "groups": [(name, each, tables.reasons(each)) for name, each in tables.by_group(sample).items()],
    }
    return render(request, "analyses/_stretch.html", context)
