import bioread
import numpy as np
import pytest

from hrvstudy.formats import read_recording
from hrvstudy.formats.recording import FormatError
from tests.formats.made import codes, read, samples

COMPRESSED, PLAIN = "formats/acq/physio-5.0.1-c.acq", "formats/acq/nojournal-3.8.1.acq"


@pytest.mark.parametrize("name", [COMPRESSED, PLAIN])
def test_both_layouts_give_the_samples_that_bioread_inflates(shared_data, name):
    recording = read_recording(shared_data / name)
    theirs = {channel.name: channel.data for channel in bioread.read(str(shared_data / COMPRESSED)).channels}
    for channel in recording.channels:
        assert channel.signal.duration_s > 61.6
        np.testing.assert_allclose(
            channel.signal.read(), theirs[channel.label][: channel.signal.n_samples], atol=1e-9
        )
    assert recording.channels[recording.eda].label == "EDA - GSR100C"


def test_markers_count_from_the_first_segment(shared_data):
    recording = read_recording(shared_data / COMPRESSED)
    marked_s = next(event.onset_s for event in recording.events if event.label == "EDA Peak")
    assert marked_s == pytest.approx(np.argmax(samples(recording, recording.eda)[:30_000]) / 2000, abs=0.3)


@pytest.mark.parametrize("name", [COMPRESSED, PLAIN])
def test_a_cut_file(shared_data, tmp_path, capfd, name):
    data = (shared_data / name).read_bytes()
    whole, cut = read_recording(shared_data / name), read(tmp_path, data[: len(data) * 9 // 10])
    assert codes(cut.notices) == ["truncated"]
    held = samples(cut, cut.eda)
    assert len(held) > 60_000
    np.testing.assert_array_equal(held, samples(whole, whole.eda)[: len(held)])
    with pytest.raises(FormatError):
        read(tmp_path, data[:2000])
    assert capfd.readouterr().err == ""
