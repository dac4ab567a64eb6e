import datetime
import io

import pytest
from django.core.exceptions import ValidationError
from django.core.files.storage import default_storage

from apps.accounts.actors import COMMAND_LINE
from apps.analyses import services as analyses
from apps.analyses.models import Result
from apps.audit.models import Entry
from apps.cohorts.export import write_csv
from apps.imports import services as imports
from apps.oversight import erasure, services
from apps.oversight.trail_csv import _inert
from apps.oversight.verification import verify
from apps.protocols.services import remove_protocol
from apps.recordings import inventory
from apps.studies import services as studies
from apps.studies.models import Session, Subject
from hrvstudy.errors import InputError
from hrvstudy.physio.settings import AnalysisSettings
from tests.apps import inputs

DAY = datetime.date(2024, 5, 6)


def exported(site):
    table = io.StringIO()
    write_csv(site.study, table)
    return table.getvalue()


def short(site, code="S1", mean_ms=800, **values):
    return site.analysed(inputs.rr_list(seconds=70, mean_ms=mean_ms), site.subject(code), **values)


def withdraw(subject):
    services.record_consent(COMMAND_LINE, subject, "withdrawn", DAY)


def test_a_withdrawn_subject_leaves_exports_and_takes_no_session_until_they_consent_again(site):
    subject = short(site, "GOING").session.subject
    short(site, "STAYING", 900)
    site.client("coordinator").post(
        f"/subjects/{subject.pk}/consent/", {"decision": "withdrawn", "date": DAY}
    )
    assert "GOING" not in exported(site) and "STAYING" in exported(site)
    assert "has withdrawn" in site.page(subject)
    with pytest.raises(InputError, match="has withdrawn"):
        site.queued(subject=subject)

    studies.update_subject(COMMAND_LINE, subject, arm="drug")  # Loaded before the withdrawal.
    with pytest.raises(ValidationError, match="withdrew on 2024-05-06"):
        services.record_consent(COMMAND_LINE, subject, "given", DAY - datetime.timedelta(1))
    assert "GOING" not in exported(site)
    services.record_consent(COMMAND_LINE, subject, "given", DAY)
    assert "GOING" in exported(site)


def test_an_archived_subject_leaves_exports_and_comes_back(site):
    subject = short(site, "MISTAKE").session.subject
    client, url = site.client("coordinator"), f"/subjects/{subject.pk}/archive/"
    client.post(url, {"reason": "Entered twice"})
    assert "MISTAKE" not in exported(site) and "MISTAKE" in site.page(f"/studies/{site.study.pk}/deleted/")
    assert Entry.objects.filter(action="change").latest("pk").said["reason"] == "Entered twice"
    client.post(url, {"restore": "1"})
    assert "MISTAKE" in exported(site)


@pytest.mark.django_db(transaction=True)
def test_erasure_takes_rows_files_and_values_and_the_chain_still_verifies(site):
    site.subject("GOING", birth_date="1971-02-03", medication_notes="Bisoprolol")
    going = short(site, "GOING", name="Kowalska.txt", notes="Felt faint").session
    staying = short(site, "STAYING", 900)
    site.page(going)
    before = {file.path for file in inventory.every_file()}
    with pytest.raises(InputError, match="record the withdrawal first"):
        erasure.erase_subject(COMMAND_LINE, going.subject, "Asked for it")
    withdraw(going.subject)

    manager, url = site.client("manager"), f"/subjects/{going.subject_id}/erase/"
    assert "not this subject" in manager.post(url, {"code": "STAYING", "reason": "x"}).content.decode()
    assert manager.post(url, {"code": "GOING", "reason": "Asked for it"}).status_code == 302

    assert list(Subject.objects.all()) == [staying.session.subject] and list(Result.objects.all()) == [
        staying
    ]
    trail = "".join(Entry.objects.values_list("content", flat=True))
    assert [
        each for each in ("GOING", "1971-02-03", "Bisoprolol", "Kowalska", "faint") if each in trail
    ] == []
    assert "STAYING" in trail and "Asked for it" in trail
    kept = {file.path for file in inventory.every_file()}
    assert len(kept) == 2 and {path for path in before if default_storage.exists(path)} == kept
    assert verify().faults == []
    assert "Values erased" in site.page(f"/studies/{site.study.pk}/audit/", "monitor")


def test_a_session_moved_to_the_right_subject_keeps_its_history_when_the_wrong_one_is_erased(site):
    session = short(site, "WRONG", notes="Calm").session
    wrong = session.subject
    studies.update_session(COMMAND_LINE, session, subject=site.subject("RIGHT"))
    withdraw(wrong)
    erasure.erase_subject(COMMAND_LINE, wrong, "Asked for it")
    assert "Calm" in site.page(f"/sessions/{session.pk}/audit/", "monitor")
    assert verify().faults == []


def test_a_locked_study_refuses_changes_but_not_withdrawal_and_unlocks_with_a_reason(site):
    session = site.queued(inputs.rr_list(seconds=70))
    with pytest.raises(InputError, match="still running"):
        services.set_locked(COMMAND_LINE, site.study, True)
    result = site.result(session)
    manager, url = site.client("manager"), f"/studies/{site.study.pk}/lock/"
    manager.post(url, {"reason": ""})
    for change in (
        lambda: site.subject("S2"),
        lambda: studies.update_session(COMMAND_LINE, session, visit="Week 2"),
        lambda: analyses.analyse_again(COMMAND_LINE, session),
        lambda: analyses.save_segment(COMMAND_LINE, result, "early", 0, 30),
        lambda: analyses.change_settings(COMMAND_LINE, site.study, "Other", AnalysisSettings()),
    ):
        with pytest.raises(InputError, match="locked for analysis"):
            change()
    answer = site.client("coordinator").post(f"/sessions/{session.pk}/archive/", follow=True)
    assert "locked for analysis" in answer.content.decode() and not Session.objects.get().is_archived
    assert "Upload and analyse" not in site.page(session.subject) and "S1" in exported(site)
    withdraw(session.subject)

    assert "This field is required" in manager.post(url, {"unlock": "1"}).content.decode()
    manager.post(url, {"unlock": "1", "reason": "A late visit"})
    assert Entry.objects.filter(kind="studies.study").latest("pk").said["reason"] == "A late visit"
    assert site.subject("S2")


def test_deleted_events_segments_and_protocols_come_back_for_those_who_may_make_them(site):
    result = short(site)
    session = result.session
    event = session.events.create(onset_s=5.5, duration_s=20, label="talking")
    segment = analyses.save_segment(COMMAND_LINE, result, "early", 0, 30)
    protocol = site.study.protocols.create(name="Ours", steps=[{"label": "rest", "duration_s": 60}])
    imports.remove_event(COMMAND_LINE, event)
    analyses.remove_segment(COMMAND_LINE, segment)
    remove_protocol(COMMAND_LINE, protocol)
    assert site.result(session).n_events == 0

    url = f"/studies/{site.study.pk}/deleted/"
    assert [name in site.page(url, "investigator") for name in ("talking", "early", "Ours")] == [0, 1, 0]
    deletions = Entry.objects.filter(action="delete").order_by("pk")
    assert site.client("monitor").post(url, {"entry": deletions[0].pk}).status_code == 403
    for entry in [*deletions, *deletions]:
        site.client("manager").post(url, {"entry": entry.pk})
    assert list(session.events.values_list("onset_s", "duration_s", "label")) == [(5.5, 20, "talking")]
    assert list(session.segments.values_list("name", "start_s", "end_s")) == [("early", 0, 30)]
    assert site.study.protocols.get().steps == protocol.steps
    assert site.result(session).n_events == 1
    assert "Nothing that you could restore" in site.page(url, "manager")


@pytest.mark.parametrize("space", ["", " ", "\t", "\xa0", "\u3000"])
def test_the_trails_table_disarms_a_formula_after_any_space(space):
    assert _inert(f"{space}=1+1") == f"'{space}=1+1"
