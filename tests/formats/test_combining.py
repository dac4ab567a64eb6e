from datetime import datetime

import numpy as np
import pytest

from hrvstudy.formats import combine
from hrvstudy.formats.recording import FormatError
from tests.formats.made import RR_MS, codes, edf, kinds, read, samples


@pytest.fixture
def parts(tmp_path):
    heart = read(tmp_path, edf(np.arange(500), notes={1: "+1\x14go\x14\0"}), "a.edf")
    return heart, read(tmp_path, ["EDA (uS)", *[5] * 40], rate_hz=4), read(tmp_path, RR_MS)


def test_everything_moves_to_one_clock(parts):
    heart, skin, strap = parts
    joint = combine([(strap, 1), (skin, -2), (heart, 0)])
    assert (kinds(joint), joint.cardiac, joint.eda) == (["rr", "eda", "ecg"], (2,), 1)
    assert (joint.channels[0].beats.time_s[0], joint.events[0].onset_s) == (3, 3)
    np.testing.assert_array_equal(samples(joint, 2), [np.nan] * 200 + list(range(500)))
    assert (joint.start, joint.duration_s) == (datetime(2026, 3, 2, 9, 29, 58), 3 + sum(RR_MS) / 1000)


def test_a_second_file_of_one_kind_is_pointed_out(parts):
    joint = combine([(parts[0], 0), (parts[0], 60)])
    assert (joint.cardiac, codes(joint.notices)) == ((0,), ["files_left_out"])


def test_files_weeks_apart_are_refused(parts):
    with pytest.raises(FormatError, match="weeks apart"):
        combine([(parts[0], 0), (parts[1], 1e8)])
