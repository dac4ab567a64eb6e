"""The beat editor's page, and what its script fetches and saves."""

import json
from typing import Any

import numpy as np
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from apps.accounts.views import signed_in
from apps.analyses import editing
from apps.analyses.models import Result
from apps.analyses.plots import listed, trace_of
from apps.analyses.selectors import analysis_of, current_result
from apps.analyses.traces import read_trace
from apps.analyses.views.plots import number_in
from apps.studies.access import Right, study_view
from apps.studies.models import Session
from hrvstudy.errors import InputError
from hrvstudy.figures import reduce
from hrvstudy.physio.beats import NORMAL, UNUSABLE_REASONS
from hrvstudy.physio.edits import SAME_BEAT_S, Edits
from hrvstudy.physio.intervals import Flag
from hrvstudy.physio.snapping import snap
from hrvstudy.pipeline.result import Analysis

_WIDEST_VIEW_S = 600
_WIDEST_CONTEXT_S = 3600
_SNAP_CONTEXT_S = 8


@study_view(Session, Right.REVIEW)
def editor(request: HttpRequest, session: Session) -> HttpResponse:
    job, result = session.jobs.first(), current_result(session)
    if result is None or session.is_signed or (job and job.is_pending):
        return redirect(session)
    analysis, edits, trace = analysis_of(result), editing.edits_in(result), trace_of(result)
    setup = {
        "session": session.pk,
        "basis": f"{result.basis} {result.basis_start_s}",
        "firstBeat": float(analysis.series["beats.time_s"].min(initial=result.duration_s))
        if result.signal
        else 0,
        "duration": result.duration_s,
        "signal": trace and f"{trace.title}, {trace.unit or 'unit unknown'}",
        "edaUnit": analysis.eda_unit or "unit unknown",
        "doubtful": _doubtful(analysis, edits),
        "placed": [time_s for time_s, _ in edits.placed],
        "excluded": edits.excluded,
        "responses": sorted(
            {*analysis.series["scr.peak_s"].tolist(), *(at for at, ok in edits.responses if not ok)}
        ),
        "judged": edits.responses,
        "events": [(each.onset_s, each.label) for each in analysis.events[:2000]],
    }
    context = {
        "session": session,
        "result": result,
        "setup": setup,
        "has_beats": bool(result.signal),
        "has_skin": len(analysis.series["eda.time_s"]) > 0,
    }
    return render(request, "analyses/editor.html", context)


def _doubtful(analysis: Analysis, edits: Edits) -> list[float]:
    """Beats that are not normal or that end an unexplained interval, unless a person placed them."""
    times, labels = analysis.series["beats.time_s"], analysis.series["beats.label"]
    is_doubtful = labels != NORMAL
    is_doubtful[1:] |= ~np.isin(analysis.series["rr.flag"], (Flag.NORMAL, Flag.GAP)) & (labels[:-1] == NORMAL)
    settled = [(at - SAME_BEAT_S, at + SAME_BEAT_S) for at, _ in edits.placed]
    for span in (*settled, *((each.start_s, each.end_s) for each in analysis.unusable)):
        is_doubtful[slice(*np.searchsorted(times, span))] = False
    return times[is_doubtful].tolist()


@study_view(Result, Right.REVIEW)
def view(request: HttpRequest, result: Result) -> HttpResponse:
    """The signal of a short range, and the beats and skin conductance of a wider one around it."""
    analysis, length = analysis_of(result), result.duration_s
    series, columns = analysis.series, int(number_in(request, "columns", 1000, 100, 2500))
    start, first = (number_in(request, name, 0, 0, length) for name in ("start", "first"))
    end = number_in(request, "end", length, start, start + _WIDEST_VIEW_S)
    last = number_in(request, "last", length, first, first + _WIDEST_CONTEXT_S)
    beats, skin = (reduce.within(series[f"{group}.time_s"], first, last) for group in ("beats", "eda"))
    flags = np.concatenate([[Flag.GAP], series["rr.flag"]])[: len(series["beats.time_s"])]
    answer: dict[str, Any] = {
        "beats": list(
            zip(
                *(each[beats].tolist() for each in (series["beats.time_s"], series["beats.label"], flags)),
                strict=True,
            )
        ),
        "eda": [
            listed(each, 4)
            for each in reduce.extremes(series["eda.time_s"][skin], series["eda.level"][skin], columns)
        ],
        "unusable": [
            (each.start_s, each.end_s, UNUSABLE_REASONS[each.reason])
            for each in analysis.unusable
            if each.reason != "excluded" and each.end_s > first and each.start_s < last
        ],
    }
    if result.trace:
        times, values = reduce.extremes(*read_trace(result.trace, start, end, columns), columns)
        answer["signal"] = [listed(times, 4), listed(values, 9)]
    return JsonResponse(answer)


@study_view(Result, Right.REVIEW)
def snapped(request: HttpRequest, result: Result) -> HttpResponse:
    at = number_in(request, "at", 0, 0, result.duration_s)
    if trace := result.trace:
        series = analysis_of(result).series
        near = (np.abs(series["beats.time_s"] - at) < _SNAP_CONTEXT_S - 1) & (series["beats.label"] == NORMAL)
        samples = read_trace(trace, at - _SNAP_CONTEXT_S, at + _SNAP_CONTEXT_S, columns=10**6)
        at = snap(*samples, at, series["beats.time_s"][near], trace["kind"])
    return JsonResponse({"at": min(max(at, 0.0), result.duration_s)})


@study_view(Result, Right.REVIEW)
@require_POST
def save(request: HttpRequest, result: Result) -> HttpResponse:
    try:
        changes = json.loads(request.POST.get("changes", ""))
    except (ValueError, RecursionError):
        changes = None
    if not isinstance(changes, list):
        raise InputError("The changes did not arrive whole: save again.")
    try:
        editing.save_edits(signed_in(request), result, changes, request.POST.get("reason", ""))
    except editing.EditConflict as conflict:
        return JsonResponse({"error": str(conflict)}, status=409)
    return JsonResponse({"url": result.session.get_absolute_url()})
