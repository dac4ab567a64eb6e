"""Which of the files dropped together make up one recording. Only their names are known."""

import re
from collections.abc import Sequence
from pathlib import PurePosixPath

from hrvstudy.formats import bids, empatica, wfdb

_WFDB_PARTS = (".dat", ".mat", ".xyz", ".xws", *wfdb.ANNOTATION_SUFFIXES)
_EMPATICA_ORDER = ("bvp", "eda", "ibi", "temp", "hr", "acc", "tags")


def group_files(names: Sequence[str]) -> list[list[str]]:
    """Groups in the order given, each with its main file first. A shared BIDS sidecar is in several."""
    paths = {name: PurePosixPath(name.replace("\\", "/")) for name in names}
    folders: dict[PurePosixPath, list[str]] = {}
    for name, path in paths.items():
        folders.setdefault(path.parent, []).append(name)
    groups: dict[str, list[str]] = {}
    for siblings in folders.values():
        groups |= _wfdb_records(siblings, paths) | _empatica_downloads(siblings, paths)
    sidecars = [name for name in paths if name.lower().endswith(".json")]
    for name, path in paths.items():
        if sidecars and re.search(r"\.tsv(\.gz)?$", name, re.IGNORECASE):
            found = [
                s
                for s in sidecars
                if paths[s].parent in path.parents and bids.describes(paths[s].name, path.name)
            ]
            events = [s for s in folders[path.parent] if paths[s].name == bids.events_name(path.name)]
            if found:
                groups[name] = [name, *found, *events]
    taken = {name for group in groups.values() for name in group[1:]}
    return [groups.get(name, [name]) for name in paths if name not in taken]


def _wfdb_records(names: list[str], paths: dict[str, PurePosixPath]) -> dict[str, list[str]]:
    headers = {paths[name].stem.lower(): name for name in names if name.lower().endswith(".hea")}
    # In a record of several segments, X.hea lists X_layout and X_0001, X_0002 and so on.
    masters = {stem.removesuffix("_layout") for stem in headers if stem.endswith("_layout")} & set(headers)
    groups = {name: [name] for name in headers.values()}
    for name in names:
        stem, suffix = paths[name].stem.lower(), paths[name].suffix.lower()
        master = re.sub(r"_(\d+|layout)$", "", stem)
        if master in masters and name != headers[master] and suffix in (".hea", *_WFDB_PARTS):
            groups[headers[master]].append(name)
        elif stem in headers and suffix in _WFDB_PARTS:
            groups[headers[stem]].append(name)
    return groups


def _empatica_downloads(names: list[str], paths: dict[str, PurePosixPath]) -> dict[str, list[str]]:
    """Only the device's own names count: S01_EDA.csv and S01_HR.csv may be anyone's tables."""
    found = {
        paths[name].stem.lower(): name for name in names if empatica.FILE_NAME.fullmatch(paths[name].name)
    }
    group = [found[part] for part in _EMPATICA_ORDER if part in found]
    if len(group) < 2 and "tags" in found or not group:
        return {}
    return {group[0]: group + [name for name in names if paths[name].name.lower() == "info.txt"]}
