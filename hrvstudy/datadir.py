"""The folder that holds the database, the stored files and the secret key."""

import os
import secrets
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from hrvstudy.errors import InputError

PROJECT_ROOT = Path(__file__).resolve().parents[1]


def location() -> Path:
    if named := os.environ.get("HRVSTUDY_DATA_DIR"):
        return Path(named).expanduser().resolve()
    if (PROJECT_ROOT / "manage.py").exists() and (PROJECT_ROOT / "pyproject.toml").exists():
        return PROJECT_ROOT / "data"
    return Path.home() / "hrvstudy-data"


def prepare() -> Path:
    folder = location()
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        (folder / "tmp").mkdir(mode=0o700, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot use {folder} as the data folder ({error.strerror}): "
            "set HRVSTUDY_DATA_DIR to a folder that you can write to."
        ) from None
    return folder


def secret_key(folder: Path) -> str:
    path = folder / "secret.key"
    if not path.exists():
        with exclusive(folder):
            if not path.exists():
                draft = path.with_suffix(".new")
                draft.touch(mode=0o600)
                draft.write_text(secrets.token_urlsafe(50))
                draft.replace(path)
    return path.read_text().strip()


@contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    """Lets one process at a time set the folder up. SQLite's lock is portable and dies with its owner."""
    with closing(sqlite3.connect(folder / "setup.lock", timeout=600, isolation_level=None)) as lock:
        lock.execute("BEGIN EXCLUSIVE")
        yield
