"""The Celery application, and the upkeep of its embedded broker."""

import os
import sqlite3
import sys
from contextlib import closing

from celery import Celery
from django.conf import settings

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "hrvstudy.settings")
os.environ.setdefault("CELERY_SKIP_CHECKS", "1")  # They would load every page's code into the worker.

# Celery puts the working folder first on the path, where a stranger's modules would shadow ours.
_path = list(sys.path)
app = Celery("hrvstudy")
sys.path[:] = _path
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks(["apps.analyses"])


def poll_quickly() -> None:
    """The transport hands its options on to SQLAlchemy, so the interval can only be set on the class."""
    from kombu.transport.sqlalchemy import Transport

    Transport.polling_interval = 0.1


def declare_queue() -> None:
    """Makes the broker's tables once, before two processes can race to make them."""
    with app.connection_for_write() as connection:
        app.amqp.queues[app.conf.task_default_queue](connection.default_channel).declare()


def purge_delivered() -> None:
    """The transport only hides a delivered message."""
    with closing(sqlite3.connect(settings.BROKER_FILE, timeout=30)) as broker, broker:
        broker.execute("DELETE FROM kombu_message WHERE NOT visible")
