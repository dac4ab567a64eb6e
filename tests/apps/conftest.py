import pytest
from django.core.files.base import ContentFile
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from apps.accounts.actors import COMMAND_LINE
from apps.accounts.models import User
from apps.analyses import runner, selectors
from apps.imports.services import import_session
from apps.recordings import store
from apps.studies import services as studies
from apps.studies.models import Role, Session
from tests.apps import inputs


class Site:
    """A study with a member in each role, and short ways to do the usual things in it."""

    def __init__(self):
        self.study = studies.create_study(COMMAND_LINE, code="TRIAL", name="A trial")
        self.users = {name: User.objects.create(username=name) for name in (*Role.values, "outsider")}
        self.users["administrator"] = User.objects.create(username="administrator", is_superuser=True)
        for role in Role.values:
            studies.set_role(COMMAND_LINE, self.study, self.users[role], role)
        other = studies.create_study(COMMAND_LINE, code="OTHER", name="Another trial")
        studies.set_role(COMMAND_LINE, other, self.users["outsider"], Role.MANAGER)

    def client(self, who):
        client = Client()
        if who != "anonymous":
            client.force_login(self.users[who])
        return client

    def subject(self, code="S1", **values):
        found = self.study.subjects.filter(code=code).first()
        return found or studies.create_subject(COMMAND_LINE, self.study, code=code, **values)

    def queued(self, content=None, subject=None, name="rr.txt", **values):
        file = store.put_original(ContentFile(inputs.rr_list() if content is None else content), name)
        return import_session(COMMAND_LINE, subject or self.subject(), [[file]], values=values).session

    def analysed(self, *args, **kwargs):
        return self.result(self.queued(*args, **kwargs))

    def result(self, session):
        runner.run_queued()
        return selectors.current_result(session)

    def status(self, session):
        runner.run_queued()
        return selectors.sessions_with_status(self.study).get(pk=session.pk).status

    def post_files(self, url, files, **fields):
        uploads = [SimpleUploadedFile(name, content) for name, content in files.items()]
        return self.client("coordinator").post(
            url, {"files": uploads, **fields}, HTTP_ACCEPT="application/json"
        )

    def upload(self, files, subject=None, **fields):
        response = self.post_files(f"/subjects/{(subject or self.subject()).pk}/upload/", files, **fields)
        assert response.status_code == 200, response.content
        return Session.objects.get(pk=response.json()["url"].split("/")[2])

    def page(self, url, who="coordinator"):
        response = self.client(who).get(url if isinstance(url, str) else url.get_absolute_url())
        assert response.status_code == 200
        return response.content.decode()


@pytest.fixture
def site(db):
    return Site()
