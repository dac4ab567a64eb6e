"""An analysis as one .npz file: its series as arrays, and everything else as JSON."""

import io
import json
import zipfile
from dataclasses import asdict, fields, replace
from datetime import datetime
from typing import IO, Any

import numpy as np

from hrvstudy.errors import InputError
from hrvstudy.physio.catalogue import INDICES
from hrvstudy.physio.reflexes import Mark
from hrvstudy.physio.settings import AnalysisSettings
from hrvstudy.physio.signal import Event, Notice, Stretch
from hrvstudy.pipeline.result import (
    Analysis,
    ChannelInfo,
    Phase,
    Quality,
    Scored,
    StimulusResponse,
    empty_series,
)

_FORMAT = 1  # raise it only when older software would misread the file
_DESCRIPTION = "analysis.json"
_ADDED_LATER = "This index was added after the analysis: analyse the recording again."
_LISTS: dict[str, type] = {
    "channels": ChannelInfo,
    "events": Event,
    "warnings": Notice,
    "unusable": Stretch,
    "eda_unusable": Stretch,
    "non_sinus": Stretch,
    "stimuli": StimulusResponse,
}


def save_analysis(analysis: Analysis, binary_file: IO[bytes]) -> None:
    """The same analysis always gives the same bytes."""
    described = asdict(replace(analysis, series={}))
    described |= {"start": analysis.start and analysis.start.isoformat(), "storage_format": _FORMAT}
    with zipfile.ZipFile(binary_file, "w") as archive:
        text = json.dumps(described, allow_nan=False, default=lambda number: number.item())
        archive.writestr(_entry(_DESCRIPTION), text)
        for name in sorted(analysis.series):
            with archive.open(_entry(f"{name}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, analysis.series[name], allow_pickle=False)


def load_analysis(binary_file: IO[bytes]) -> Analysis:
    """What was added since the file was written takes its default; what is unknown is ignored."""
    try:
        with zipfile.ZipFile(binary_file) as archive:
            described = json.loads(archive.read(_DESCRIPTION))
            if described["storage_format"] > _FORMAT:
                raise InputError("This result was stored by a newer version of hrvstudy: upgrade to open it.")
            series = {
                # Read whole, a member has its checksum tested before NumPy parses it.
                name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name)), allow_pickle=False)
                for name in archive.namelist()
                if name.endswith(".npy")
            }
        return _analysis(described, series)
    except InputError:
        raise
    except (zipfile.BadZipFile, EOFError, KeyError, TypeError, ValueError, NotImplementedError) as error:
        raise InputError("The stored result is damaged: analyse the recording again.") from error


def _entry(name: str) -> zipfile.ZipInfo:
    entry = zipfile.ZipInfo(name)  # dated 1980, not now
    entry.create_system = 3
    return entry


def _analysis(described: dict[str, Any], series: dict[str, Any]) -> Analysis:
    for name, kind in _LISTS.items():
        described[name] = tuple(_built(kind, each) for each in described[name])
    for name in ("phases", "hours"):
        described[name] = tuple(_phase(each) for each in described.get(name, ()))
    described["cardiac_span_s"] = tuple(described.get("cardiac_span_s") or ()) or None
    described["scored"] = tuple(_scored(each) for each in described.get("scored", ()))
    described["start"] = described["start"] and datetime.fromisoformat(described["start"])
    # Pulses that were timed before there was this setting kept their jitter.
    earlier = {"pulse_jitter": "keep"} if described["signal"] == "ppg" else {}
    described["settings"] = AnalysisSettings.from_dict(earlier | described["settings"])
    described["quality"] = _built(Quality, described["quality"])
    described["series"] = empty_series(len(series.get("trend.time_s", ()))) | series
    return _built(Analysis, described | _with_every_index(described))


def _phase(stored: dict[str, Any]) -> Phase:
    warnings = tuple(_built(Notice, each) for each in stored.get("warnings", ()))
    return _built(Phase, stored | _with_every_index(stored) | {"warnings": warnings})


def _scored(stored: dict[str, Any]) -> Scored:
    marks = tuple(_built(Mark, each) for each in stored["marks"])
    return _built(Scored, stored | {"marks": marks, "notes": tuple(stored["notes"])})


def _with_every_index(stored: dict[str, Any]) -> dict[str, Any]:
    indices = {name: stored["indices"].get(name) for name in INDICES}
    reasons = {name: stored["reasons"].get(name, _ADDED_LATER) for name in INDICES if indices[name] is None}
    return {"indices": indices, "reasons": reasons}


def _built(kind: type, stored: dict[str, Any]) -> Any:
    return kind(**{each.name: stored[each.name] for each in fields(kind) if each.name in stored})
