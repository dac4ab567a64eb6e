"""Two results of one subject side by side: of one session, or of two."""

from django.core.exceptions import BadRequest
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render

from apps.analyses import tables
from apps.analyses.models import Result
from apps.analyses.selectors import analysis_of
from apps.studies.access import Right, study_view
from apps.studies.models import Subject


@study_view(Subject, Right.VIEW)
def compare(request: HttpRequest, subject: Subject) -> HttpResponse:
    theirs = Result.objects.filter(session__subject=subject)
    try:
        first, second = pair = [get_object_or_404(theirs, pk=int(request.GET.get(side, ""))) for side in "ab"]
    except ValueError:
        raise BadRequest("Choose two results to compare.") from None
    analyses = [analysis_of(result) for result in pair]
    old, new = (tables.settings_rows(analysis.settings) for analysis in analyses)
    groups: dict[str, list[tuple[tables.Value, tables.Value, str]]] = {}
    for name, index in tables.ALL_INDICES.items():
        a, b = (
            tables.Value(index, result.indices.get(name), analysis.reasons.get(name, ""))
            for result, analysis in zip(pair, analyses, strict=True)
        )
        if a.number is not None or b.number is not None:
            groups.setdefault(index.group, []).append((a, b, tables.change(a, b)))
    is_one_session = first.session == second.session
    longer, shorter = sorted((first.duration_s, second.duration_s), reverse=True)
    differences = {
        "the files, or the way they were read": is_one_session and first.inputs != second.inputs,
        "the events": is_one_session and analyses[0].events != analyses[1].events,
        "the beat edits": is_one_session and first.edit_number != second.edit_number,
        "the kind of signal": first.signal != second.signal,
        "the posture": first.session.posture != second.session.posture,
        "the length": longer > 1.25 * shorter,
    }
    context = {
        "subject": subject,
        "pair": pair,
        "is_one_session": is_one_session,
        "settings": [(*old[name], new[name][1]) for name in old if old[name] != new[name]],
        "differences": [what for what, differs in differences.items() if differs],
        "groups": groups,
    }
    return render(request, "analyses/compare.html", context)
