from django.core.files.storage import default_storage
from django.http import FileResponse, HttpRequest

from apps.recordings.models import RecordingFile
from apps.studies.access import Right, study_view


@study_view(RecordingFile, Right.IDENTIFY)
def download(request: HttpRequest, file: RecordingFile) -> FileResponse:
    return FileResponse(
        default_storage.open(file.path),
        as_attachment=True,
        filename=file.name,
        content_type="application/octet-stream",
    )
