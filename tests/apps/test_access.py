"""Every route, as every kind of visitor."""

import hashlib

import pytest
from django.core.exceptions import PermissionDenied
from django.core.files.base import ContentFile
from django.db import transaction
from django.urls import get_resolver, reverse

from apps.accounts.actors import COMMAND_LINE
from apps.analyses import services as analyses
from apps.imports import bulk
from apps.imports import services as imports
from apps.recordings import store
from apps.studies import services as studies
from hrvstudy.physio.settings import AnalysisSettings
from tests.apps import inputs

MEMBERS = {"coordinator", "clinician", "investigator", "manager"}
ENTER = {"coordinator", "clinician", "manager"}
SEGMENT = {"clinician", "investigator", "manager"}
CLINICIAN = {"clinician"}
MANAGER = {"manager"}

# Route: the object that it names, its method, and who beside the administrator may use it.
IN_A_STUDY = {
    "study": ("study", "get", MEMBERS),
    "subjects": ("study", "get", MEMBERS),
    "sessions": ("study", "get", MEMBERS),
    "settings": ("study", "get", MEMBERS),
    "reanalysis_progress": ("study", "get", MEMBERS),
    "subject": ("subject", "get", MEMBERS),
    "session": ("session", "get", MEMBERS),
    "progress": ("session", "get", MEMBERS),
    "compare": ("subject", "get", MEMBERS),
    "across_visits": ("subject", "get", MEMBERS),
    "protocols": ("study", "get", MEMBERS),
    "result": ("result", "get", MEMBERS),
    "timeline": ("result", "get", MEMBERS),
    "moment": ("result", "get", MEMBERS),
    "stretch": ("result", "get", MEMBERS),
    "report": ("result", "get", MEMBERS),
    "download_original": ("file", "get", ENTER),
    "new_subject": ("study", "post", ENTER),
    "import_subjects": ("study", "post", ENTER),
    "edit_subject": ("subject", "post", ENTER),
    "upload": ("subject", "post", ENTER),
    "edit_session": ("session", "post", ENTER),
    "archive_session": ("session", "post", ENTER),
    "add_files": ("session", "post", ENTER),
    "add_event": ("session", "post", ENTER),
    "analyse_again": ("session", "post", ENTER),
    "remove_event": ("event", "post", ENTER),
    "correct_reading": ("recording", "post", ENTER),
    "leave_out": ("recording", "post", ENTER),
    "draft": ("study", "get", ENTER),
    "add_to_draft": ("study", "post", ENTER),
    "change_draft": ("batch", "post", ENTER),
    "batch": ("batch", "get", ENTER),
    "save_segment": ("result", "post", SEGMENT),
    "remove_segment": ("segment", "post", SEGMENT),
    "measurements": ("result", "post", ENTER),
    "apply_protocol": ("result", "post", ENTER),
    "answer": ("session", "post", ENTER),
    "signed_report": ("signature", "get", ENTER),
    "queue": ("study", "get", CLINICIAN),
    "editor": ("session", "get", CLINICIAN),
    "editor_view": ("result", "get", CLINICIAN),
    "editor_snap": ("result", "get", CLINICIAN),
    "save_edits": ("result", "post", CLINICIAN),
    "review": ("result", "post", CLINICIAN),
    "reopen": ("session", "post", CLINICIAN),
    "new_protocol": ("study", "post", MANAGER),
    "edit_protocol": ("protocol", "post", MANAGER),
    "export_csv": ("study", "get", {"investigator", "manager"}),
    "edit_study": ("study", "post", MANAGER),
    "members": ("study", "post", MANAGER),
    "change_member": ("membership", "post", MANAGER),
    "edit_settings": ("study", "post", MANAGER),
    "reanalyse": ("study", "post", MANAGER),
}
ADMINISTRATOR_ONLY = {"new_study": "get", "people": "get", "person": "post", "add_demo": "post"}
SIGNED_IN = {"home", "change_password"}
OPEN = {"healthz", "sign_in", "sign_out", "setup", "choose_password"}


def test_no_route_is_missing_from_these_tables():
    names = [pattern.name for included in get_resolver().url_patterns for pattern in included.url_patterns]
    assert sorted(names) == sorted([*IN_A_STUDY, *ADMINISTRATOR_ONLY, *SIGNED_IN, *OPEN])


def test_each_route_of_a_study_admits_just_its_roles(site):
    result = site.analysed(inputs.rr_list(seconds=70))
    session = result.session
    objects = {
        "study": site.study,
        "subject": session.subject,
        "session": session,
        "result": result,
        "recording": session.recordings.get(),
        "file": session.recordings.get().files.get(),
        "event": session.events.create(onset_s=5, label="noise"),
        "segment": analyses.save_segment(COMMAND_LINE, result, "early", 0, 30),
        "batch": bulk.add_to_draft(
            COMMAND_LINE, site.study, [store.put_original(ContentFile(b"1"), "a.txt")]
        ),
        "protocol": site.study.protocols.create(name="Ours", steps=[]),
        "signature": session.signatures.create(
            result=result,
            version=1,
            path=store.put("reports", ContentFile(b"pdf")),
            sha256=hashlib.sha256(b"pdf").hexdigest(),
        ),
        "membership": site.study.memberships.get(role="investigator"),
    }
    clients = {who: site.client(who) for who in (*site.users, "anonymous")}
    wrong = []
    for route, (kind, method, allowed) in IN_A_STUDY.items():
        url = reverse(route, args=[objects[kind].pk]) + f"?a={result.pk}&b={result.pk}"
        for who, client in clients.items():
            with transaction.atomic():
                response = getattr(client, method)(url)
                transaction.set_rollback(True)
            outcome = {200: "in", 302: "in", 403: "refused", 404: "hidden"}.get(response.status_code)
            if response.headers.get("Location", "").startswith("/sign-in/"):
                outcome = "sign in"
            expected = {"anonymous": "sign in", "outsider": "hidden", "administrator": "in"}.get(who)
            if outcome != (expected or ("in" if who in allowed else "refused")):
                wrong.append((route, who, response.status_code))
    assert not wrong


@pytest.mark.parametrize("route", [*ADMINISTRATOR_ONLY, *sorted(SIGNED_IN)])
def test_routes_outside_studies(site, route):
    url = reverse(route, args=[site.users["clinician"].pk] if route == "person" else [])
    method = ADMINISTRATOR_ONLY.get(route, "get")
    assert getattr(site.client("anonymous"), method)(url).url.startswith("/sign-in/")
    for who in (*MEMBERS, "outsider"):
        assert getattr(site.client(who), method)(url).status_code == (200 if route in SIGNED_IN else 403)


def test_home_lists_only_ones_own_studies(site):
    assert "A trial" in site.page("/", "clinician")
    assert "A trial" not in site.page("/", "outsider")


def test_services_check_the_role_themselves(site):
    investigator, subject = site.users["investigator"], site.subject()
    for write in (
        lambda: studies.create_study(investigator, code="X", name="X"),
        lambda: studies.create_subject(investigator, site.study, code="S2"),
        lambda: studies.set_role(investigator, site.study, investigator, "manager"),
        lambda: imports.import_session(investigator, subject, []),
        lambda: analyses.change_settings(investigator, site.study, "Mine", AnalysisSettings()),
    ):
        with pytest.raises(PermissionDenied):
            write()


def test_an_investigator_sees_no_birth_date_note_or_file_name(site):
    subject = site.subject(birth_date="1971-02-03", medication_notes="Bisoprolol")
    session = site.analysed(subject=subject, name="Kowalska.txt", notes="Felt faint").session
    secrets = ("1971-02-03", "Bisoprolol", "Kowalska", "Felt faint")
    seen = {who: site.page(subject, who) + site.page(session, who) for who in ("clinician", "investigator")}
    assert [each in seen["clinician"] for each in secrets] == [True] * 4
    assert [each in seen["investigator"] for each in secrets] == [False] * 4


def test_a_result_of_another_subject_cannot_be_compared(site):
    ours, theirs = site.analysed(), site.analysed(inputs.rr_list(mean_ms=900), site.subject("S2"))
    url = f"/subjects/{site.subject().pk}/compare/?a={ours.pk}&b={theirs.pk}"
    assert site.client("clinician").get(url).status_code == 404


def test_a_fragment_asked_for_when_signed_out_sends_the_whole_page_to_sign_in(site):
    response = site.client("anonymous").get(f"/studies/{site.study.pk}/", HTTP_HX_REQUEST="true")
    assert (response.status_code, response.headers["HX-Redirect"]) == (401, "/sign-in/")
