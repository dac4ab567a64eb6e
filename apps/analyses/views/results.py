"""A session's jobs and segments."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from apps.accounts.views import signed_in
from apps.analyses import queue, services
from apps.analyses.models import Job, Result, Segment
from apps.analyses.views.plots import range_in
from apps.studies.access import Right, study_view
from apps.studies.models import Session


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


@study_view(Result, Right.SEGMENT)
@require_POST
def save_segment(request: HttpRequest, result: Result) -> HttpResponse:
    services.save_segment(
        signed_in(request), result, request.POST.get("name", ""), *range_in(request, result)
    )
    return redirect(result.get_absolute_url() + "#segments")


@study_view(Segment, Right.SEGMENT)
@require_POST
def remove_segment(request: HttpRequest, segment: Segment) -> HttpResponse:
    services.remove_segment(signed_in(request), segment)
    return redirect(segment.session)
