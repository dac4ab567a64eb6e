"""Who performs a write. Every service function takes one as its first argument."""

from dataclasses import dataclass

from django.core.exceptions import PermissionDenied

from apps.accounts.models import User


@dataclass(frozen=True)
class Program:
    """Acts without signing in: whoever can run it can already read the data folder."""

    name: str


COMMAND_LINE = Program("command line")
WORKER = Program("worker")

Actor = User | Program


def account_of(actor: Actor) -> User | None:
    return actor if isinstance(actor, User) else None


def is_administrator(actor: Actor) -> bool:
    return isinstance(actor, Program) or (actor.is_active and actor.is_superuser)


def require_administrator(actor: Actor) -> None:
    if not is_administrator(actor):
        raise PermissionDenied("Only an administrator may do this.")
