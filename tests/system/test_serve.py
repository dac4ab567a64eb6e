import os
import signal
import sqlite3
import stat
from contextlib import closing

from tests.apps import inputs
from tests.system.running import wait_until


def query(installation, sql):
    with closing(sqlite3.connect(installation.data / "hrvstudy.sqlite3", timeout=30)) as database:
        return database.execute(sql).fetchall()


def worker_pid(installation):
    return int(
        query(installation, "SELECT worker FROM analyses_heartbeat ORDER BY id DESC")[0][0].split(":")[-1]
    )


def test_the_demo_is_analysed_by_the_worker_and_added_once(installation):
    with installation.serving("--demo") as server:
        assert server.setup_link and worker_pid(installation) != server.process.pid
        wait_until(
            lambda: not query(installation, "SELECT 1 FROM analyses_job WHERE state IN ('queued', 'running')")
        )
        key = (installation.data / "secret.key").read_text()
    assert server.process.returncode == 0 and not query(installation, "SELECT 1 FROM analyses_heartbeat")
    assert stat.S_IMODE(installation.data.stat().st_mode) == 0o700
    assert dict(query(installation, "SELECT verdict, count(*) FROM analyses_result GROUP BY 1")) == {
        "good": 33,
        "poor": 1,
    }
    by_age = """SELECT avg(json_extract(indices, '$.rmssd_ms')) FROM analyses_result
        JOIN studies_session ON session_id = studies_session.id GROUP BY CAST(age_years / 20 AS int)"""
    young, middle, old = query(installation, by_age)
    assert young > middle > old

    with installation.serving("--demo"):
        assert query(installation, "SELECT count(*) FROM studies_session") == [(34,)]
    assert (installation.data / "secret.key").read_text() == key


def test_a_killed_worker_is_replaced_and_a_killed_server_takes_its_worker_along(installation, tmp_path):
    (tmp_path / "rr.txt").write_bytes(inputs.rr_list())
    with installation.serving() as server:
        first = worker_pid(installation)
        os.kill(first, signal.SIGKILL)
        installation.run("import", "rr.txt", "--study", "T", "--subject", "P")
        wait_until(lambda: query(installation, "SELECT 1 FROM analyses_result"))
        second = worker_pid(installation)
        assert second != first
        server.process.kill()
        wait_until(
            lambda: (
                not query(installation, f"SELECT 1 FROM analyses_heartbeat WHERE worker LIKE '%:{second}'")
            )
        )
