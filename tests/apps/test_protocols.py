import re

import pytest

from apps.analyses.selectors import analysis_of
from apps.protocols.plans import READY, plans_of
from tests.apps import inputs


def test_the_ready_protocols_carry_the_cautions_of_their_tests():
    cautioned = {plan.key: len(plan.cautions) for plan in READY}
    assert cautioned == {
        "rest": 0,
        "ewing": 1,
        "clench": 0,
        "cold": 0,
        "vagal": 2,
        "operation": 0,
        "holter": 0,
    }


def test_a_study_defines_a_protocol_and_applies_it_from_a_chosen_start(site):
    rows = [
        ("2", "Valsalva", "15"),
        ("1", "rest", "1:00"),
        ("", "", ""),
        ("", "recovery", "300"),
        ("", "late", "10"),
    ]
    form = {"name": "Ours", "marks": "drug, ", "form-TOTAL_FORMS": len(rows), "form-INITIAL_FORMS": 0}
    for at, row in enumerate(rows):
        form |= {
            f"form-{at}-{name}": value
            for name, value in zip(("order", "label", "duration"), row, strict=True)
        }
    site.client("manager").post(f"/studies/{site.study.pk}/protocols/new/", form)
    plan = plans_of(site.study)[0]
    assert plan.marks == ("drug",) and "serious arrhythmia" in plan.cautions[0]

    result, client = site.analysed(), site.client("coordinator")
    client.post(f"/results/{result.pk}/protocol/", {"protocol": "clench"})
    answer = client.post(
        f"/results/{result.pk}/protocol/", {"protocol": plan.key, "start": "0:20"}, follow=True
    )
    assert b"which were left out: late" in answer.content
    analysis = analysis_of(site.result(result.session))
    assert [(each.label, each.start_s) for each in analysis.phases] == [
        ("rest", 20),
        ("Valsalva", 80),
        ("recovery", 95),
    ]
    assert analysis.scored[0].scores["valsalva_ratio"] == pytest.approx(830 / 770, abs=0.01)


def test_each_phase_stands_beside_the_baseline_with_its_change(site):
    content = (
        inputs.rr_list(mean_ms=1000, amplitude_ms=10, seconds=150)
        + b"\n"
        + inputs.rr_list(mean_ms=937.5, amplitude_ms=10, seconds=150)
    )
    session = site.queued(content)
    session.events.create(onset_s=149, duration_s=140, label="tilt")
    page = site.page(site.result(session))
    assert re.search(
        r"before the first event \(baseline\).*?>60\.0<.*?>tilt<.*?>64\.0<small>\+4\.0<", page, re.DOTALL
    )


def test_typed_pressures_and_stroke_volume_are_scored_graded_and_exported(site):
    session = site.queued()
    session.events.create(onset_s=100, duration_s=60, label="handgrip")
    url, client = f"/results/{site.result(session).pk}/measurements/", site.client("coordinator")
    form = {
        "phase0-stroke_volume_ml": 80,
        "phase0-mean_pressure": 90,
        "phase1-diastolic_before": 70,
        "phase1-diastolic": 83,
    }
    assert b"must be above diastolic" in client.post(url, form | {"phase1-systolic": 80}).content
    client.post(url, form)
    result = site.result(session)
    assert b"has changed since" in client.post(url, {}, follow=True).content
    assert result.indices["diastolic_rise_mmhg"] == 13
    assert result.indices["cardiac_output_l_min"] == pytest.approx(0.08 * 75, rel=0.002)
    assert "1 of Ewing&#x27;s 5 tests graded: 1 borderline" in site.page(result)
    assert ",13," in site.page(f"/studies/{site.study.pk}/export.csv", "manager")
    assert 'value="83' in site.page(f"/results/{result.pk}/measurements/")


def test_a_subjects_page_shows_indices_across_visits_and_two_sessions_side_by_side(site):
    def add(code, mean_ms, **values):
        return site.analysed(
            inputs.rr_list(mean_ms=mean_ms, amplitude_ms=5, seconds=60),
            site.subject(code),
            stated_age=30,
            **values,
        )

    later, earlier = (
        add("S1", 750, visit="Week 4", date="2024-02-01"),
        add("S1", 1000, visit="Week 0", date="2024-01-01"),
    )
    url = f"/subjects/{site.subject().pk}/visits/"
    assert re.search(r">Week 0<.*?>Week 4<.*?>60\.0<.*?>80\.0<", site.page(url))
    band = 'fill="#9ecae1"'
    assert band not in site.page(url)
    for number in range(3):
        add(f"P{number}", 800 + 10 * number)
    assert band in site.page(url)
    assert "+20.0" in site.page(f"/subjects/{site.subject().pk}/compare/?a={earlier.pk}&b={later.pk}")
