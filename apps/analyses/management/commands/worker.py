import os
import signal
import sys
import threading
import warnings
from argparse import ArgumentParser
from typing import Any

from celery.exceptions import SecurityWarning
from celery.signals import worker_ready
from django.core.management import BaseCommand

from apps.analyses import queue, runner
from apps.analyses.repeating import repeating
from hrvstudy import celery


class Command(BaseCommand):
    help = "Run a Celery worker. `serve` starts one by itself."
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--until-stdin-closes", action="store_true", help="end with the parent process")

    def handle(self, *args: Any, until_stdin_closes: bool, **options: Any) -> None:
        if until_stdin_closes:
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            threading.Thread(target=_end_with_parent, daemon=True).start()
            warnings.simplefilter(
                "ignore", SecurityWarning
            )  # About running as root, which `serve` says itself.
        celery.poll_quickly()
        is_ready = threading.Event()

        def beat() -> None:
            if is_ready.is_set():
                queue.announce_alive()

        def on_ready(**details: Any) -> None:
            is_ready.set()
            beat()

        worker_ready.connect(on_ready)
        with repeating(beat, queue.BEAT_S):
            celery.app.Worker(
                pool_cls="solo",
                concurrency=1,
                quiet=True,
                redirect_stdouts=False,
                without_gossip=True,
                without_mingle=True,
                without_heartbeat=True,
            ).start()
        queue.announce_gone()


def _end_with_parent() -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    try:
        runner.release_running()
        queue.announce_gone()
    finally:
        os._exit(0)
