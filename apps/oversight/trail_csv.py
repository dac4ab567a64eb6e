"""The audit trail as a table: a row for each changed value, or one for an entry that changes none."""

import csv
import io
from collections.abc import Iterator
from datetime import UTC

from django.db.models import QuerySet

from apps.audit.models import Entry
from apps.oversight.wording import Change, line_of

_OF_THE_ENTRY = (
    "actor_id",
    "actor_name",
    "via",
    "action",
    "kind",
    "object_id",
    "study_id",
    "subject_id",
    "session_id",
)
COLUMNS = (
    "number",
    "time_utc",
    *_OF_THE_ENTRY,
    "label",
    "field",
    "old",
    "new",
    "reason",
    "details",
    "erased",
    "sha256",
)


def csv_blocks(entries: QuerySet[Entry]) -> Iterator[bytes]:
    text = io.StringIO()
    writer = csv.writer(text)
    text.write("\ufeff")  # Without it, Excel garbles every letter outside ASCII.
    writer.writerow(COLUMNS)
    for entry in entries.order_by("number").iterator(2000):
        line = line_of(entry)
        start = [
            entry.number,
            entry.at.astimezone(UTC).isoformat(),
            *(getattr(entry, name) for name in _OF_THE_ENTRY),
        ]
        end = [line.reason, line.details, int(not entry.content), entry.sha256]
        for change in line.changes or [Change("", "", "")]:
            writer.writerow(map(_inert, [*start, line.label, change.field, change.old, change.new, *end]))
        if text.tell() > 1 << 16:
            yield text.getvalue().encode(errors="backslashreplace")
            text.seek(0)
            text.truncate()
    yield text.getvalue().encode(errors="backslashreplace")


def _inert(value: object) -> object:
    """A spreadsheet would run such text as a formula."""
    return (
        f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value
    )
