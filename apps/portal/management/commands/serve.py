import os
import signal
from argparse import ArgumentParser
from types import FrameType
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand
from django.urls import get_resolver
from waitress.server import create_server

from apps.accounts.actors import COMMAND_LINE
from apps.accounts.services import has_administrator, setup_path
from apps.analyses.repeating import repeating
from apps.portal.demo import add_demo_study
from apps.portal.supervisor import Supervisor
from hrvstudy import celery, datadir, formats
from hrvstudy.errors import InputError
from hrvstudy.wsgi import application

_HOST = "127.0.0.1"
_FORM_BYTES = 1 << 20


class Command(BaseCommand):
    help = "Run the web application and its worker on this machine."
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--port", type=int, default=8000, metavar="N", help="default 8000; 0 takes a free one"
        )
        parser.add_argument("--demo", action="store_true", help="add a simulated study, unless there is one")

    def handle(self, *args: Any, port: int, demo: bool, **options: Any) -> None:
        server = _listen(port)
        with datadir.exclusive(settings.DATA_DIR):
            celery.declare_queue()
        signal.signal(signal.SIGTERM, _interrupt)
        supervisor = Supervisor()
        try:
            get_resolver().check()  # Loads every view now, not during the first request.
            if demo:
                self._say("Simulating the demo study...")
                add_demo_study(COMMAND_LINE)
            self._announce(f"http://{_HOST}:{server.effective_port}")
            with repeating(supervisor.keep_up, 2):
                server.run()
        finally:
            supervisor.stop()
            server.close()

    def _announce(self, address: str) -> None:
        self._say(f"hrvstudy is at {address}/ (Ctrl+C stops it). Its data is in {settings.DATA_DIR}")
        if hasattr(os, "geteuid") and os.geteuid() == 0:
            self._say("This runs as root. For real data, use an ordinary account.")
        if not has_administrator():
            self._say(f"Create the administrator with this one-time link:\n\n    {address}{setup_path()}\n")

    def _say(self, words: str) -> None:
        self.stdout.write(words + "\n")
        self.stdout.flush()


def _listen(port: int) -> Any:
    if not 0 <= port <= 65535:
        raise InputError(f"There is no port {port}: give --port from 1 to 65535.")
    try:
        return create_server(
            application,
            host=_HOST,
            port=port,
            threads=8,
            ident="hrvstudy",
            recv_bytes=1 << 20,
            max_request_body_size=formats.MAX_FILE_BYTES + _FORM_BYTES,
        )
    except OSError as error:
        raise InputError(
            f"Cannot listen on port {port} ({error.strerror}): choose another with --port."
        ) from None


def _interrupt(number: int, frame: FrameType | None) -> None:
    raise KeyboardInterrupt
