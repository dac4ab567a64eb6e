from django.core.exceptions import BadRequest
from django.http import HttpRequest, HttpResponse

from apps.analyses.models import Result
from apps.analyses.views.plots import trend_in
from apps.reports.pdf import render_report
from apps.studies.access import Right, may, study_view
from apps.studies.models import Study


@study_view(Result, Right.VIEW)
def report(request: HttpRequest, result: Result) -> HttpResponse:
    paper = request.GET.get("paper", "").lower()
    if paper and paper not in Study.Paper.values:
        raise BadRequest("The paper is a4 or letter.")
    pdf = render_report(result, paper=paper, with_notes=may(request, Right.IDENTIFY), trend=trend_in(request))
    disposition = f'inline; filename="session-{result.session_id}-result-{result.pk}.pdf"'
    return HttpResponse(pdf, content_type="application/pdf", headers={"Content-Disposition": disposition})
