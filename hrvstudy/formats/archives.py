"""Zip archives, checked against the limits before anything is unpacked."""

import re
import shutil
import zipfile
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from hrvstudy.formats import limits
from hrvstudy.formats.recording import FormatError
from hrvstudy.formats.text import TextFile

_LITTER = re.compile(r"(^|/)(__MACOSX/|\.[^/]|~\$|Thumbs\.db$|desktop\.ini$)", re.IGNORECASE)
_DEVICE_NAME = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_SYMBOLIC_LINK = 0o12


def is_zip(file: TextFile) -> bool:
    return file.head_bytes.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def entries(path: Path) -> dict[str, zipfile.ZipInfo]:
    """The files in the archive, by their names with forward slashes."""
    try:
        with zipfile.ZipFile(path) as archive:
            infos = archive.infolist()
    except zipfile.BadZipFile:
        raise FormatError("The zip file is damaged or incomplete. Copy or download it again.") from None
    limits.check_count(len(infos), limits.MAX_ARCHIVE_MEMBERS, "files in it")
    # zipfile never yields more than the size that an entry declares, so the sum can be trusted.
    limits.check_unpacked(sum(info.file_size for info in infos), path.stat().st_size)
    found = {}
    for info in infos:
        name = PurePosixPath(info.filename.replace("\\", "/"))
        if name.is_absolute() or ".." in name.parts or re.match(r"[A-Za-z]:", str(name)):
            raise FormatError("The archive would unpack outside its folder. Pack the recordings again.")
        is_folder = info.filename.endswith(("/", "\\")) or not name.parts
        if is_folder or _LITTER.search(str(name)) or info.external_attr >> 28 == _SYMBOLIC_LINK:
            continue
        if info.flag_bits & 1:
            raise FormatError("The archive has a password. Unpack it yourself, and add the files.")
        found[str(name)] = info
    return found


def members(path: Path) -> dict[str, TextFile]:
    size = path.stat().st_size
    return {
        name: TextFile(Path(name), partial(_open, path, info), size) for name, info in entries(path).items()
    }


def _open(path: Path, info: zipfile.ZipInfo) -> IO[bytes]:
    with zipfile.ZipFile(path) as archive:
        return archive.open(info)  # the member keeps the file open until it is closed itself


def extract(path: Path, folder: Path) -> list[Path]:
    found = entries(path)
    folder.mkdir(parents=True, exist_ok=True)
    if sum(info.file_size for info in found.values()) > shutil.disk_usage(folder).free:
        raise FormatError("There is not enough free disk space to unpack the archive. Make room first.")
    written: list[Path] = []
    try:
        with zipfile.ZipFile(path) as archive:
            for name, info in found.items():
                target = folder.joinpath(*map(_portable, name.split("/")))
                if not target.resolve().is_relative_to(folder.resolve()) or target.exists():
                    raise FormatError(
                        "Two files of the archive would unpack to one name. Rename one of them."
                    )
                target.parent.mkdir(parents=True, exist_ok=True)
                written.append(target)
                with archive.open(info) as source, target.open("wb") as sink:
                    shutil.copyfileobj(source, sink, 1 << 20)
    except BaseException:
        for target in written:
            target.unlink(missing_ok=True)
        raise
    return written


def _portable(part: str) -> str:
    part = re.sub(r'[<>:"|?*\x00-\x1f]|[. ]$', "_", part)
    return "_" + part if _DEVICE_NAME.fullmatch(part) else part
