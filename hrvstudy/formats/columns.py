"""A table's columns, whichever kind of file they came from."""

from dataclasses import dataclass
from datetime import datetime
from typing import ClassVar

import numpy as np

from hrvstudy.formats import labels
from hrvstudy.formats.layout import Layout
from hrvstudy.formats.rows import Rows
from hrvstudy.formats.store import Reader
from hrvstudy.physio.signal import FloatArray


@dataclass(frozen=True)
class Column:
    """`role` is one of labels.role_of, or "text": then the values are positions in `words`.

    `header` is the label with its unit, as written. Stamps are seconds since the first, taken at `start`.
    """

    HEAD_ROWS: ClassVar[int] = 200_000

    label: str
    unit: str
    role: str
    n_rows: int
    read: Reader
    header: str = ""
    words: tuple[str, ...] = ()
    start: datetime | None = None
    first_clock_s: float | None = None

    def head(self) -> FloatArray:
        """The first values, without the gaps."""
        values = self.read(0, min(self.n_rows, self.HEAD_ROWS))
        return values[np.isfinite(values)]


def filled_rows(columns: list[Column]) -> int:
    """The number of rows, without the empty ones at the end."""
    for stop in range(columns[0].n_rows, 0, -65_536):
        start = max(stop - 65_536, 0)
        filled = np.flatnonzero(np.any([np.isfinite(column.read(start, stop)) for column in columns], axis=0))
        if len(filled):
            return start + int(filled[-1]) + 1
    return 0


def named_column(header: str, unit: str, n_rows: int, read: Reader) -> Column:
    label, own_unit = labels.split_unit(header)
    if not header and (labels.unit_of(unit) or "") in ("s", "ms", "min"):
        return Column("", labels.unit_of(unit) or "", "unnamed", n_rows, read)
    role = labels.role_of(label, own_unit or unit)
    if role == "time" and not own_unit:
        own_unit = labels.unit_of(label, role) or ""
    unit = own_unit or labels.unit_of(unit, role) or unit.strip("()[] ")
    return Column(label, unit, role, n_rows, read, header)


def columns_of(layout: Layout, rows: Rows) -> list[Column]:
    columns, n_rows = [], rows.store.n_rows
    for at, type_name in enumerate(layout.types):
        header = layout.names[at] if at < len(layout.names) else ""
        read = rows.store.reader(at)
        if at in rows.words:
            columns.append(Column(header, "", "text", n_rows, read, header, words=tuple(rows.words[at])))
        elif at in rows.stamps:
            stamps = rows.stamps[at]
            columns.append(
                Column(header, "s", "time", n_rows, read, header, (), stamps.start, stamps.first_s)
            )
        else:
            column = named_column(header, layout.units[at] if at < len(layout.units) else "", n_rows, read)
            if type_name == "number" or column.role in ("ecg", "ppg", "eda", "rr") or len(column.head()):
                columns.append(column)
    return columns
