"""A study's home page and its lists."""

from collections import Counter
from typing import Any

from django.core.paginator import Paginator
from django.db.models import Count, Exists, Max, OuterRef, Q, Subquery
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from apps.analyses.models import Job
from apps.analyses.selectors import Status, review_queue, sessions_with_status
from apps.portal.filters import PAGE_SIZE, SessionFilter, SubjectFilter
from apps.reports.models import Remark, Signature
from apps.studies.access import Right, study_view
from apps.studies.models import Session, Study

_NEEDS_ATTENTION = (Status.FAILED, Status.QUESTION, Status.RETURNED, Status.POOR, Status.AWAITING)
_SHOWN_OF_EACH = 6


@study_view(Study, Right.VIEW)
def overview(request: HttpRequest, study: Study) -> HttpResponse:
    sessions: Any = sessions_with_status(study).filter(is_archived=False)
    counts = Counter(sessions.values_list("status", flat=True))
    with_error = sessions.annotate(
        error=Subquery(Job.objects.filter(session=OuterRef("pk")).values("error")[:1])
    )
    context = {
        "n_subjects": study.subjects.count(),
        "n_sessions": counts.total(),
        "n_analysing": counts[Status.ANALYSING],
        "n_done": counts.total() - counts[Status.ANALYSING],
        "counts": [(status, counts[status]) for status in (*_NEEDS_ATTENTION, Status.SIGNED)],
        "attention": [
            (status, counts[status], with_error.filter(status=status)[:_SHOWN_OF_EACH])
            for status in _NEEDS_ATTENTION
            if counts[status]
        ],
    }
    return render(
        request, "portal/_attention.html" if "HX-Request" in request.headers else "portal/study.html", context
    )


@study_view(Study, Right.VIEW)
def subjects(request: HttpRequest, study: Study) -> HttpResponse:
    active = Q(sessions__is_archived=False)
    listed = study.subjects.annotate(
        n_sessions=Count("sessions", filter=active), age=Max("sessions__age_years", filter=active)
    )
    chosen = SubjectFilter(request, listed, study)
    return render(request, "portal/subjects.html", {"filter": chosen, "page": chosen.page()})


@study_view(Study, Right.VIEW)
def sessions(request: HttpRequest, study: Study) -> HttpResponse:
    listed = sessions_with_status(study).filter(is_archived=request.GET.get("status") == Status.ARCHIVED)
    chosen = SessionFilter(request, listed, study)
    return render(request, "portal/sessions.html", {"filter": chosen, "page": chosen.page()})


@study_view(Study, Right.REVIEW)
def queue(request: HttpRequest, study: Study) -> HttpResponse:
    waiting = review_queue(study).annotate(
        is_amendment=Exists(Signature.objects.filter(session=OuterRef("pk"))),
        is_answered=Exists(Remark.objects.filter(session=OuterRef("pk"), kind=Remark.Kind.ANSWER)),
    )
    context = {
        "page": Paginator(waiting, PAGE_SIZE).get_page(request.GET.get("page")),
        "n_returned": Session.objects.filter(
            subject__study=study, review_state=Session.Review.RETURNED, is_archived=False
        ).count(),
    }
    return render(request, "portal/queue.html", context)
