import pytest

from benchmarks.damage_accuracy import bidmc, outcomes


@pytest.mark.parametrize("kind", ["ecg", "ppg"])
def test_a_real_recording_keeps_its_beats_and_rmssd_through_every_damage(shared_data, kind):
    found = list(outcomes(bidmc("22", kind)))
    assert len(found) > 20
    assert [each for each in found if not each.is_sound] == []
