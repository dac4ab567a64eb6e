"""Keeps every failure to read a file a FormatError that names no folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from hrvstudy.errors import InputError
from hrvstudy.formats import limits
from hrvstudy.formats.recording import FormatError


def checked(path: Path, max_bytes: int) -> None:
    if path.is_dir():
        raise FormatError(f"{path.name} is a folder. Name a file in it.")
    if not path.is_file():
        raise FormatError(f"There is no file {path.name}. Check its name and folder.")
    size = path.stat().st_size
    if not size:
        raise FormatError("The file is empty. Copy or export it again.")
    if size > max_bytes:
        raise FormatError(f"The file is larger than {limits.size_text(max_bytes)}. Split it into parts.")


@contextmanager
def only_format_errors() -> Iterator[None]:
    """Libraries raise all sorts on damaged files, with messages that may quote a name or a path."""
    try:
        with np.errstate(all="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.strerror:
            raise FormatError(f"The file cannot be read: {error.strerror}.") from None
        raise FormatError("The file is damaged or laid out in an unknown way. Export it again.") from error
