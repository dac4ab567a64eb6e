"""Claims jobs and keeps their leases, so that each finishes once even if a worker dies."""

import os
import socket
from datetime import timedelta

from django.db import transaction
from django.db.models import F, QuerySet
from django.utils import timezone

from apps.analyses.models import Heartbeat, Job

BEAT_S = 2.0
LEASE = timedelta(seconds=30)
MOST_ATTEMPTS = 3


def claim_next(among: QuerySet[Job] | None = None) -> Job | None:
    queued = (Job.objects.all() if among is None else among).filter(state=Job.State.QUEUED)
    while job := queued.order_by("priority", "pk").first():
        won = Job.objects.filter(pk=job.pk, state=Job.State.QUEUED, attempts=job.attempts).update(
            state=Job.State.RUNNING,
            attempts=F("attempts") + 1,
            lease_until=timezone.now() + LEASE,
            stage="Reading the file",
            percent=0,
        )
        if won:
            job.refresh_from_db()
            return job
    return None


def held(job: Job) -> QuerySet[Job]:
    """The job's row, for as long as this claim on it stands."""
    return Job.objects.filter(pk=job.pk, state=Job.State.RUNNING, attempts=job.attempts)


def renew(job: Job) -> None:
    held(job).update(lease_until=timezone.now() + LEASE)


def release(job: Job) -> None:
    """Hands a job back on an orderly stop."""
    held(job).update(state=Job.State.QUEUED, stage="", percent=0)


def requeue_lapsed() -> None:
    lapsed = Job.objects.filter(state=Job.State.RUNNING, lease_until__lt=timezone.now())
    if not lapsed.exists():
        return
    with transaction.atomic():
        lapsed.filter(attempts__gte=MOST_ATTEMPTS).update(
            state=Job.State.FAILED,
            finished_at=timezone.now(),
            error=f"The worker stopped {MOST_ATTEMPTS} times on this file, perhaps for lack of memory. "
            "Try again; if it recurs, upload the recording in shorter parts.",
        )
        lapsed.update(state=Job.State.QUEUED, stage="", percent=0)


def announce_alive() -> None:
    Heartbeat.objects.update_or_create(worker=_worker_name(), defaults={"seen_at": timezone.now()})


def announce_gone() -> None:
    Heartbeat.objects.filter(worker=_worker_name()).delete()
    Heartbeat.objects.filter(seen_at__lt=timezone.now() - timedelta(days=1)).delete()


def worker_is_alive() -> bool:
    return Heartbeat.objects.filter(seen_at__gt=timezone.now() - timedelta(seconds=5 * BEAT_S)).exists()


def _worker_name() -> str:
    return f"{socket.gethostname()[:80]}:{os.getpid()}"
