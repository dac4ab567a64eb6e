"""What an upload page needs to know about a file before, or instead of, reading it."""

import hashlib
import io
from pathlib import Path

from hrvstudy.formats import archives, cells, foreign, limits, reading, xlsx
from hrvstudy.formats.guard import checked, only_format_errors
from hrvstudy.formats.layout import ONE_COLUMN, find_layout, split
from hrvstudy.formats.recording import FormatError, NeedsInput, ReadOptions
from hrvstudy.formats.text import TextFile


def is_archive_of_recordings(path: Path) -> bool:
    """Whether the file is a zip to be unpacked, and not itself a recording or a document."""
    with only_format_errors():
        file = TextFile.at(path)
        if not archives.is_zip(file) or file.is_gzipped:
            return False
        try:
            is_document = {"mimetype", "[Content_Types].xml"} & set(archives.entries(path))
            return not is_document and reading.module_for(file) is None
        except FormatError:
            return True  # unpacking it says what is wrong


def unpack(path: Path, folder: Path) -> list[Path]:
    """The files of a zip, written under `folder`. After a FormatError none of them is left."""
    with only_format_errors():
        checked(path, limits.MAX_FILE_BYTES)
        return archives.extract(path, folder)


def first_lines(path: Path, n: int = 8) -> list[str]:
    """A table's header and first `n` rows, without titles and text cells, which may hold a name."""
    try:
        with only_format_errors():
            file = _as_text(TextFile.at(path))
            module = reading.module_for(file)
            if foreign.refusal(file) or (module and module.__name__.endswith((".hrm", ".wfdb", ".empatica"))):
                return []
            layout = find_layout(file.head)
    except FormatError:
        return []
    rows = [list(row) for row in (layout.names, layout.units) if row]
    wanted = len(rows) + n
    for line in file.head[layout.skip_lines :]:
        row = [cell.strip() for cell in split(line, layout.separator)]
        types = [cells.type_of(cell) for cell in row]
        if len(rows) >= wanted:
            break
        if {"number", "stamp"} & set(types) and (types[0] != "text" or layout.types[0] == "text"):
            rows.append(
                ["…" if name in ("text", "date") else cell for name, cell in zip(types, row, strict=True)]
            )

    joiner = {ONE_COLUMN: "", " ": "\t"}.get(layout.separator, layout.separator)
    return [joiner.join(row).rstrip()[:400] for row in rows]


def layout_key(path: Path) -> str:
    """A digest of the format and the columns, equal for files that the same answers fit."""
    shape: list[object] = []
    try:
        with only_format_errors():
            file = _as_text(TextFile.at(path))
            if not file.is_binary:
                file = file.only_head()
                if reading.module_for(file) is None:
                    layout = find_layout(file.head)
                    shape += [[name.lower() for name in layout.names + layout.units], layout.types]
            try:
                recording = reading.read_as_is(file, ReadOptions())
            except NeedsInput as needs:
                # A bare column of samples must not share its answers with a bare column of intervals.
                shape.append(needs.option)
                recording = reading.read_as_is(file, ReadOptions(rate_hz=1000.0))
            shape += [recording.format, [(c.label.lower(), c.kind, c.unit) for c in recording.channels]]
    except FormatError:
        shape.append("unreadable")
    return hashlib.sha256(repr(shape).encode()).hexdigest()[:16]


def _as_text(file: TextFile) -> TextFile:
    """The file, or the start of a workbook's first sheet."""
    if not xlsx.recognises(file):
        return file
    data = "".join("\t".join(row) + "\t\n" for _, row in xlsx.first_sheet(file.path, 1000)).encode(
        "utf-8-sig"
    )
    return TextFile(file.path, lambda: io.BytesIO(data), len(data))
