from collections.abc import Sequence
from dataclasses import asdict, replace

from django.db import transaction

from apps.accounts.actors import Actor, account_of
from apps.analyses.models import Result
from apps.analyses.services import analyse_again
from apps.protocols.models import Protocol
from apps.protocols.plans import Plan, Step
from apps.recordings.services import set_protocol_events
from apps.studies.access import Right, require
from hrvstudy.errors import InputError
from hrvstudy.physio.signal import Event


def save_protocol(
    actor: Actor, protocol: Protocol, name: str, steps: Sequence[Step], marks: Sequence[str]
) -> None:
    """Sessions to which it was applied keep their events."""
    require(actor, protocol.study, Right.MANAGE)
    if not steps:
        raise InputError("A protocol needs at least one phase.")
    protocol.name, protocol.steps, protocol.marks = name, [asdict(step) for step in steps], list(marks)
    protocol.created_by = protocol.created_by or account_of(actor)
    protocol.save()


def remove_protocol(actor: Actor, protocol: Protocol) -> None:
    require(actor, protocol.study, Right.MANAGE)
    protocol.delete()


@transaction.atomic
def apply_protocol(actor: Actor, result: Result, plan: Plan, start_s: float) -> list[Event]:
    """Replaces the events of any protocol applied before. Returns the phases that begin too late."""
    if not 0 <= start_s < result.duration_s:
        raise InputError("The protocol would start after the recording ends: check its start.")
    events = plan.events(start_s)
    kept = [
        replace(each, onset_s=each.onset_s - result.origin_s)
        for each in events
        if each.onset_s < result.duration_s
    ]
    set_protocol_events(actor, result.session, plan.name, kept)
    analyse_again(actor, result.session)
    return events[len(kept) :]
