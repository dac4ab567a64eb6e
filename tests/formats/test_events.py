import pytest

from hrvstudy.formats import read_events
from hrvstudy.formats.recording import FormatError
from hrvstudy.physio.signal import Event
from tests.formats.made import write


@pytest.mark.parametrize(
    "rows",
    [
        ["onset_s,duration_s,label", "10.5,0,tone", "70,15,valsalva"],
        ["Notes", "", "Label;Onset (s);Duration (s);", "valsalva;70;15;", "tone;10,5;;"],
        ["onset\tduration\ttrial_type", "10.5\tn/a\ttone", "70\t15\tvalsalva"],
        ["start_ms,end_ms,event", "10500,,tone", "70000,85000,valsalva"],
        ["onset,duration,label", "ms,s,", "10500,0,tone", "70000,15,valsalva"],
        ["time,duration,name", "00:10.5,0,tone", "0:01:10,00:15,valsalva"],
        ["10.5,0,tone", "70,15,valsalva"],
    ],
)
def test_spellings(tmp_path, rows):
    assert read_events(write(tmp_path, rows)) == (Event(10.5, 0, "tone"), Event(70, 15, "valsalva"))


@pytest.mark.parametrize("row", ["soon,0,tone", "#REF!,0,tone", ",5,rest", "5,-1,rest", "5,long,rest"])
def test_a_bad_row_is_named(tmp_path, row):
    with pytest.raises(FormatError, match="[Rr]ow 3"):
        read_events(write(tmp_path, ["onset_s,duration_s,label", "1,0,go", row]))


def test_unknown_columns_are_refused(tmp_path):
    with pytest.raises(FormatError, match="onset_s,duration_s,label"):
        read_events(write(tmp_path, ["a,b", "1,2"]))
