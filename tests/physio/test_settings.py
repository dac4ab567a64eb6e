import pytest

from benchmarks.hrv_series import analysed, lifelike
from hrvstudy.errors import InputError
from hrvstudy.physio.settings import SETTING_INFO, AnalysisSettings, preset
from hrvstudy.pipeline import to_json


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"ar_order": "2.5"}, "whole number"),
        ({"ar_order": 100}, "from 4 to 40"),
        ({"detrend": "linear"}, "smoothness_priors"),
        ({"bin_width_ms": "nan"}, "a number"),
        ({"colour": "red"}, "no setting"),
        ({"hf_low_hz": 0.4}, "below hf_high_hz"),
        ({"lf_low_hz": 0.1, "hf_low_hz": 0.09}, "below hf_low_hz"),
        ({"lf_low_hz": 0.03}, "burg_total_low_hz"),
        ({"night_end_h": 10}, "overlap"),
        ({"night_start_h": 20}, "overlap"),
        ({"night_start_h": 12, "night_end_h": 14}, "overlap"),
        ({"day_end_h": 9}, "too short"),
        ({"trend_window_s": 5}, "30 or more"),
    ],
)
def test_a_bad_setting_is_named(changes, named):
    with pytest.raises(InputError, match=named):
        AnalysisSettings().changed(changes)


def test_day_and_night_may_fill_the_clock():
    assert AnalysisSettings().changed({"night_start_h": "21", "night_end_h": "9"}).night_start_h == 21


def test_settings_survive_storage():
    assert AnalysisSettings.from_dict(preset("kubios").as_dict() | {"added_later": 1}) == preset("kubios")


@pytest.mark.parametrize("name", SETTING_INFO)
def test_the_pipeline_runs_at_each_extreme(name):
    info, ran = SETTING_INFO[name], 0
    for value in info.choices or info.limits:
        changes = {
            "burg_total_low_hz": 0,
            "hf_high_hz": 0.5,
            "lf_low_hz": 0.1,
            "night_start_h": 1,
            name: value,
        }
        try:
            AnalysisSettings().changed(changes)
        except InputError:
            continue  # at odds with another setting
        assert to_json(analysed(lifelike(130), **changes), False)["indices"]["mean_nn_ms"] > 800
        ran += 1
    assert ran or name.endswith("_h")


def test_settings_keep_their_places_as_arguments():
    assert AnalysisSettings("on", 10, 240, 2200, 20, "exclude", "corrected").nn_intervals == "corrected"
