import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from hrvstudy.physio.eda import _curves, analyse_eda
from hrvstudy.physio.settings import AnalysisSettings
from hrvstudy.physio.signal import Signal

pytestmark = pytest.mark.filterwarnings("error")

RESPONSES = {30.0: 0.5, 70.0: 0.1, 110.0: 2.0, 160.0: 0.3}


def response_shape(since_s):
    """A biexponential that peaks at 1 after 1.873 s."""
    since_s = np.maximum(since_s, 0)
    shape = np.exp(-since_s / 4.5) - np.exp(-since_s / 0.95)
    return shape / (np.exp(-1.873 / 4.5) - np.exp(-1.873 / 0.95))


def skin(rate, responses=RESPONSES, noise=0.002, duration_s=200):
    time_s = np.arange(round(duration_s * rate)) / rate
    level = 5 - 0.001 * time_s + np.random.default_rng(0).normal(0, noise, len(time_s))
    return level + sum(size * response_shape(time_s - onset) for onset, size in responses.items())


def analyse(samples, rate, unit="uS", stimuli_s=(), **settings):
    return analyse_eda(Signal.from_array(samples, rate), unit, stimuli_s, AnalysisSettings(**settings))


def codes(result):
    return [notice.code for notice in result.notices]


def onsets(result):
    return [response.onset_s for response in result.responses]


@pytest.mark.parametrize("rate", [4, 5, 8, 15.5, 32, 100, 500, 2000])
def test_responses_of_known_size_are_measured(rate):
    result = analyse(skin(rate), rate)
    assert onsets(result) == pytest.approx(list(RESPONSES), abs=0.4)
    for response, (onset_s, size) in zip(result.responses, RESPONSES.items(), strict=True):
        assert response.amplitude == pytest.approx(size, rel=0.05, abs=0.01)
        assert response.peak_s == pytest.approx(onset_s + 1.87, abs=0.3)
        assert response.rise_s == pytest.approx(response.peak_s - response.onset_s)
    fine_s = np.arange(1.873, 20, 0.001)
    half_s = fine_s[response_shape(fine_s) < 0.5][0] - 1.873
    assert result.responses[2].half_recovery_s == pytest.approx(half_s, abs=0.25)
    assert result.counts_responses and not result.unusable and not result.notices


@pytest.mark.parametrize("rate", [4, 100])
def test_a_quick_response_is_not_taken_for_a_jump(rate):
    since_s = np.maximum(np.arange(60 * rate) / rate - 20, 0)
    result = analyse(2 + 3 * (np.exp(-since_s / 2) - np.exp(-since_s / 0.75)), rate)
    assert onsets(result) == pytest.approx([20], abs=0.4)
    assert not result.unusable


def test_only_an_onset_one_to_four_seconds_after_a_stimulus_is_specific():
    result = analyse(skin(100), 100, stimuli_s=[155, 28, 69.7, 106.2, 109.9])
    assert [response.specific for response in result.responses] == [True, False, True, False]


def test_the_threshold_is_a_setting():
    assert onsets(analyse(skin(32), 32, eda_threshold_us=0.4)) == pytest.approx([30, 110], abs=0.4)
    assert len(analyse(skin(32, {50.0: 0.03}), 32).responses) == 0
    assert len(analyse(skin(32, {50.0: 0.03}), 32, eda_threshold_us=0.01).responses) == 1


def test_half_recovery_is_empty_when_the_next_response_comes_first():
    first, second = analyse(skin(32, {50.0: 1.0, 54.0: 1.0}), 32).responses
    assert first.half_recovery_s is None and second.half_recovery_s > 0


def test_tonic_keeps_slow_waves_without_delay_and_phasic_the_quick_ones():
    time_s = np.arange(1200 * 16) / 16
    slow, quick = 5 + np.sin(2 * np.pi * 0.005 * time_s), 0.2 * np.sin(2 * np.pi * 0.15 * time_s)
    result = analyse(slow + quick, 16)
    middle = (result.time_s > 150) & (result.time_s < 1050)
    assert result.tonic[middle] == pytest.approx(np.interp(result.time_s[middle], time_s, slow), abs=0.02)
    assert result.tonic + result.phasic == pytest.approx(result.level)


@pytest.mark.parametrize(
    ("unit", "convert"),
    [
        *((unit, lambda us: us) for unit in ["uS", "µS", "μS", "microsiemens", "umho", "micro-Siemens"]),
        ("S", lambda us: us / 1e6),
        ("mS", lambda us: us / 1e3),
        ("nS", lambda us: us * 1e3),
        ("Ohm", lambda us: 1e6 / us),
        ("kOhm", lambda us: 1e3 / us),
        ("kΩ", lambda us: 1e3 / us),
        ("MOhm", lambda us: 1 / us),
    ],
)
def test_units_are_converted(unit, convert):
    result = analyse(convert(skin(8)), 8, unit)
    assert result.unit == "µS" and not result.notices
    assert result.level == pytest.approx(skin(8))


def test_plausible_values_without_a_unit_are_taken_as_microsiemens_and_it_says_so():
    result = analyse(skin(32), 32, "")
    assert (result.unit, codes(result), len(result.responses)) == ("µS", ["eda_unit_assumed"], 4)


@pytest.mark.parametrize(
    ("unit", "samples"),
    [
        ("", 500 * skin(32)),
        ("", np.rint(10 * skin(32))),
        ("", skin(32) - 5.2),
        ("V", skin(32)),
        ("uS", 1000 * skin(32)),
    ],
)
def test_an_unknown_unit_gives_curves_but_no_microsiemens(unit, samples):
    result = analyse(samples, 32, unit)
    assert (result.unit, result.responses, result.counts_responses) == ("", (), False)
    assert "eda_unit_unknown" in codes(result)
    assert np.isfinite(result.level).all()


@pytest.mark.parametrize("rate", [4, 100])
@pytest.mark.parametrize(
    "damage",
    [
        lambda part: part + 1.5,
        lambda part: part + 0.08,
        lambda part: part - 0.08,
        lambda part: part * 0.6,
        np.zeros_like,
        lambda part: part * np.nan,
        lambda part: np.full_like(part, 25),
    ],
)
@pytest.mark.parametrize(
    ("start_s", "end_s"), [(0, 0.25), (0, 10), (90, 90.5), (90, 92), (85, 100), (185, 200)]
)
def test_contact_faults_are_not_responses(rate, damage, start_s, end_s):
    samples = skin(rate)
    spoiled = slice(round(start_s * rate), round(end_s * rate))
    samples[spoiled] = damage(samples[spoiled])
    assert onsets(analyse(samples, rate)) == pytest.approx(list(RESPONSES), abs=0.5)


def test_a_gap_has_no_values_and_does_not_pull_the_tonic_level():
    samples = skin(4, {})
    samples[200:400] = 0
    result = analyse(samples, 4)
    assert np.isnan(result.tonic[200:400]).all()
    assert np.nanmin(result.tonic) > 4.75
    assert codes(result) == ["eda_artefacts"]


@pytest.mark.parametrize(("rate", "noise"), [(4, 0.02), (4, 0.05), (100, 0.1), (1000, 0.3)])
def test_noise_and_drift_are_not_responses(rate, noise):
    samples = skin(rate, {300.0: 1.0}, noise, 600)
    samples += np.sin(2 * np.pi * np.arange(len(samples)) / rate / 400)
    assert onsets(analyse(samples, rate)) == pytest.approx([300], abs=1)


def test_mains_hum_is_filtered_out():
    samples = skin(500) + 0.5 * np.sin(2 * np.pi * 50 * np.arange(100_000) / 500)
    assert onsets(analyse(samples, 500)) == pytest.approx(list(RESPONSES), abs=0.4)


@pytest.mark.parametrize(
    "samples", [np.full(400, 3.0), np.zeros(400), np.full(400, np.nan), skin(4)[:12], []]
)
def test_no_count_from_a_flat_empty_or_tiny_recording(samples):
    result = analyse(samples, 4)
    assert not result.counts_responses and codes(result) == ["eda_unusable"]


def test_block_size_changes_nothing(monkeypatch):
    whole = analyse(skin(116.99), 116.99)
    monkeypatch.setattr(_curves, "_BLOCK_S", 7)
    assert analyse(skin(116.99), 116.99).level == pytest.approx(whole.level)


@given(
    arrays(float, st.integers(0, 300), elements=st.floats(0, 20) | st.floats()),
    st.sampled_from([0.5, 4, 10, 100]),
    st.sampled_from(["uS", "kOhm", ""]),
)
def test_any_samples_give_curves_of_one_length(samples, rate, unit):
    result = analyse(samples, rate, unit)
    assert len(result.time_s) == len(result.level) == len(result.tonic) == len(result.phasic)
    assert all(response.amplitude >= 0.05 and response.rise_s > 0 for response in result.responses)


def real(shared_data, name, rate, stimuli_s=()):
    return analyse(pd.read_csv(shared_data / "eda" / f"{name}.csv.gz").eda_uS, rate, stimuli_s=stimuli_s)


def test_event_related_recording_matches_its_published_table(shared_data):
    result = real(shared_data, "neurokit/bio_eventrelated_100hz", 100, [10.24, 49.57, 92.24, 129.84])
    first, second = (response for response in result.responses if response.specific)
    assert (first.onset_s - 10.24, second.onset_s - 129.84) == pytest.approx((2.77, 1.09), abs=1 / 8)
    assert (first.peak_s, second.peak_s) == pytest.approx((15.06, 132.67), abs=0.05)
    assert (first.amplitude, second.amplitude) == pytest.approx((3.59, 1.65), rel=0.02)
    others = [each.peak_s for each in result.responses if each.amplitude > 0.5 and not each.specific]
    assert others == pytest.approx([23.0, 27.5, 47.6, 70.3, 122.1, 147.5], abs=0.1)


def test_a_smooth_fall_at_rest_has_no_responses(shared_data):
    assert [
        round(each.peak_s) for each in real(shared_data, "neurokit/bio_resting_8min_100hz", 100).responses
    ] == [11]


def test_an_almost_flat_wrist_recording_has_none_and_says_why(shared_data):
    result = real(shared_data, "stress_predict/S08", 4)
    assert result.responses == () and codes(result) == ["eda_low_level"]
