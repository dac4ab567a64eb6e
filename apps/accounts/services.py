from datetime import timedelta

from django.contrib.auth.tokens import default_token_generator
from django.core import signing
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.urls import reverse
from django.utils.http import urlsafe_base64_encode

from apps.accounts.actors import Actor, require_administrator
from apps.accounts.models import User
from hrvstudy.errors import InputError

_SETUP_SALT = "accounts.setup"
_SETUP_LIFETIME = timedelta(days=1)


def has_administrator() -> bool:
    return User.objects.filter(is_superuser=True).exists()


def setup_path() -> str:
    """Where the first administrator is created. It stops working once there is one."""
    return reverse("setup", args=[signing.dumps("setup", salt=_SETUP_SALT)])


def is_valid_setup_token(token: str) -> bool:
    try:
        signing.loads(token, salt=_SETUP_SALT, max_age=_SETUP_LIFETIME)
    except signing.BadSignature:
        return False
    return not has_administrator()


@transaction.atomic
def create_first_administrator(token: str, user: User) -> User:
    if not is_valid_setup_token(token):
        raise PermissionDenied("This link has been used or has expired.")
    user.is_superuser = True
    user.save()
    return user


def create_account(actor: Actor, *, username: str, first_name: str = "", last_name: str = "") -> User:
    """The account has no password until its owner follows `password_path`. The caller checks the right."""
    user = User(username=username, first_name=first_name, last_name=last_name)
    user.set_unusable_password()
    user.full_clean()
    user.save()
    return user


def password_path(user: User) -> str:
    """A link to choose a password, which works once."""
    identity = urlsafe_base64_encode(str(user.pk).encode())
    return reverse("choose_password", args=[identity, default_token_generator.make_token(user)])


def issue_password_path(actor: Actor, user: User) -> str:
    require_administrator(actor)
    return password_path(user)


def set_password(actor: User, password: str) -> None:
    actor.set_password(password)
    actor.save(update_fields=["password"])


def set_active(actor: Actor, user: User, active: bool) -> None:
    require_administrator(actor)
    if user == actor:
        raise InputError("You cannot switch off your own account.")
    user.is_active = active
    user.save(update_fields=["is_active"])
