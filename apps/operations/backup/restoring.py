import os
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.files import File
from django.core.files.storage import default_storage
from django.db import DataError, Error, IntegrityError, connection, transaction

from apps.accounts.actors import Actor, require_administrator
from apps.accounts.models import User
from apps.analyses import queue
from apps.analyses.models import Heartbeat
from apps.recordings import store
from apps.studies.models import Study
from hrvstudy import datadir, disk
from hrvstudy.database import archive, tables, upgrading
from hrvstudy.database.locking import setting_up
from hrvstudy.database.schema import Schema
from hrvstudy.errors import InputError


def restore(actor: Actor, source: Path) -> archive.Manifest:
    """Builds the tables as the backup's release had them, fills them, and upgrades as at any start.

    The rows go in last and in one transaction, so a restore that is killed can simply be run again.
    """
    require_administrator(actor)
    with setting_up():
        _require_empty()
        with archive.reading(source) as backup:
            schema = upgrading.known_schema()
            if schema.unknown(backup.manifest.migrations):
                raise archive.too_new(backup.manifest.release)
            lacking = _lacking(backup)
            try:
                for path in lacking:
                    _put_back(backup, path)
                schema.drop()
                _fill(backup)
            except BaseException as error:
                _undo(lacking)
                if disk.is_full(error):
                    raise _no_room() from None
                raise
        upgrading.migrate()
    return backup.manifest


def _require_empty() -> None:
    present = connection.introspection.table_names()
    if _has_data():
        place = f"The data folder {settings.DATA_DIR}" if connection.vendor == "sqlite" else "The database"
        variable = "HRVSTUDY_DATA_DIR" if connection.vendor == "sqlite" else "HRVSTUDY_DATABASE_URL"
        raise InputError(
            f"{place} is not empty, and a restore never overwrites data: set {variable} to an empty one."
        )
    if Heartbeat._meta.db_table in present and queue.worker_is_alive():
        raise InputError("This site is running: stop `hrvstudy serve` and its workers, then restore.")


def _has_data() -> bool:
    """All else belongs to a person or a study."""
    present = connection.introspection.table_names()
    return any(model._meta.db_table in present and model._base_manager.exists() for model in (User, Study))


def _lacking(backup: archive.Reader) -> list[str]:
    """The storage may hold some files already: when only the database was lost, or is being moved."""
    lacking = []
    for path in backup.manifest.files:
        if not default_storage.exists(path):
            lacking.append(path)
        elif store.stored_sha256(path) != backup.sha256_of(path):
            raise InputError(
                f"The storage holds another file {path} than the backup, and a restore never overwrites "
                "data: move that file away, or restore into an empty site."
            )
    on_this_disk = sum(backup.size_of(path) for path in lacking if store.local_path(path))
    if not disk.has_room(settings.DATA_DIR, on_this_disk):
        raise _no_room()
    return lacking


def _put_back(backup: archive.Reader, path: str) -> None:
    with backup.open_file(path) as source:
        if local := store.local_path(path):
            for folder in reversed(local.relative_to(settings.MEDIA_ROOT).parents):
                (settings.MEDIA_ROOT / folder).mkdir(mode=0o700, exist_ok=True)
            with disk.replacing(local, up_to=settings.DATA_DIR) as draft, draft.open("wb") as copy:
                shutil.copyfileobj(source, copy, 1 << 20)
        else:
            with tempfile.TemporaryFile() as spool:  # An upload seeks, which a zip does slowly.
                shutil.copyfileobj(source, spool, 1 << 20)
                default_storage.save(path, File(spool))


def _fill(backup: archive.Reader) -> None:
    manifest, steps = backup.manifest, set(backup.manifest.migrations)
    schema = Schema()
    models = schema.models(steps)
    if not manifest.last_ids.keys() <= models.keys():
        raise archive.damaged("it holds a table that its migrations do not make")
    schema.build(steps)
    table = ""
    try:
        with transaction.atomic():
            for table, last_id in manifest.last_ids.items():
                tables.fill(models[table], backup.lines_of(table))
                tables.count_on_from(models[table], last_id)
            connection.check_constraints()
            if not os.environ.get("HRVSTUDY_SECRET_KEY", "").strip():
                datadir.set_secret_key(settings.DATA_DIR, manifest.secret_key)
    except DataError as error:
        cause = str(error).partition("\n")[0]
        raise InputError(
            f"This database cannot hold a value of the table {table} ({cause}), so nothing was restored: "
            "correct it on the old site, and back up again."
        ) from None
    except IntegrityError:
        raise archive.damaged("its rows contradict each other") from None
    except (ValueError, TypeError, OverflowError, RecursionError, ValidationError):
        raise archive.damaged(f"the rows of {table} make no sense") from None


def _undo(written: list[str]) -> None:
    with suppress(Error, OSError):
        if _has_data():
            return  # The rows were committed after all, and need their files.
        for path in written:
            default_storage.delete(path)
        Schema().drop()


def _no_room() -> InputError:
    return InputError("The disk is too full for this backup, so nothing was restored: free some space first.")
