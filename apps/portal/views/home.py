from django.contrib.auth.decorators import login_not_required
from django.db import DatabaseError
from django.db.models import Count, Q
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from apps.accounts.views import signed_in
from apps.analyses import queue
from apps.portal.demo import add_demo_study
from apps.studies.access import studies_of
from apps.studies.models import Study


def home(request: HttpRequest) -> HttpResponse:
    user = signed_in(request)
    studies = studies_of(user).annotate(
        n_subjects=Count("subjects", distinct=True),
        n_sessions=Count(
            "subjects__sessions", distinct=True, filter=Q(subjects__sessions__is_archived=False)
        ),
    )
    roles = {each.study_id: each.get_role_display() for each in user.memberships.all()}
    context = {
        "studies": [(study, roles.get(study.pk, "Administrator")) for study in studies.order_by("name")],
        "has_demo": Study.objects.filter(is_simulated=True).exists(),
    }
    return render(request, "portal/home.html", context)


@require_POST
def add_demo(request: HttpRequest) -> HttpResponse:
    return redirect(add_demo_study(signed_in(request)))


@login_not_required
def healthz(request: HttpRequest) -> HttpResponse:
    try:
        checks = {"database": True, "worker": queue.worker_is_alive()}
    except DatabaseError:
        checks = {"database": False, "worker": False}
    response = JsonResponse(checks, status=200 if all(checks.values()) else 503)
    # "Not ready yet" is an answer, not a fault for the log.
    response._has_been_logged = True  # type: ignore[attr-defined]
    return response
