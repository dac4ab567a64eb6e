import pytest

from apps.analyses import selectors
from apps.analyses.forms import SettingsForm
from apps.analyses.models import Job
from hrvstudy.physio.settings import PRESETS, SETTING_INFO, AnalysisSettings
from tests.apps import inputs


def save(site, **changes):
    form = {**AnalysisSettings().as_dict(), "name": "Fine bins", **changes}
    return site.client("manager").post(f"/studies/{site.study.pk}/settings/edit/", form)


def test_new_settings_re_analyse_the_study_and_the_old_results_stay(site):
    old = site.analysed(inputs.rr_list(mean_ms=812, amplitude_ms=2))
    save(site, bin_width_ms=10, reanalyse="on")
    progress = f"/studies/{site.study.pk}/settings/progress/"
    assert "0 of 1 sessions done" in site.page(progress)
    new = site.result(old.session)
    assert "Every analysed session has these settings" in site.page(progress)
    old.refresh_from_db()
    assert (old.settings_name, old.indices["mo_ms"], old.is_current) == ("Default (version 1)", 825, False)
    assert (new.settings_name, new.indices["mo_ms"]) == ("Fine bins (version 2)", 815)
    side_by_side = site.page(f"/subjects/{site.subject().pk}/compare/?a={old.pk}&b={new.pk}")
    for expected in ("Histogram bin width", "50 ms", "10 ms", ">825<", ">815<", "−10"):
        assert expected in side_by_side


def test_re_analysis_can_wait_and_is_offered_meanwhile(site):
    site.analysed()
    save(site, ar_order=20)
    assert Job.objects.count() == 1
    assert "1 session was analysed with other settings" in site.page(f"/studies/{site.study.pk}/settings/")
    for _ in range(2):
        site.client("manager").post(f"/studies/{site.study.pk}/reanalyse/")
    assert Job.objects.count() == 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"ar_order": 400}, "less than or equal to 40"),
        ({"hf_low_hz": 0.4}, "no band is empty"),
        ({"name": ""}, "required"),
    ],
)
def test_wrong_settings_are_refused(site, changes, message):
    assert message in save(site, **changes).content.decode()
    assert not site.study.settings_versions.exists()


def test_the_form_explains_every_setting_and_starts_from_a_preset(site):
    response = site.client("manager").get(f"/studies/{site.study.pk}/settings/edit/?preset=kubios")
    form = response.context["form"]
    assert all(info.help in form[name].help_text for name, info in SETTING_INFO.items())
    save(site, **{name: form[name].value() for name in ("name", *SETTING_INFO)})
    assert selectors.current_settings(site.study) == selectors.NamedSettings(
        "Kubios (version 2)", PRESETS["kubios"]
    )


def test_results_of_an_earlier_release_are_offered_for_analysing_again(site):
    old, _ = site.analysed(), site.analysed(inputs.rr_list(mean_ms=900), site.subject("S2"))
    old.software_version = "0.1.0"
    old.save()
    assert selectors.sessions_with_other_settings(site.study) == [old.session]
    site.client("manager").post(f"/studies/{site.study.pk}/reanalyse/")
    assert selectors.sessions_with_other_settings(site.study) == []
    assert site.result(old.session).software_version != "0.1.0"


def test_a_form_from_before_the_jitter_setting_leaves_it_as_it_is():
    sent = {**AnalysisSettings(bin_width_ms=10).as_dict(), "name": "Fine bins"}
    del sent["pulse_jitter"]
    form = SettingsForm(sent, "", AnalysisSettings(pulse_jitter="keep"))
    assert form.is_valid() and form.values == AnalysisSettings(bin_width_ms=10, pulse_jitter="keep")
