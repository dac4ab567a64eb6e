import io
from dataclasses import replace

import numpy as np
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from pypdf import PdfReader

from apps.accounts.actors import COMMAND_LINE
from apps.analyses import services as analyses
from apps.oversight.erasure import erase_subject
from apps.references import comparison, freezing, likeness, services, shipped
from apps.references.models import ReferenceSet
from apps.reports.pdf import render_report
from apps.studies.models import Session, Subject
from apps.studies.services import update_session
from hrvstudy.physio.settings import AnalysisSettings
from tests.apps import inputs

SHEET = b"""age_from,age_to,sex,n,index,mean,sd
20,39,F,40,mean_nn_ms,800,80
20,39,M,9,mean_nn_ms,900,80
20,39,,49,mean_nn_ms,820,90
20,39,,49,hf_ms2,500,400
"""
FIELDS = {"name": "Clinic", "source": "Our clinic", "signals": "ecg rr", "posture": "sitting", "minutes": 1.2}


def imported(site, sheet=SHEET, **changes):
    fields = {**FIELDS, "is_independent": "on", **changes, "sheet": SimpleUploadedFile("set.csv", sheet)}
    return site.client("manager").post(f"/studies/{site.study.pk}/references/import/", fields)


def add(site, code, mean_ms, seconds=70, sex="F", arm="Control", **values):
    content = inputs.rr_list(mean_ms=mean_ms, amplitude_ms=5, seconds=seconds)
    values = {"stated_age": 30, "posture": "sitting", **values}
    return site.analysed(content, site.subject(code, sex=sex, arm=arm), **values)


def test_an_import_needs_the_assurance_and_a_sound_sheet(site):
    assert "includes them" in imported(site, is_independent="").text
    assert "Row 2" in imported(site, SHEET.replace(b"800,80", b"800,")).text
    assert imported(site).status_code == 302
    assert "has this name" in imported(site, name="CLINIC").text
    assert "Women aged 20 to 39" in site.page(ReferenceSet.objects.get(), "investigator")


def test_a_band_of_the_subjects_sex_is_taken_if_it_is_large_enough(site):
    imported(site)
    found = [comparison.with_set(add(site, sex, 800, sex=sex), ReferenceSet.objects.get()) for sex in "FMX"]
    assert [each.placements[0].n for each in found] == [40, 49, 49]
    assert "women aged 20 to 39 (HF: men and women aged 20 to 39). Our clinic." in found[0].note


@pytest.mark.parametrize(
    ("theirs", "ours", "reason"),
    [
        ({"posture": "standing"}, {}, "the reference is standing, and this posture is sitting"),
        ({"signals": "ppg"}, {}, "the reference is from PPG"),
        ({"minutes": 5}, {}, "five clean minutes"),
        ({"minutes": 1440}, {}, "recordings of 18 h to 30 h"),
        ({"detrend_lambda": 500}, {}, "the reference is detrended"),
        ({}, {"stated_age": 40}, "people aged 20 to 39"),
    ],
)
def test_unlike_conditions_give_the_reason(site, theirs, ours, reason):
    imported(site, **theirs)
    found = comparison.with_set(add(site, "S1", 800, **ours), ReferenceSet.objects.get())
    assert not found.placements and reason in found.note


def test_a_setting_that_redefines_one_index_leaves_out_just_that(site):
    imported(site)
    analyses.change_settings(COMMAND_LINE, site.study, "Wide", AnalysisSettings(hf_high_hz=0.5))
    found = comparison.with_set(add(site, "S1", 800), ReferenceSet.objects.get())
    assert [each.index.name for each in found.placements] == ["mean_nn_ms"]
    assert "settings differ (HF band to): HF." in found.note


@pytest.mark.parametrize(("signal", "differing"), [("ecg", []), ("ppg", ["pulse_jitter"])])
def test_the_handling_of_jitter_must_agree_only_among_pulse_waves(signal, differing):
    conditions = likeness.Conditions([signal], ["supine"], 300, 270, 330, AnalysisSettings().as_dict())
    assert likeness._differing(conditions, AnalysisSettings(pulse_jitter="keep")) == differing


def rate_in(frozen, result):
    rate = comparison.with_set(type(result).objects.get(pk=result.pk), frozen).placements[0]
    return rate.n, rate.percentile


def test_a_frozen_set_holds_its_people_as_they_were_and_never_the_subject(site):
    controls = [add(site, f"C{number}", 700 + 20 * number) for number in range(11)]
    add(site, "C0", 500)
    add(site, "STANDING", 501, posture="standing")
    add(site, "AGELESS", 502, stated_age=None)
    add(site, "COPY", 700)
    Session.objects.filter(pk=add(site, "SIMULATOR", 503).session_id).update(from_simulator=True)
    patient = add(site, "PATIENT", 750, arm="Ill")
    assert set(freezing.candidates(site.study, "Control").left_out) == {
        "the age is unknown",
        "another subject has the same file",
        "it is from a simulated device",
    }
    frozen = services.freeze_set(COMMAND_LINE, site.study, "Controls", arm="Control")
    add(site, "LATE", 504)
    update_session(COMMAND_LINE, controls[5].session, stated_age=70)
    # Eight of the eleven have slower hearts.
    assert rate_in(frozen, patient) == (11, pytest.approx(100 * 8.5 / 12))
    assert rate_in(frozen, add(site, "C1", 505)) == (10, pytest.approx(100 * 10.5 / 11))
    assert rate_in(frozen, add(site, "C2 AGAIN", 740))[0] == 10
    assert rate_in(frozen, add(site, "C2 AGAIN", 506))[0] == 10
    assert (
        site.client("investigator").get(f"/references/{frozen.pk}/figures.csv").text.count(",11,mean_hr") == 2
    )

    Subject.objects.filter(code__in=["C9", "C10"]).update(is_withdrawn=True)
    assert rate_in(frozen, patient) == (9, None)
    erase_subject(COMMAND_LINE, Subject.objects.get(code="C10"), "They asked")
    assert frozen.members.count() == 10 and "9, and 1 since withdrawn" in site.page(frozen)
    assert site.client("investigator").get(f"/references/{frozen.pk}/figures.csv").status_code == 409

    analyses.change_settings(COMMAND_LINE, site.study, "Other", AnalysisSettings(nn_intervals="corrected"))
    assert "other settings" in comparison.with_set(add(site, "NEW", 760), frozen).note


def test_only_the_list_that_was_shown_is_frozen(site):
    for number in range(3):
        add(site, f"C{number}", 700 + number)
    client, url = site.client("manager"), f"/studies/{site.study.pk}/references/freeze/?arm=Control"
    shown = client.get(url).context["groups"][0].key
    ours = add(site, "C3", 710)
    refused = client.post(url, {"name": "Controls", "key": shown})
    assert "have changed" in refused.text and not ReferenceSet.objects.exists()
    client.post(url, {"name": "Controls", "key": refused.context["groups"][0].key})
    assert "without this subject" in site.page(ours.session)
    client.post(f"/references/{ReferenceSet.objects.get().pk}/archive/")
    assert "without this subject" not in site.page(ours.session)


def test_lengths_are_grouped_around_the_usual_one(site):
    for number, seconds in enumerate((40, 66, 80, 80, 82, 84, 160)):
        add(site, f"C{number}", 700 + number, seconds)
    assert [len(each.results) for each in freezing.candidates(site.study).groups] == [5, 1, 1]


def text_of(pdf):
    return "\f".join(" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(pdf)).pages)


def test_a_simulated_device_is_marked_in_the_report_and_is_nobodys_peer(site):
    ours, *others = (add(site, f"P{number}", 700 + number) for number in range(5))
    assert comparison.with_own_study(ours).placements[0].n == 4
    Session.objects.filter(pk=others[0].session_id).update(from_simulator=True)
    assert comparison.with_own_study(ours).placements[0].n == 3
    assert "SIMULATED DATA" in text_of(render_report(type(ours).objects.get(pk=others[0].pk)))
    assert "SIMULATED DATA" not in text_of(render_report(ours))


def test_the_report_shows_every_set_with_its_source(site):
    for number in range(6):
        imported(site, name=f"<Set {number}>", source=f"Source {number}")
    report = text_of(render_report(add(site, "S1", 800)))
    assert all(f"<Set {number}>" in report and f"Source {number}." in report for number in range(6))
    assert "continued" not in report.split("\f")[0] and "continued" in report.split("\f")[1]


def test_a_recording_of_the_24_hour_set_is_not_compared_with_it_in_any_format(site, shared_data, monkeypatch):
    times = np.loadtxt(shared_data / "rr/nsrdb/19090.csv.gz", delimiter=",", skiprows=1, usecols=0)
    intervals = "\n".join(f"{each:.0f}" for each in 1000 * np.diff(times)).encode()
    result = site.analysed(intervals, site.subject(sex="M"), stated_age=30, posture="ambulatory")
    found = comparison.comparisons(result)[1]
    assert not found.placements and "own recording" in found.note

    of_others = replace(shipped.whole_day(), hourly_beats=shipped.whole_day().hourly_beats[:50])
    monkeypatch.setattr(shipped, "whole_day", lambda: of_others)
    found = comparison.with_whole_day(result)
    rmssd = next(each for each in found.placements if each.index.name == "rmssd_ms")
    assert "men aged 20 to 39" in found.note and (rmssd.n, rmssd.cells[2]) == (10, "below 10")
