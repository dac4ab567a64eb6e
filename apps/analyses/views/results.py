"""Jobs, reviews, segments, and two results side by side."""

from django.contrib import messages
from django.core.exceptions import BadRequest
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from apps.accounts.views import signed_in
from apps.analyses import queue, services, tables
from apps.analyses.models import Job, Result, Segment
from apps.analyses.selectors import analysis_of
from apps.analyses.views.plots import range_in
from apps.studies.access import Right, study_view
from apps.studies.models import Session
from hrvstudy.errors import InputError
from hrvstudy.figures import text
from hrvstudy.physio.catalogue import INDICES


def progress_context(session: Session) -> dict[str, object]:
    job = session.jobs.first()
    context: dict[str, object] = {"session": session, "job": job}
    if job and job.state == Job.State.QUEUED:
        waiting = Job.objects.filter(state=Job.State.QUEUED, priority__lte=job.priority, pk__lt=job.pk)
        context |= {"ahead": waiting.count(), "worker_is_alive": queue.worker_is_alive()}
    return context


@study_view(Session, Right.VIEW)
def progress(request: HttpRequest, session: Session) -> HttpResponse:
    return render(request, "analyses/_progress.html", progress_context(session))


@study_view(Session, Right.ENTER)
@require_POST
def analyse_again(request: HttpRequest, session: Session) -> HttpResponse:
    again = services.queue_analysis if "current_settings" in request.POST else services.analyse_again
    again(signed_in(request), session)
    return redirect(session)


@study_view(Result, Right.REVIEW)
@require_POST
def review(request: HttpRequest, result: Result) -> HttpResponse:
    try:
        services.mark_reviewed(signed_in(request), result, request.POST.get("note", "").strip())
    except InputError as error:
        messages.error(request, str(error))
    return redirect(result.session)


@study_view(Result, Right.SEGMENT)
@require_POST
def save_segment(request: HttpRequest, result: Result) -> HttpResponse:
    try:
        services.save_segment(
            signed_in(request), result, request.POST.get("name", ""), *range_in(request, result)
        )
    except InputError as error:
        messages.error(request, str(error))
        return redirect(result)
    return redirect(result.get_absolute_url() + "#segments")


@study_view(Segment, Right.SEGMENT)
@require_POST
def remove_segment(request: HttpRequest, segment: Segment) -> HttpResponse:
    services.remove_segment(signed_in(request), segment)
    return redirect(segment.session)


@study_view(Session, Right.VIEW)
def compare(request: HttpRequest, session: Session) -> HttpResponse:
    try:
        pair = [get_object_or_404(session.results, pk=int(request.GET.get(side, ""))) for side in "ab"]
    except ValueError:
        raise BadRequest("Choose two results to compare.") from None
    analyses = [analysis_of(result) for result in pair]
    old, new = (tables.settings_rows(analysis.settings) for analysis in analyses)
    groups: dict[str, list[tuple[tables.Value, tables.Value, str]]] = {}
    for name, index in INDICES.items():
        a, b = (tables.value(tables.whole(analysis), name) for analysis in analyses)
        if a.number is not None or b.number is not None:
            groups.setdefault(index.group, []).append((a, b, _change(a, b)))
    context = {
        "session": session,
        "pair": pair,
        "history": session.results.all(),
        "settings": [(*old[name], new[name][1]) for name in old if old[name] != new[name]],
        "inputs_differ": pair[0].inputs != pair[1].inputs or analyses[0].events != analyses[1].events,
        "groups": groups,
    }
    return render(request, "analyses/compare.html", context)


def _change(a: tables.Value, b: tables.Value) -> str:
    if a.number is None or b.number is None:
        return text.EMPTY
    if a.shown == b.shown:
        return ""
    return "+" * (b.number > a.number) + text.number(b.number - a.number, a.index.decimals)
