import io

from django.http import HttpRequest, HttpResponse
from django.utils.http import content_disposition_header
from django.utils.text import slugify

from apps.cohorts.export import write_csv
from apps.studies.access import Right, study_view
from apps.studies.models import Study


@study_view(Study, Right.EXPORT)
def export_csv(request: HttpRequest, study: Study) -> HttpResponse:
    table = io.StringIO()
    write_csv(study, table)
    disposition = content_disposition_header(
        True, f"{slugify(study.code, allow_unicode=True) or 'study'}.csv"
    )
    # Without the byte-order mark, Excel garbles every letter outside ASCII.
    return HttpResponse(
        table.getvalue().encode("utf-8-sig"),
        content_type="text/csv; charset=utf-8",
        headers={"Content-Disposition": disposition},
    )
