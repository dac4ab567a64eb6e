import gzip
import json

import pytest

from hrvstudy.formats.recording import FormatError, NeedsInput
from tests.formats.made import ecg, eda, kinds, lines, ppg, read, write

NAME = "sub-01/func/sub-01_task-rest_physio.tsv.gz"
SIDECAR = {"SamplingFrequency": 100, "StartTime": -2, "Columns": ["cardiac", "skin"], "skin": {"Units": "uS"}}


def table(wave):
    return gzip.compress("\n".join(lines(wave, eda(100), separator="\t")).encode())


@pytest.mark.parametrize(("wave", "kind"), [(ppg(), "ppg"), (ecg(100), "ecg")])
@pytest.mark.parametrize("sidecar", [NAME.replace("tsv.gz", "json"), "task-rest_physio.json"])
def test_the_sidecar_beside_or_above(tmp_path, wave, kind, sidecar):
    write(tmp_path, json.dumps(SIDECAR), sidecar)
    write(
        tmp_path, ["onset\tduration\ttrial_type", "3\tn/a\ttone"], "sub-01/func/sub-01_task-rest_events.tsv"
    )
    recording = read(tmp_path, table(wave), NAME)
    assert (recording.format, kinds(recording), recording.duration_s, recording.doubts) == (
        "bids",
        [kind, "eda"],
        20,
        (),
    )
    assert [(event.onset_s, event.label) for event in recording.events] == [(5, "tone")]


def test_without_a_fitting_sidecar(tmp_path):
    with pytest.raises(NeedsInput):
        read(tmp_path, table(ppg()), NAME)
    write(tmp_path, json.dumps(SIDECAR | {"Columns": ["cardiac"]}), NAME.replace("tsv.gz", "json"))
    with pytest.raises(FormatError, match="names 1 columns"):
        read(tmp_path, table(ppg()), NAME)
