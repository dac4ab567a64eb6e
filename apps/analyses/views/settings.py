"""A study's analysis settings, and re-analysis with them."""

from django.contrib import messages
from django.db.models import Count, Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from apps.accounts.views import signed_in
from apps.analyses import selectors, services, tables
from apps.analyses.forms import SettingsForm
from apps.analyses.models import PENDING, Job
from apps.studies.access import Right, study_view
from apps.studies.models import Study
from hrvstudy.physio.settings import PRESETS, AnalysisSettings


@study_view(Study, Right.VIEW)
def overview(request: HttpRequest, study: Study) -> HttpResponse:
    current = selectors.current_settings(study)
    versions = [
        (version, tables.departures(AnalysisSettings.from_dict(version.values)))
        for version in study.settings_versions.select_related("created_by")
    ]
    context = {
        "current": current,
        "groups": SettingsForm(None, "", current.values).groups(),
        "versions": versions,
        "presets": list(PRESETS),
        **_progress(study),
    }
    return render(request, "analyses/settings.html", context)


@study_view(Study, Right.MANAGE)
def edit(request: HttpRequest, study: Study) -> HttpResponse:
    preset, latest = request.GET.get("preset", ""), study.settings_versions.first()
    if preset in PRESETS:
        form = SettingsForm(request.POST or None, preset.title(), PRESETS[preset])
    else:
        name = latest.name if latest else "Study settings"
        form = SettingsForm(request.POST or None, name, selectors.current_settings(study).values)
    if form.is_valid():
        version = services.change_settings(signed_in(request), study, form.cleaned_data["name"], form.values)
        messages.success(request, f"{version} is now in force.")
        if form.cleaned_data["reanalyse"]:
            services.reanalyse_study(signed_in(request), study)
        return redirect("settings", study.pk)
    return render(request, "analyses/settings_form.html", {"form": form})


@study_view(Study, Right.MANAGE)
@require_POST
def reanalyse(request: HttpRequest, study: Study) -> HttpResponse:
    services.reanalyse_study(signed_in(request), study)
    return redirect("settings", study.pk)


@study_view(Study, Right.VIEW)
def progress(request: HttpRequest, study: Study) -> HttpResponse:
    return render(request, "analyses/_reanalysis.html", _progress(study))


def _progress(study: Study) -> dict[str, int]:
    jobs = Job.objects.filter(
        session__subject__study=study,
        priority=Job.Priority.BATCH,
        settings_name=selectors.current_settings(study).name,
    ).exclude(state=Job.State.REPLACED)
    counts = jobs.aggregate(
        total=Count("pk"),
        pending=Count("pk", filter=Q(state__in=PENDING)),
        failed=Count("pk", filter=Q(state=Job.State.FAILED)),
    )
    others = [] if counts["pending"] else selectors.sessions_with_other_settings(study)
    signed = sum(session.is_signed for session in others)
    return {
        **counts,
        "done": counts["total"] - counts["pending"],
        "stale": len(others) - signed,
        "signed": signed,
    }
