import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from django.db import connection

_logger = logging.getLogger(__name__)


@contextmanager
def repeating(action: Callable[[], None], every_s: float) -> Iterator[None]:
    """Calls `action` in a thread while the block runs. One failure does not end the repeats."""
    stop = threading.Event()

    def repeat() -> None:
        while not stop.wait(every_s):
            try:
                action()
            except Exception:
                _logger.exception("Upkeep failed")
        connection.close()

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
