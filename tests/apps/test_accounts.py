import re

from django.conf import settings
from django.core.management import call_command

from apps.accounts import services
from apps.accounts.models import User

PASSWORD = "a long pass phrase"


def test_the_setup_link_works_once(client, db):
    path = services.setup_path()
    form = {"username": "first", "password1": PASSWORD, "password2": PASSWORD}
    assert client.post(path, form).url == "/"
    assert client.post(path, form | {"username": "second"}).status_code == 410
    assert list(User.objects.values_list("username", "is_superuser")) == [("first", True)]


def test_a_made_up_setup_link_is_refused(client, db):
    form = {"username": "first", "password1": PASSWORD, "password2": PASSWORD}
    assert client.post(services.setup_path()[:-3] + "zzz/", form).status_code == 410
    assert not User.objects.exists()


def test_a_new_member_chooses_a_password_through_a_link_that_works_once(site, client):
    answer = site.client("manager").post(
        f"/studies/{site.study.pk}/members/", {"username": "new", "role": "clinician"}
    )
    link = re.search(r'value="http://testserver(/password/[^"]+)"', answer.content.decode())[1]
    assert not User.objects.get(username="new").has_usable_password()
    client.post(client.get(link).url, {"new_password1": PASSWORD, "new_password2": PASSWORD})
    assert client.get(site.study.get_absolute_url()).status_code == 200
    assert User.objects.get(username="new").check_password(PASSWORD)
    assert b"no longer works" in site.client("anonymous").get(link).content


def test_a_manager_gets_no_password_link_for_an_existing_account(site):
    form = {"username": "ADMINISTRATOR", "role": "clinician"}
    answer = site.client("manager").post(f"/studies/{site.study.pk}/members/", form, follow=True)
    assert not re.search(rb"/password/\w", answer.content)
    assert site.study.memberships.get(user__username="administrator").role == "clinician"


def test_the_last_manager_stays(site):
    membership = site.study.memberships.get(role="manager")
    for form in ({"remove": "1"}, {"role": "clinician"}):
        answer = site.client("manager").post(f"/members/{membership.pk}/", form, follow=True)
        assert b"needs a manager" in answer.content
    assert site.study.memberships.get(pk=membership.pk).role == "manager"


def test_a_switched_off_account_is_signed_out(site):
    clinician = site.client("clinician")
    site.client("administrator").post(f"/people/{site.users['clinician'].pk}/", {"action": "deactivate"})
    assert clinician.get("/").url.startswith("/sign-in/")


def test_changing_the_password_needs_the_old_one(site):
    user = site.users["clinician"]
    services.set_password(user, PASSWORD)
    new = {"new_password1": "another pass phrase", "new_password2": "another pass phrase"}
    assert site.client("clinician").post("/password/", {"old_password": "wrong", **new}).status_code == 200
    assert site.client("clinician").post("/password/", {"old_password": PASSWORD, **new}).status_code == 302
    assert User.objects.get(pk=user.pk).check_password("another pass phrase")


def test_the_secret_key_is_the_data_folders_own():
    assert (settings.DATA_DIR / "secret.key").read_text() == settings.SECRET_KEY
    assert len(settings.SECRET_KEY) >= 50


def test_the_migrations_match_the_models(db, capsys):
    call_command("makemigrations", check=True, dry_run=True)
    assert "No changes detected" in capsys.readouterr().out
