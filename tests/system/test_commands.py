import csv
import json
import socket
import subprocess
import sys

import pytest
from pypdf import PdfReader

from tests.apps import inputs
from tests.system.running import CHECKOUT, Installation


def exported(installation, study="T"):
    path = installation.data.parent / "table.csv"
    installation.run("export", "--study", study, "-o", path)
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_import_report_and_export_agree_with_analyze(installation, tmp_path):
    (tmp_path / "a.csv").write_bytes(inputs.table())
    (tmp_path / "b.csv").write_bytes(inputs.table(seed=2))
    about = ("--study", "T", "--subject", "P1", "--wait")
    options = ("--rate", 250, "--set", "bin_width_ms=20")

    failed = installation.run("import", "a.csv", *about, "--age", 61, "--sex", "F", fails=True)
    assert failed.stdout == "1\n" and "--rate" in failed.stderr and failed.stderr.count("\n") == 1
    assert installation.run("import", "a.csv", "b.csv", *about, *options).stdout == "1\n2\n"

    rows = exported(installation)
    assert [[row[name] for name in ("subject", "age", "sex", "age_group")] for row in rows] == [
        ["P1", "61", "F", "C"]
    ] * 2
    analysed = json.loads(installation.run("analyze", "a.csv", "--json", *options).stdout)["indices"]
    assert {name: float(rows[0][name]) if rows[0][name] else None for name in analysed} == analysed
    installation.run("report", 2, "-o", "report.pdf")
    assert "P1" in PdfReader(tmp_path / "report.pdf").pages[0].extract_text()


def test_a_folder_is_imported_by_pattern_past_a_bad_file(installation, tmp_path):
    folder = tmp_path / "files"
    folder.mkdir()
    (folder / "P1_v1.hea").write_text("P1_v1 1 500 35000\nP1_v1.dat 16 1000/mV 16 0 0 0 0 II\n")
    (folder / "P1_v1.dat").write_bytes((inputs.simulation().ecg_mv[:35000] * 1000).astype("<i2").tobytes())
    (folder / "P2_v1.txt").write_bytes(b"\x00 broken")
    (folder / "P3_v2.txt").write_bytes(inputs.rr_list())
    (tmp_path / "subjects.csv").write_text("code,sex\nP1,F\nP3,M\n")
    arguments = (
        "import",
        folder,
        "--study",
        "T",
        "--pattern",
        "{subject}_{visit}",
        "--subjects",
        "subjects.csv",
    )

    assert "P3_v2.txt\tP3\tv2" in installation.run(*arguments, "--dry-run").stdout
    assert "no study" in installation.run("export", "--study", "T", "-o", "t.csv", fails=True).stderr
    done = installation.run(*arguments, "--wait", fails=True)
    assert len(done.stdout.split()) == 3 and "P2_v1.txt" in done.stderr
    assert [(row["subject"], row["sex"], row["visit"], row["signal"]) for row in exported(installation)] == [
        ("P1", "F", "v1", "ecg"),
        ("P3", "M", "v2", "rr"),
    ]


def test_each_mistake_gets_one_line_that_names_it(installation):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        mistakes = {
            "no command": ["frobnicate"],
            "--study": ["import", "a.txt"],
            "no such file": ["import", "a.txt", "--study", "T", "--subject", "P"],
            "no session 7": ["report", 7, "-o", "r.pdf"],
            "--port": ["serve", "--port", taken.getsockname()[1]],
        }
        for expected, arguments in mistakes.items():
            said = installation.run(*arguments, fails=True).stderr
            assert expected in said and said.count("\n") == 1


def test_an_installed_wheel_works_outside_the_checkout(tmp_path):
    target = tmp_path / "installed"
    pip = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--quiet",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
    ]
    subprocess.run([*pip, "--target", target, CHECKOUT], check=True)
    (tmp_path / "apps").mkdir()
    (tmp_path / "apps" / "__init__.py").write_text("raise SystemExit('a stranger')")
    (tmp_path / "rr.txt").write_bytes(inputs.rr_list())
    installation = Installation(tmp_path / "data", (sys.executable, "-m", "hrvstudy"), str(target))

    where = installation.run(
        "shell", "-v0", "-c", "import apps, hrvstudy; print(apps.__file__, hrvstudy.__file__)"
    )
    assert where.stdout.count(str(target)) == 2
    with installation.serving() as server:
        assert b"Sign in" in server.get("/")
        assert all(map(server.get, ["/static/js/timeline.js", "/static/fonts/SourceSansPro-Regular.ttf"]))
        installation.run("import", "rr.txt", "--study", "T", "--subject", "P", "--wait")
    installation.run("report", 1, "-o", "report.pdf")
    assert float(exported(installation)[0]["mean_hr_bpm"]) == pytest.approx(75, abs=0.2)
